"""Recognising a token on any request, and keeping strangers out of a private portal."""

import base64
from typing import Any, TypeVar

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin

from portal.accounts.tokens import KEY_PREFIX, find_token

View = TypeVar("View")

_FOR_PROGRAMS = ("/api/v1/", "/api/schema/", "/fdsnws/", "/autodrm/", "/metrics", "/feeds/")
_BAD_TOKEN = "The token is unknown or revoked. Make a new one under /account/."
_NO_TOKEN = "This portal is private. Send the header 'Authorization: Bearer KEY', with a token from /account/."


def open_to_all(view: View) -> View:
    """Decorates a view that even a private portal answers.

    Django's own mark for this will not do: Django REST framework puts it on all its views.
    """
    view.open_to_all = True  # type: ignore[attr-defined]
    return view


class AccessMiddleware(MiddlewareMixin):
    """Sets `request.token`, and `request.user` if there is one."""

    def process_request(self, request: Any) -> HttpResponse | None:
        key = _offered_key(request)
        request.token = None if key is None else find_token(key)
        if request.token:
            request.user = request.token.user
        return _unauthorized(request, _BAD_TOKEN) if key is not None and not request.token else None

    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> HttpResponse | None:
        if not settings.PRIVATE or getattr(view, "open_to_all", False) or request.user.is_authenticated:
            return None
        if request.path_info.startswith(_FOR_PROGRAMS):
            return _unauthorized(request, _NO_TOKEN)
        return redirect_to_login(request.get_full_path())

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if settings.PRIVATE:
            patch_cache_control(response, private=True)
        return response


def _offered_key(request: HttpRequest) -> str | None:
    """A feed reader can only send a password. Any other password is meant for a proxy in front."""
    scheme, _, credentials = request.headers.get("Authorization", "").strip().partition(" ")
    if scheme.lower() in ("bearer", "token"):
        return credentials.strip()
    if scheme.lower() != "basic":
        return None
    try:
        password = base64.b64decode(credentials).decode().partition(":")[2]
    except ValueError:
        return None
    return password if password.startswith(KEY_PREFIX) else None


def _unauthorized(request: HttpRequest, message: str) -> HttpResponse:
    response: HttpResponse
    if request.path_info.startswith("/api/"):
        response = JsonResponse({"detail": message}, status=401)
    else:
        response = HttpResponse(f"Error 401: Unauthorized\n\n{message}\n", content_type="text/plain", status=401)
    scheme = "Basic" if request.path_info.startswith("/feeds/") else "Bearer"
    response["WWW-Authenticate"] = f'{scheme} realm="arraywatch"'
    return response
