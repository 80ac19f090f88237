"""Error pages. Programs get JSON under /api/."""

from django.conf import settings
from django.core.exceptions import DisallowedHost, RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.db import Error as DatabaseFailure
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string

from portal.pages.frame import simulated_stations

_NOT_FOUND = "There is nothing at this address. Processing again can withdraw a detection."
_FORBIDDEN = "Your login does not allow this. An administrator can grant the permission."
_STALE_FORM = "The form has expired, or the browser refuses cookies. Load its page again and send it once more."
_SERVER_ERROR = "The server could not answer. Its standard error tells why."
_UNKNOWN_HOST = (
    "This portal does not answer to that host name. Add the name to ARRAYWATCH_ALLOWED_HOSTS and restart it."
)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Plain text: a host that is not allowed is told nothing of the data, and could not load a style sheet."""
    causes: dict[type, str] = {
        DisallowedHost: _UNKNOWN_HOST,
        RequestDataTooBig: f"Besides its files, a form may have {settings.DATA_UPLOAD_MAX_MEMORY_SIZE:,} bytes.",
        TooManyFieldsSent: f"A request may have {settings.DATA_UPLOAD_MAX_NUMBER_FIELDS:,} parameters.",
        TooManyFilesSent: f"A request may have {settings.DATA_UPLOAD_MAX_NUMBER_FILES} files.",
    }
    message = causes.get(type(exception), "The request could not be understood.")
    return HttpResponse(message + "\n", content_type="text/plain", status=400)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    context = {"heading": "Not allowed", "message": str(exception) or _FORBIDDEN}
    return render(request, "pages/error.html", context, status=403)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    context = {"heading": "Form not accepted", "message": f"{_STALE_FORM} {reason}"}
    return render(request, "pages/error.html", context, status=403)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "There is nothing at this address. /api/v1/ lists what there is."}, status=404)
    return render(request, "pages/error.html", {"heading": "Not found", "message": _NOT_FOUND}, status=404)


def withdrawn(request: HttpRequest, subject: str) -> HttpResponse:
    message = f"{subject} has been withdrawn: later processing did not find it again, or its making was undone."
    return render(request, "pages/error.html", {"heading": "Withdrawn", "message": message}, status=410)


def bad_parameter(request: HttpRequest, name: str, message: str) -> HttpResponse:
    context = {"heading": "Bad parameter", "message": f"{name}: {message}"}
    return render(request, "pages/error.html", context, status=400)


def server_error(request: HttpRequest) -> HttpResponse:
    """Rendered without the request, so that it can do without the database, which may be what failed."""
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": _SERVER_ERROR}, status=500)
    context = {"heading": "Server error", "message": _SERVER_ERROR}
    try:
        page = render_to_string("pages/error.html", context | simulated_stations(request))
    except DatabaseFailure:
        page = render_to_string("pages/error.html", context)
    return HttpResponse(page, status=500)
