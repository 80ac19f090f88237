"""Everything under /fdsnws/."""

import logging

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe

from portal.accounts.access import open_to_all
from portal.accounts.rates import TooManyRequests, spend
from portal.exchange.fdsn import digest
from portal.exchange.fdsn.availability import AVAILABILITY
from portal.exchange.fdsn.dataselect import DATASELECT
from portal.exchange.fdsn.event import EVENT
from portal.exchange.fdsn.queries import MOST_LINES, TooLargeError, read_query
from portal.exchange.fdsn.responses import base_url, error, streamed
from portal.exchange.fdsn.service import TEXT, XML, Method, Service
from portal.exchange.fdsn.station import STATION
from portal.exchange.fdsn.wadl import name_list, wadl
from processing.errors import ArraywatchError, ParameterError

SERVICES = {service.name: service for service in (EVENT, STATION, DATASELECT, AVAILABILITY)}

_PRIVATE = (
    f"This portal is private. Log in as the user '{digest.USER}', with a token from /account/ as the password, "
    "or send the header 'Authorization: Bearer KEY'."
)
_TOO_LONG = f"The request has more than {settings.DATA_UPLOAD_MAX_MEMORY_SIZE:,} bytes. Send it in parts."

_log = logging.getLogger(__name__)


@require_safe
def index_page(request: HttpRequest) -> HttpResponse:
    context = {"services": SERVICES.values(), "address": request.build_absolute_uri("/").rstrip("/")}
    return render(request, "fdsn/index.html", context | {"private": settings.PRIVATE, "login": digest.USER})


@require_safe
def service_page(request: HttpRequest, name: str) -> HttpResponse:
    return render(request, "fdsn/service.html", {"service": _service(name), "most_lines": f"{MOST_LINES:,}"})


@open_to_all
@csrf_exempt
def resource(request: HttpRequest, name: str, path: str) -> HttpResponseBase:
    """It guards a private portal itself, because FDSN clients must be challenged in their own way."""
    service = _service(name)
    path = path.removesuffix("/")
    method = service.methods.get(path.removesuffix("auth"))
    if not method and path not in ("version", "application.wadl", *service.lists):
        return error(request, service, 404, f"The {name} service has no such resource.")
    if request.method not in (allowed := ("GET", "HEAD", "POST") if method else ("GET", "HEAD")):
        refusal = error(request, service, 405, f"Use {' or '.join(allowed)}.")
        refusal["Allow"] = ", ".join(allowed)
        return refusal
    if path == "version":
        return HttpResponse(service.version, content_type=TEXT)
    if path == "application.wadl":
        return HttpResponse(wadl(service, base_url(request, service)), content_type=XML)
    try:
        if settings.PRIVATE and not request.user.is_authenticated:
            if (user := digest.proven_user(request)) is None:
                refusal = error(request, service, 401, _PRIVATE)
                refusal["WWW-Authenticate"] = digest.challenge(request)
                return refusal
            request.user = user
        if method:
            spend(request)
            return _answer(request, service, method)
        return HttpResponse(name_list(path, service.lists[path]()), content_type=XML)
    except (ParameterError, TooManyFieldsSent) as fault:
        return error(request, service, 400, str(fault) if isinstance(fault, ParameterError) else "Too many parameters.")
    except TooManyRequests as fault:
        refusal = error(request, service, 429, str(fault))
        refusal["Retry-After"] = str(fault.wait_s)
        return refusal
    except RequestDataTooBig:
        return error(request, service, 413, _TOO_LONG)
    except ArraywatchError as fault:
        return error(request, service, 413 if isinstance(fault, TooLargeError) else 500, str(fault))
    except Exception:
        _log.exception("The %s service failed.", name)
        return error(request, service, 500, "The server could not answer. Its standard error tells why.")


def _service(name: str) -> Service:
    if name not in SERVICES:
        raise Http404
    return SERVICES[name]


def _answer(request: HttpRequest, service: Service, method: Method) -> HttpResponseBase:
    pairs = [(name, text) for name, texts in request.GET.lists() for text in texts]
    query = read_query(method.parameters, pairs, _body(request) if request.method == "POST" else None)
    if answer := method.answer(query):
        return streamed(request, answer)
    if query["nodata"] == 404:
        return error(request, service, 404, "No data match the request.")
    return HttpResponse(status=204, content_type=TEXT)


def _body(request: HttpRequest) -> str:
    """Whatever type it claims to be: curl and wget call it a form."""
    if request.content_type == "multipart/form-data":
        raise ParameterError("Send the lines as the body itself, not as a form. With curl, use --data-binary @FILE.")
    return request.body.decode("utf-8-sig", errors="replace")
