"""Beams, to read and to change."""

from typing import Any

from django.http import HttpResponseBase
from django.urls import reverse
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Role
from portal.exchange import filters, parameters
from portal.exchange.api.beam_messages import COMMENT, VERSION, BeamChangeMessage, NewBeamMessage
from portal.exchange.api.errors import blamed_on
from portal.exchange.api.listings import Listing
from portal.exchange.api.operations import Query, Resource, find, operation, with_options
from portal.exchange.api.shapes import ref
from portal.exchange.objects import JsonObject, beam_object
from portal.exchange.selection import all_beams, find_station
from portal.stations import beam_editing
from portal.stations.models import Station
from processing.detection.beams import Beam
from processing.formats.beam_csv import BEAM_COLUMNS

BEAMS = Listing(
    name="beams",
    component="Beam",
    rows=all_beams,
    objects=lambda beams: map(beam_object, beams.iterator()),
    filters=filters.BeamFilters,
    columns=("id", "station", *BEAM_COLUMNS, "simulated"),
)
CONFLICT = {409: ref("Error")}


def begin(request: Request, station: Station, given: dict[str, Any]) -> beam_editing.Edit:
    """Takes `version` and `comment` out of what was given."""
    from portal.detections.designing import begin_edit  # Loads the signal processing.

    return begin_edit(station, request.user.get_username(), base=given.pop("version"), comment=given.pop("comment"))


def saved_object(station: Station, saved: beam_editing.Saved) -> JsonObject:
    return {
        "station": station.code,
        "version": saved.number,
        "summary": saved.difference.summary,
        "warnings": saved.warnings,
    }


def _with_beam(station: Station, saved: beam_editing.Saved, name: str) -> JsonObject:
    beam = find(all_beams().filter(table__station=station), "beam", name=name)
    return saved_object(station, saved) | {"beam": beam_object(beam)}


class BeamEditing(Resource):
    list = BEAMS.listing("List the beams of all tables")
    retrieve = BEAMS.retrieving()

    @operation("beams_add", "Add a beam", {201: ref("SavedBeam"), **CONFLICT}, body=NewBeamMessage, role=Role.OPERATOR)
    def create(self, request: Request, query: Query, given: dict[str, Any]) -> HttpResponseBase:
        with blamed_on("station"):
            station = find_station(given.pop("station"))
        edit = begin(request, station, given)
        answer = _with_beam(station, beam_editing.add_beams(edit, [Beam(**given)]), given["name"])
        return Response(answer, 201, headers={"Location": reverse("api:beam-detail", args=[answer["beam"]["id"]])})

    @operation(
        "beams_change",
        "Change a beam",
        {200: ref("SavedBeam"), **CONFLICT},
        path=("id",),
        body=BeamChangeMessage,
        role=Role.OPERATOR,
    )
    def partial_update(self, request: Request, query: Query, given: dict[str, Any], key: str) -> HttpResponseBase:
        station = (beam := find(all_beams(), "beam", pk=key)).table.station
        edit = begin(request, station, given)
        saved = beam_editing.change_beams(edit, [beam.name], given)
        return Response(_with_beam(station, saved, given.get("name", beam.name)))

    @operation(
        "beams_remove",
        "Remove a beam",
        {200: ref("SavedTable"), **CONFLICT},
        query=with_options(version=parameters.whole_number(VERSION, 1, 2**31 - 1), comment=parameters.text(COMMENT)),
        path=("id",),
        role=Role.OPERATOR,
    )
    def destroy(self, request: Request, query: Query, key: str) -> HttpResponseBase:
        station = (beam := find(all_beams(), "beam", pk=key)).table.station
        edit = begin(request, station, {"version": query["version"], "comment": query["comment"] or ""})
        return Response(saved_object(station, beam_editing.remove_beams(edit, [beam.name])))
