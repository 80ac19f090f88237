"""Two-station dispersion curves, and the maps made of them."""

from typing import Any

from django.db.models import F, Q, QuerySet
from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Role
from portal.exchange import parameters
from portal.exchange.api.listings import Listing
from portal.exchange.api.operations import Query, Resource, find, operation
from portal.exchange.api.shapes import ref
from portal.exchange.filters import Filters
from portal.json_fields import Strict
from portal.reporting import Reporter
from portal.stations.models import Station
from portal.structure.ends import find_pair
from portal.structure.models import Path, PhaseMap
from portal.structure.objects import MAP_COLUMNS, PATH_COLUMNS, map_object, path_object, whole_path_object
from processing.structure.parameters import WAVES


class PathMessage(Strict):
    first = serializers.CharField(max_length=64, help_text="The code of a station, or of an array's element.")
    second = serializers.CharField(max_length=64)


class _PathFilters(Filters):
    station = parameters.station("Only those with an end at this station.", method="ending_at")

    def ending_at(self, paths: QuerySet[Path], name: str, station: Station) -> QuerySet[Path]:
        return paths.filter(Q(first__station=station) | Q(second__station=station))


class _MapFilters(Filters):
    wave = parameters.one_of("Only those of this wave.", WAVES)
    period_s = parameters.number("Only those at this period.", 0, 1000)


_PATHS = Listing(
    name="dispersion",
    component="Path",
    rows=Path.objects.in_brief,
    objects=lambda paths: map(path_object, paths.iterator()),
    filters=_PathFilters,
    orderings={"id": F("pk")},
    columns=PATH_COLUMNS,
)
_MAPS = Listing(
    name="phase_maps",
    component="PhaseMap",
    rows=lambda: PhaseMap.objects.defer("cells"),
    objects=lambda maps: map(map_object, maps.iterator()),
    filters=_MapFilters,
    orderings={"period_s": F("period_s"), "id": F("pk")},
    columns=MAP_COLUMNS,
)


class Paths(Resource):
    list = _PATHS.listing("List the paths whose dispersion has been measured")

    @operation("dispersion_get", "Get a path's curves, events and models", {200: ref("WholePath")}, path=("id",))
    def retrieve(self, request: Request, query: Query, key: str) -> HttpResponseBase:
        return Response(whole_path_object(find(Path.objects.with_ends(), "path", pk=key)))

    @operation(
        "dispersion_measure",
        "Measure a path",
        {200: ref("WholePath")},
        body=PathMessage,
        role=Role.ANALYST,
        cost="heavy",
    )
    def create(self, request: Request, query: Query, given: dict[str, Any]) -> HttpResponseBase:
        """From all suitable known events. A path without a curve is stored too, and its `failure` says why."""
        from portal.structure.measuring import measure_path  # Loads the signal processing.

        path = measure_path(find_pair(given["first"], given["second"]), Reporter(), limited=True)
        return Response(whole_path_object(path))


class PhaseMaps(Resource):
    list = _MAPS.listing("List the phase-velocity maps")

    @operation("phase_maps_get", "Get a map with its cells", {200: ref("WholePhaseMap")}, path=("id",))
    def retrieve(self, request: Request, query: Query, key: str) -> HttpResponseBase:
        found = find(PhaseMap.objects.all(), "map", pk=key)
        return Response(map_object(found) | {"cells": found.cells})
