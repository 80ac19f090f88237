"""The REST API: see docs/api.md."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django_filters import FilterSet
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import DefaultRouter
from rest_framework.viewsets import GenericViewSet, ViewSet

from portal.detections.models import Detection
from portal.exchange import filters, objects
from portal.exchange.paging import PAGING_PARAMETERS, Cursor, page_of_places
from portal.exchange.selection import all_beams, all_events
from portal.exchange.uptime import UptimeList
from portal.stations.models import Station
from processing.errors import ParameterError


class _ObjectViewSet(GenericViewSet):
    """A paged list of the objects that `export` gives, and each of them by itself."""

    pagination_class = Cursor
    filterset_class: type[FilterSet]
    sort_key: str
    to_object: Callable[[Any], objects.JsonObject]

    def list(self, request: Request) -> Response:
        _refuse_other_parameters(request, *self.filterset_class.base_filters, *PAGING_PARAMETERS)
        page = self.paginate_queryset(self.filter_queryset(self.get_queryset())) or []
        return self.get_paginated_response([self.to_object(row) for row in page])

    def retrieve(self, request: Request, **lookup: str) -> Response:
        _refuse_other_parameters(request)
        return Response(self.to_object(self.get_object()))


def _refuse_other_parameters(request: Request, *known: str) -> None:
    """A misspelt filter must not pass for no filter."""
    remedy = f"Use {', '.join(known)}." if known else "This address takes none."
    problems = {}
    for name, values in request.query_params.lists():
        if name not in known:
            problems[name] = [f"There is no such parameter. {remedy}"]
        elif len(values) > 1:
            problems[name] = ["Give this parameter only once."]
    if problems:
        raise ValidationError(problems)


class StationViewSet(_ObjectViewSet):
    queryset = Station.objects.prefetch_related("elements")
    lookup_field = "code"
    lookup_value_regex = r"[^/\x00]+"
    filterset_class = filters.StationFilters
    sort_key = "code"
    to_object = staticmethod(objects.station_object)


class BeamViewSet(_ObjectViewSet):
    queryset = all_beams()
    filterset_class = filters.BeamFilters
    sort_key = "id"
    to_object = staticmethod(objects.beam_object)


class DetectionViewSet(_ObjectViewSet):
    queryset: QuerySet[Any, Any] = objects.detection_rows(Detection.objects.all())
    filterset_class = filters.DetectionFilters
    sort_key = "time"
    to_object = staticmethod(objects.detection_object)


class EventViewSet(_ObjectViewSet):
    queryset = all_events()
    filterset_class = filters.EventFilters
    sort_key = "time"
    to_object = staticmethod(objects.event_object)


class UptimeViewSet(ViewSet):
    def list(self, request: Request) -> Response:
        _refuse_other_parameters(request, *filters.UptimeFilters.base_filters, *PAGING_PARAMETERS)
        form = filters.UptimeFilters(request.query_params, Station.objects.none()).form
        if not form.is_valid():
            raise ValidationError(form.errors)
        chosen = form.cleaned_data
        try:
            uptime = UptimeList(chosen["station"], chosen["start"], chosen["end"], chosen["period"] or "day")
        except ParameterError as error:
            raise ValidationError({"start": [str(error)]}) from None
        places, links = page_of_places(uptime.places, request)
        return Response({**links, "results": [*uptime.objects(places)]})


class _Router(DefaultRouter):
    include_format_suffixes = False


router = _Router()
router.register("stations", StationViewSet, basename="station")
router.register("beams", BeamViewSet, basename="beam")
router.register("detections", DetectionViewSet, basename="detection")
router.register("events", EventViewSet, basename="event")
router.register("uptime", UptimeViewSet, basename="uptime")
