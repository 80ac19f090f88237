"""Masters, to read, to add and to change."""

from typing import Any

from django.db.models import F
from django.http import HttpResponseBase
from django.urls import reverse
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Role
from portal.events.master_editing import change_master, delete_master
from portal.events.master_history import all_masters
from portal.events.models.events import EVENT_TYPES
from portal.exchange import parameters
from portal.exchange.api.listings import MAP_FORMATS, Listing
from portal.exchange.api.operations import Query, Resource, find, operation
from portal.exchange.api.shapes import ref
from portal.exchange.filters import Filters
from portal.exchange.objects import JsonObject
from portal.json_fields import Items, Number, Strict, Time, identifier
from portal.masters.models import Master, Template
from portal.reporting import Reporter
from processing.times import format_time

_AS_STORED = "name", "active", "latitude", "longitude", "depth_km", "magnitude"


def _pair(meaning: str) -> Items:
    return Items(child=Number(), min_length=2, max_length=2, required=False, help_text=meaning)


class _Description(Strict):
    latitude = Number(min_value=-90, max_value=90, required=False)
    longitude = Number(min_value=-180, max_value=180, required=False)
    depth_km = Number(min_value=-10, max_value=800, required=False, allow_null=True)
    magnitude = Number(min_value=-5, max_value=10, required=False, allow_null=True)
    magnitude_type = serializers.CharField(max_length=16, required=False)
    event_type = serializers.ChoiceField(EVENT_TYPES, required=False, allow_null=True)
    search_from = Time(required=False, allow_null=True, help_text="Earlier data are not searched.")


class MasterChangeMessage(_Description):
    active = serializers.BooleanField(required=False)


class NewMasterMessage(_Description):
    name = serializers.CharField(max_length=32)
    event = identifier(source="event_id", required=False, help_text="What is not given is taken from this event.")
    time = Time(required=False, help_text="The origin time.")
    window_s = _pair("From and to, after the origin. The default runs from P into the S coda, at each station.")
    band_hz = _pair("Low and high. The default is where the event stands out best, at each station.")
    stations = Items(
        child=serializers.CharField(max_length=32), max_length=1000, required=False,
        help_text="The default is all that recorded it.",
    )  # fmt: skip


class _MasterFilters(Filters):
    name = parameters.text("Only the one with this name.")
    active = parameters.truth("Only those that are looked for, or only the others.")


def _template_object(template: Template) -> JsonObject:
    return {
        "station": template.station.code,
        "window_s": [template.from_s, template.to_s],
        "band_hz": [template.low_hz, template.high_hz],
        "channels": template.channels,
        "snr": template.snr and round(template.snr, 2),
    }


def _master_object(master: Any) -> JsonObject:
    """Read it through `all_masters`."""
    return {
        "id": master.pk,
        **{name: getattr(master, name) for name in _AS_STORED},
        "magnitude_type": None if master.magnitude is None else master.magnitude_type,
        "event_type": master.event_type or None,
        "event": master.event_id,
        "author": master.author or None,
        **{
            name: (time := getattr(master, name)) and format_time(time)
            for name in ("time", "search_from", "created", "last_repeat")
        },
        "repeats": master.repeats,
        "templates": [_template_object(one) for one in master.templates.all()],
        "simulated": any(one.station.simulated for one in master.templates.all()),
    }


_MASTERS = Listing(
    name="masters",
    component="Master",
    rows=all_masters,
    objects=lambda masters: map(_master_object, masters),
    filters=_MasterFilters,
    orderings={"name": F("name"), "time": F("time"), "id": F("pk")},
    formats=MAP_FORMATS,
    columns=(
        "id", "name", "active", "time", "latitude", "longitude", "depth_km", "magnitude", "magnitude_type",
        "event_type", "event", "search_from", "author", "created", "repeats", "last_repeat", "stations", "simulated",
    ),
    flat=lambda master: master | {"stations": [one["station"] for one in master["templates"]]},
)  # fmt: skip


class Masters(Resource):
    list = _MASTERS.listing("List the masters of the correlation detector")
    retrieve = _MASTERS.retrieving()

    @operation(
        "masters_add",
        "Cut a master from the archive",
        {201: ref("SavedMaster"), 200: ref("SavedMaster")},
        body=NewMasterMessage,
        role=Role.ANALYST,
        cost="heavy",
    )
    def create(self, request: Request, query: Query, given: dict[str, Any]) -> HttpResponseBase:
        """It needs a time and a place, or an event. The answer is 200 if this very master was there already.

        The schedule finds its repeats, or the next `arraywatch process`. They are at /api/v1/events/?master=NAME.
        """
        from portal.events.new_masters import MasterChoice, add_master  # Loads the signal processing.

        master, made = add_master(MasterChoice(**given), reporter := Reporter(), request.user.get_username())
        answer = _master_object(all_masters().get(pk=master.pk)) | {"warnings": reporter.warnings + reporter.skipped}
        return Response(
            answer, 201 if made else 200, headers={"Location": reverse("api:master-detail", args=[master.pk])}
        )

    @operation(
        "masters_change",
        "Switch a master on or off, or correct it",
        {200: ref("Master")},
        path=("id",),
        body=MasterChangeMessage,
        role=Role.OPERATOR,
    )
    def partial_update(self, request: Request, query: Query, given: dict[str, Any], key: str) -> HttpResponseBase:
        """Its events follow when they are next processed."""
        if "event_type" in given:
            given["event_type"] = given["event_type"] or ""
        change_master(find(Master.objects.all(), "master", pk=key), given)
        return Response(_master_object(find(all_masters(), "master", pk=key)))

    @operation("masters_remove", "Delete a master", {204: None}, path=("id",), role=Role.OPERATOR)
    def destroy(self, request: Request, query: Query, key: str) -> HttpResponseBase:
        """Its repeats are withdrawn when they are next processed, but for those that an analyst has decided on."""
        delete_master(find(Master.objects.all(), "master", pk=key))
        return Response(status=204)
