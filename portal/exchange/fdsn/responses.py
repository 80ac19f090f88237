"""Answers and errors as HTTP responses."""

from collections.abc import Iterable, Iterator
from http import HTTPStatus

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import compress_sequence

from portal.exchange.fdsn.service import MINISEED, TEXT, Answer, Service
from processing.times import format_time

_BATCH_BYTES = 1 << 16


def streamed(request: HttpRequest, answer: Answer) -> StreamingHttpResponse:
    body = _batches(() if request.method == "HEAD" else answer.parts)
    charset = "; charset=utf-8" if answer.media_type.startswith("text/") else ""
    headers = {"Content-Type": answer.media_type + charset, "Vary": "Accept-Encoding"}
    if answer.simulated:
        headers["X-Simulated-Data"] = "true"
    if answer.media_type == MINISEED:
        name = "simulated.mseed" if answer.simulated else "waveforms.mseed"
        headers["Content-Disposition"] = content_disposition_header(True, name) or ""
    elif "gzip" in request.headers.get("Accept-Encoding", "") and request.method != "HEAD":
        body, headers["Content-Encoding"] = iter(compress_sequence(body)), "gzip"
    return StreamingHttpResponse(body, headers=headers)


def error(request: HttpRequest, service: Service, status: int, details: str) -> HttpResponse:
    """The blocks that the specification prescribes."""
    blocks = (
        f"Error {status}: {HTTPStatus(status).phrase}",
        details,
        f"Usage details are available from {base_url(request, service)}",
        f"Request:\n{request.build_absolute_uri()}",
        f"Request Submitted:\n{format_time(timezone.now())}",
        f"Service version:\n{service.version}",
    )
    return HttpResponse("\n\n".join(blocks) + "\n", content_type=f"{TEXT}; charset=utf-8", status=status)


def base_url(request: HttpRequest, service: Service) -> str:
    return request.build_absolute_uri(reverse("fdsn-service", args=[service.name]))


def _batches(parts: Iterable[str] | Iterable[bytes]) -> Iterator[bytes]:
    """The server sends each part by itself, which for single lines would cost more than making them."""
    batch = bytearray()
    for part in parts:
        batch += part.encode() if isinstance(part, str) else part
        if len(batch) >= _BATCH_BYTES:
            yield bytes(batch)
            batch.clear()
    yield bytes(batch)
