"""Proposals as JSON."""

from dataclasses import asdict
from typing import Any

from rest_framework import serializers

from portal.events.models.events import EVENT_TYPES
from portal.events.review.proposals import Direction, Proposal, Reading
from portal.json_fields import Items, Number, Strict, Time, identifier
from processing.earth.travel_times import MAX_DEPTH_KM

MOST_READINGS = 500
LONGEST_COMMENT = 2000


def comment_field() -> serializers.CharField:
    return serializers.CharField(max_length=LONGEST_COMMENT, allow_blank=True, default="")


class DirectionMessage(Strict):
    backazimuth_deg = Number(min_value=0, max_value=360)
    slowness_s_per_km = Number(min_value=0, max_value=10)
    backazimuth_uncertainty_deg = Number(min_value=0, max_value=360, allow_null=True, default=None)
    slowness_uncertainty_s_per_km = Number(min_value=0, max_value=10, allow_null=True, default=None)

    def validate(self, attrs: Any) -> Direction:
        return Direction(**attrs | {"backazimuth_deg": attrs["backazimuth_deg"] % 360})


class ReadingMessage(Strict):
    phase = serializers.CharField(max_length=8)
    detection = identifier(allow_null=True, default=None, help_text="Null for a new pick.")
    station = serializers.CharField(max_length=32, allow_null=True, default=None, help_text="Of a new pick.")
    time = Time(allow_null=True, default=None, help_text="Null keeps the detection's onset.")
    direction = DirectionMessage(allow_null=True, default=None, help_text="Null keeps the detection's.")
    defining = serializers.BooleanField(default=True)
    direction_defining = serializers.BooleanField(default=True)

    def validate(self, attrs: Any) -> Reading:
        return Reading(**attrs)


class MergedMessage(Strict):
    event = identifier()
    version = serializers.CharField(max_length=64)


class ProposalMessage(Strict):
    """Its `validated_data` is a Proposal."""

    readings = Items(child=ReadingMessage(), max_length=MOST_READINGS)
    depth_km = Number(min_value=0, max_value=MAX_DEPTH_KM, allow_null=True, default=None, help_text="To fix the depth.")
    held_origin = identifier(allow_null=True, default=None, help_text="An origin to keep, instead of locating.")
    event_type = serializers.ChoiceField(EVENT_TYPES, allow_blank=True, default="")
    comment = comment_field()
    merged = Items(child=MergedMessage(), max_length=20, default=list)
    split_off = Items(child=ReadingMessage(), max_length=MOST_READINGS, default=list)

    def validate(self, attrs: Any) -> Proposal:
        lists = {name: tuple(attrs[name]) for name in ("readings", "split_off")}
        return Proposal(**attrs | lists | {"merged": {one["event"]: one["version"] for one in attrs["merged"]}})


def reading_object(reading: Reading) -> dict[str, Any]:
    time = reading.time and reading.time.isoformat(timespec="microseconds").replace("+00:00", "Z")
    return asdict(reading) | {"time": time}


def proposal_object(proposal: Proposal) -> dict[str, Any]:
    """What ProposalMessage reads."""
    lists = {name: list(map(reading_object, getattr(proposal, name))) for name in ("readings", "split_off")}
    merged = [{"event": key, "version": version} for key, version in proposal.merged.items()]
    return vars(proposal) | lists | {"merged": merged}
