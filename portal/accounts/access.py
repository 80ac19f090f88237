"""Recognising a token on any request, keeping strangers out of a private portal, and telling a client to wait."""

import base64
from http import HTTPStatus
from typing import Any, TypeVar

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin

from portal.accounts.rates import TooManyRequests, address_of, count
from portal.accounts.tokens import KEY_PREFIX, find_token

View = TypeVar("View")

_FOR_PROGRAMS = ("/api/v1/", "/api/schema/", "/fdsnws/", "/autodrm/", "/metrics", "/feeds/")
_IN_JSON = ("/api/", "/figures/", "/review/calls/")
_ACCOUNTS = ("/account/", "/admin/auth/", "/admin/accounts/", "/admin/password_change/")
_PASSWORD_CHANGES = ("account", "admin:password_change")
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
        if key is None or request.token:
            return None
        return _wait(request, "token", address_of(request)) or _unauthorized(request, _BAD_TOKEN)

    def process_view(self, request: Any, view: Any, *_: Any) -> HttpResponse | None:
        if request.token and request.path_info.startswith(_ACCOUNTS):
            raise PermissionDenied("A token cannot manage accounts. Log in with the password.")
        changing = request.resolver_match.view_name in _PASSWORD_CHANGES and "old_password" in request.POST
        if changing and request.user.is_authenticated:
            return _wait(request, "password", address_of(request))
        if not settings.PRIVATE or getattr(view, "open_to_all", False) or request.user.is_authenticated:
            return None
        if request.path_info.startswith(_FOR_PROGRAMS):
            return _unauthorized(request, _NO_TOKEN)
        return redirect_to_login(request.get_full_path())

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return _too_many(request, error) if isinstance(error, TooManyRequests) else None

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


def refusal(request: HttpRequest, status: int, message: str) -> HttpResponse:
    """For a program. The text begins as the FDSN services' errors do."""
    if request.path_info.startswith(_IN_JSON):
        return JsonResponse({"detail": message}, status=status)
    text = f"Error {status}: {HTTPStatus(status).phrase}\n\n{message}\n"
    return HttpResponse(text, content_type="text/plain; charset=utf-8", status=status)


def _wait(request: HttpRequest, kind: str, client: str) -> HttpResponse | None:
    try:
        count(kind, client)
    except TooManyRequests as error:
        return _too_many(request, error)
    return None


def _too_many(request: HttpRequest, error: TooManyRequests) -> HttpResponse:
    if "text/html" in request.headers.get("Accept", "") and not request.path_info.startswith(_FOR_PROGRAMS):
        response = render(request, "pages/error.html", {"heading": "Please wait", "message": str(error)}, status=429)
    else:
        response = refusal(request, 429, str(error))
    response["Retry-After"] = str(error.wait_s)
    return response


def _unauthorized(request: HttpRequest, message: str) -> HttpResponse:
    response = refusal(request, 401, message)
    scheme = "Basic" if request.path_info.startswith("/feeds/") else "Bearer"
    response["WWW-Authenticate"] = f'{scheme} realm="arraywatch"'
    return response
