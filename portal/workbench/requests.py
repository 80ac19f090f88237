"""What the review page sends, as JSON."""

import json
from collections.abc import Iterator
from typing import Any

from rest_framework import serializers

from portal.events.models import Origin
from portal.events.models.events import EVENT_TYPES
from portal.events.review.messages import ProposalMessage, ReadingMessage, comment_field
from portal.json_fields import Number, Strict, Time, identifier
from portal.memory import make_room_for_json
from portal.workbench.surroundings import LONGEST_SPAN_S
from processing.errors import ParameterError


class _Span(Strict):
    start = Time()
    end = Time()

    def validate(self, attrs: Any) -> Any:
        span_s = attrs.pop("start").timestamp(), attrs.pop("end").timestamp()
        if not 0 < span_s[1] - span_s[0] <= LONGEST_SPAN_S + 0.01:
            raise serializers.ValidationError(f"Give a span of up to {LONGEST_SPAN_S:.0f} s.")
        return attrs | {"span_s": span_s}


class PreviewRequest(Strict):
    event = identifier(allow_null=True)
    proposal = ProposalMessage()


class JoinRequest(PreviewRequest):
    reading = ReadingMessage(allow_null=True, default=None)
    other = identifier(allow_null=True, default=None)


class SurroundingsRequest(PreviewRequest, _Span):
    pass


class SaveRequest(PreviewRequest):
    version = serializers.CharField(allow_null=True)
    stay = serializers.BooleanField(default=False)

    def validate(self, attrs: Any) -> Any:
        if attrs["event"] and not attrs["version"]:
            raise serializers.ValidationError("Give the version of the event.")
        return attrs


class UndoRequest(Strict):
    event = identifier()
    version = serializers.CharField()


class RejectRequest(UndoRequest):
    reason = serializers.ChoiceField(Origin.Rejection.choices)
    comment = comment_field()
    event_type = serializers.ChoiceField(EVENT_TYPES, allow_blank=True, default="")


class _RecipeMessage(Strict):
    low_hz = Number()
    high_hz = Number()
    component = serializers.CharField()
    backazimuth_deg = Number()
    slowness_s_per_km = Number()


class SignalRequest(_Span):
    station = serializers.CharField()
    recipe = _RecipeMessage()


def read_request(kind: type[Strict], body: bytes) -> dict[str, Any]:
    make_room_for_json(len(body))
    try:
        message = kind(data=json.loads(body))
    except (ValueError, RecursionError):
        raise ParameterError("The request is not JSON.") from None
    if not message.is_valid():
        raise ParameterError(" ".join(_problems(message.errors, "")))
    return message.validated_data


def _problems(errors: Any, name: str) -> Iterator[str]:
    if isinstance(errors, dict):
        for key, inner in errors.items():
            yield from _problems(inner, name if isinstance(key, int) or key == "non_field_errors" else key)
    elif isinstance(errors, list):
        for inner in errors:
            yield from _problems(inner, name)
    else:
        yield f"{name}: {errors}" if name else str(errors)
