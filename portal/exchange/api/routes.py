"""The addresses under /api/v1/."""

from django.urls import path
from rest_framework.routers import APIRootView, DefaultRouter

from portal.exchange.api import (
    beam_tables,
    beams,
    bulletins,
    dispersion,
    events,
    jobs,
    masters,
    reviews,
    stations,
    statistics,
    waveforms,
)
from portal.exchange.api.downloads import SUBJECTS, Downloads
from portal.exchange.api.operations import Resource


class Stations(stations.StationReading, waveforms.StationWaveform):
    pass


class Beams(beams.BeamEditing, waveforms.BeamWaveform):
    pass


class Detections(events.DetectionReading, waveforms.DetectionWaveform):
    pass


class Events(events.EventReading, reviews.EventReviewing):
    pass


class _Root(APIRootView):
    content_negotiation_class = Resource.content_negotiation_class


class _Router(DefaultRouter):
    include_format_suffixes = False
    APIRootView = _Root


_router = _Router()
_router.register("events", Events, basename="event")
_router.register("detections", Detections, basename="detection")
_router.register("bulletins", bulletins.Bulletins, basename="bulletin")
_router.register("reviews", reviews.Reviews, basename="review")
_router.register("masters", masters.Masters, basename="master")
_router.register("stations", Stations, basename="station")
_router.register("channels", stations.Channels, basename="channel")
_router.register("beam-tables", beam_tables.BeamTables, basename="beam-table")
_router.register("beams", Beams, basename="beam")
_router.register("uptime", statistics.Uptime, basename="uptime")
_router.register("statistics", statistics.Statistics, basename="statistics")
_router.register("dispersion", dispersion.Paths, basename="path")
_router.register("phase-maps", dispersion.PhaseMaps, basename="phase-map")
_router.register("jobs", jobs.Jobs, basename="job")
_router.register("reprocessing", jobs.Reprocessing, basename="reprocessing")

urlpatterns = [
    *_router.urls,
    # Each subject has a route, so that the schema can give its parameters. The last lends them all its name.
    *(path(f"export/{subject}/", Downloads.as_view({"get": subject})) for subject in SUBJECTS),
    path("export/<slug:subject>/", Downloads.as_view({"get": "unknown"}), name="export"),
]
