"""Error pages. Programs get JSON under /api/."""

from django.core.exceptions import DisallowedHost
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string

_NOT_FOUND = "There is nothing at this address. Processing again can withdraw an automatic event."
_SERVER_ERROR = "The server could not answer. Its standard error tells why."
_UNKNOWN_HOST = (
    "This portal does not answer to that host name. Add the name to ARRAYWATCH_ALLOWED_HOSTS and restart it."
)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Plain text: a host that is not allowed is told nothing of the data, and could not load a style sheet."""
    message = _UNKNOWN_HOST if isinstance(exception, DisallowedHost) else "The request could not be understood."
    return HttpResponse(message + "\n", content_type="text/plain", status=400)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "There is nothing at this address. /api/v1/ lists what there is."}, status=404)
    return render(request, "pages/error.html", {"heading": "Not found", "message": _NOT_FOUND}, status=404)


def bad_parameter(request: HttpRequest, name: str, message: str) -> HttpResponse:
    context = {"heading": "Bad parameter", "message": f"{name}: {message}"}
    return render(request, "pages/error.html", context, status=400)


def server_error(request: HttpRequest) -> HttpResponse:
    """Rendered without the request, and so without the database, which may be what failed."""
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": _SERVER_ERROR}, status=500)
    page = render_to_string("pages/error.html", {"heading": "Server error", "message": _SERVER_ERROR})
    return HttpResponse(page, status=500)
