"""Beam tables and their versions, to read and to change."""

import base64
from dataclasses import replace
from typing import Any

from django.db.models import Count, F, OuterRef, QuerySet, Subquery
from django.http import HttpResponseBase
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Role
from portal.exchange import filters
from portal.exchange.api.beam_messages import EditMessage, TableChangeMessage
from portal.exchange.api.beams import CONFLICT, begin, saved_object
from portal.exchange.api.errors import blamed_on
from portal.exchange.api.listings import TABLE_FORMATS, Listing
from portal.exchange.api.operations import CODE_PATTERN, Query, Resource, find, nested, operation
from portal.exchange.api.shapes import page, ref
from portal.exchange.objects import JsonObject, beam_object
from portal.exchange.selection import all_beams
from portal.stations import beam_editing
from portal.stations.beam_contents import Content, by_name, departures
from portal.stations.beam_import import store_beams
from portal.stations.models import BeamTable, BeamTableVersion, Station
from processing.detection.beams import Beam
from processing.errors import BeamTableError, FormatError
from processing.formats.beam_csv import parse_beams
from processing.times import format_time

_VERSION = "versions/(?P<number>[0-9]{1,9})"
_NOTES = ("author", "action", "summary", "comment")


def _tables() -> QuerySet[BeamTable]:
    versions = BeamTableVersion.objects.filter(station=OuterRef("station")).order_by("-number").values("number")
    return BeamTable.objects.select_related("station").annotate(version=Subquery(versions[:1]), count=Count("beams"))


def _table_object(table: Any) -> JsonObject:
    return {
        "station": table.station.code,
        "version": table.version,
        "designed": table.designed,
        "beam_count": table.count,
        "parameters": table.parameters,
        "simulated": table.station.simulated,
    }


def _version_object(version: BeamTableVersion) -> JsonObject:
    return {
        "station": version.station.code,
        "version": version.number,
        "created": format_time(version.created),
        **{name: getattr(version, name) or None for name in _NOTES},
        "designed": bool(version.design_fingerprint),
        "simulated": version.station.simulated,
    }


def _find_version(code: str, number: str) -> BeamTableVersion:
    station = find(Station.objects.all(), "station", code=code)
    return find(station.beam_table_versions.all(), f"version of {code} with the number", number=number)


TABLES = Listing(
    name="beam-tables",
    component="BeamTable",
    rows=_tables,
    objects=lambda tables: map(_table_object, tables),
    filters=filters.BeamTableFilters,
    orderings={"station": F("station__code")},
    formats={"json": TABLE_FORMATS["json"]},
)
_VERSIONS = Listing(
    name="versions",
    component="BeamTableVersion",
    rows=lambda: BeamTableVersion.objects.select_related("station").defer("beams", "parameters"),
    objects=lambda versions: map(_version_object, versions),
    filters=filters.Filters,
    orderings={"version": F("number")},
    columns=("station", "version", "created", *_NOTES, "designed", "simulated"),
)


class BeamTables(Resource):
    lookup_field, lookup_value_regex = "code", CODE_PATTERN

    list = TABLES.listing("List the beam tables, without their beams")

    @operation("beam_tables_get", "Get a station's beam table", {200: ref("WholeBeamTable")}, path=("code",))
    def retrieve(self, request: Request, query: Query, code: str) -> HttpResponseBase:
        table = find(_tables(), "beam table of a station", station__code=code)
        return Response(_table_object(table) | {"beams": [*map(beam_object, all_beams().filter(table=table))]})

    @operation(
        "beam_tables_change",
        "Replace a table's beams, its parameters, or both",
        {200: ref("SavedTable"), **CONFLICT},
        path=("code",),
        body=TableChangeMessage,
        role=Role.OPERATOR,
    )
    def partial_update(self, request: Request, query: Query, given: dict[str, Any], code: str) -> HttpResponseBase:
        """It makes one new version, or none if nothing differs. The next processing applies it."""
        from processing.detection.parameters import parameters_from

        edit = begin(request, station := find(Station.objects.all(), "station", code=code), given)
        with blamed_on("parameters"):
            parameters_from(given.get("parameters", {}))
        saved = _import_file(edit, given) if "file_base64" in given else _change_table(edit, given)
        return Response(saved_object(station, saved))

    @nested("get")
    @operation(
        "beam_tables_versions_list",
        "List the versions of a table",
        _VERSIONS.answers(page(ref("BeamTableVersion"))),
        query=_VERSIONS.options(paged=True),
        path=("code",),
    )
    def versions(self, request: Request, query: Query, code: str) -> HttpResponseBase:
        station = find(Station.objects.all(), "station", code=code)
        return replace(_VERSIONS, rows=lambda: _VERSIONS.rows().filter(station=station)).page(request, query)

    @nested("get", url_path=_VERSION, url_name="version")
    @operation(
        "beam_tables_versions_get",
        "Get a version, with its beams and every parameter",
        {200: ref("WholeBeamTableVersion")},
        path=("code", "number"),
    )
    def one_version(self, request: Request, query: Query, code: str, number: str) -> HttpResponseBase:
        """A detection's `beam_table_version` names one."""
        version = _find_version(code, number)
        return Response(_version_object(version) | {"parameters": version.parameters, "beams": version.beams})

    @nested("post", url_path=f"{_VERSION}/restore")
    @operation(
        "beam_tables_versions_restore",
        "Go back to a version",
        {200: ref("SavedTable"), **CONFLICT},
        path=("code", "number"),
        body=EditMessage,
        role=Role.OPERATOR,
    )
    def restore(self, request: Request, query: Query, given: Any, code: str, number: str) -> HttpResponseBase:
        """It makes a new version with the beams and parameters of the old one."""
        old = _find_version(code, number)
        return Response(saved_object(old.station, beam_editing.roll_back(begin(request, old.station, given), old)))


def _import_file(edit: beam_editing.Edit, given: dict[str, Any]) -> beam_editing.Saved:
    if len(given) > 1:
        raise ValidationError({"file_base64": ["Send a file without `beams` and `parameters`."]})
    try:
        content = base64.b64decode("".join(given["file_base64"].split()), validate=True)
    except ValueError:
        raise ValidationError(
            {"file_base64": ["This is not base64. Encode the file, as `base64 FILE` does."]}
        ) from None
    try:
        return store_beams(parse_beams(content, "the file", edit.station.code), edit)
    except beam_editing.EditConflictError:
        raise
    except (FormatError, BeamTableError) as error:
        raise ValidationError({"file_base64": str(error).splitlines()}) from None


def _change_table(edit: beam_editing.Edit, given: dict[str, Any]) -> beam_editing.Saved:
    """A designed table stays so unless its beams change."""
    beams = [Beam(**one) for one in given.get("beams", [])]
    if len(named := by_name(beams)) < len(beams):
        raise ValidationError({"beams": ["Two of them have the same name. Rename one."]})

    def changed(now: Content) -> Content:
        if "beams" in given and named != now.beams:
            now = replace(now, beams=named, design="")
        return replace(now, parameters=departures(given["parameters"])) if "parameters" in given else now

    return beam_editing.apply(edit, f"Set the {' and '.join(given)}", changed)
