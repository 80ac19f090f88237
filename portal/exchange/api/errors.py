"""The status and the JSON of each error that arraywatch raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig
from rest_framework.exceptions import ValidationError
from rest_framework.response import Response
from rest_framework.views import exception_handler

from portal.events.review.proposals import ReviewConflict
from portal.stations.beam_editing import EditConflictError, InvalidBeamsError
from processing.errors import BeamTableError, ParameterError


def answer_error(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, ReviewConflict):
        return Response({"detail": str(error), "event": error.event_id, "version": error.version}, status=409)
    if isinstance(error, EditConflictError):
        return Response({"detail": str(error)}, status=409)
    if isinstance(error, InvalidBeamsError):
        problems: dict[str, list[str]] = {}
        for one in error.findings:
            problems.setdefault(one.field, []).append(f"Beam {one.beam}: {one.message}" if one.beam else one.message)
        return Response(problems, status=400)
    if isinstance(error, BeamTableError | ParameterError):
        return Response({"detail": str(error)}, status=400)
    if isinstance(error, RequestDataTooBig):
        most = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        return Response({"detail": f"The body has more than {most:,} bytes. Send it in parts."}, status=400)
    return exception_handler(error, context)


@contextmanager
def blamed_on(parameter: str) -> Iterator[None]:
    try:
        yield
    except ParameterError as error:
        raise ValidationError({parameter: [str(error)]}) from None
