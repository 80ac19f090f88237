"""The query parameters that the API and the list pages share."""

from datetime import datetime
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django_filters import FilterSet

from portal.detections.models import Detection, DetectionQuerySet
from portal.detections.registry import detector_names
from portal.events.models import Bulletin, Event, EventQuerySet, Origin
from portal.exchange import parameters
from portal.exchange.places import in_box, in_circle
from portal.exchange.selection import events_of_magnitude, events_seen_at, find_site, narrowed
from portal.jobs.models import Job, JobQuerySet
from portal.stations.models import Channel, Station
from portal.statistics.periods import PERIODS
from processing.attributes.phase_class import PhaseClass

_BOX = ("min_latitude", "max_latitude", "min_longitude", "max_longitude")
_CIRCLE = ("latitude", "longitude", "radius_km")
_MAGNITUDES = ("min_magnitude", "max_magnitude")
_MIDNIGHT = datetime.min.time()
_ORIGIN = "preferred_origin__"
_START = "From this time on. A time is UTC unless it names a zone, and a date means its midnight."
_END = "Up to, but not including, this time."


class _RangesForm(forms.Form):
    """Checks the parameters that belong together, of those that the form has."""

    def clean(self) -> dict[str, Any]:
        given = {name: value for name, value in self.cleaned_data.items() if value is not None}
        if "start" in given and "end" in given and given["end"] <= given["start"]:
            self.add_error("end", "The end must be later than the start.")
        for name in "latitude", "magnitude", "depth_km":
            if given.get(f"min_{name}", -1e9) > given.get(f"max_{name}", 1e9):
                self.add_error(f"max_{name}", f"This must not be less than min_{name}.")
        if given.keys() & _CIRCLE:
            for name in _CIRCLE:
                if name not in given and name not in self.errors:
                    self.add_error(name, "A circle needs all of latitude, longitude and radius_km.")
        return self.cleaned_data


class Filters(FilterSet):
    """Where a list is no rows that could be filtered, as with uptime, only the form is of use."""

    class Meta:
        form = _RangesForm

    def later(self, rows: QuerySet[Any], name: str, value: Any) -> QuerySet[Any]:
        """For a parameter that is applied with others, or by the caller."""
        return rows


class _PlaceFilters(Filters):
    place_prefix = ""

    min_latitude = parameters.number("The southern edge of a box.", -90, 90, method="later")
    max_latitude = parameters.number("The northern edge of a box.", -90, 90, method="later")
    min_longitude = parameters.number("The western edge of a box.", -180, 180, method="later")
    max_longitude = parameters.number(
        "The eastern edge of a box. Less than min_longitude across the antimeridian.", -180, 180, method="later"
    )
    latitude = parameters.number("The centre of a circle.", -90, 90, method="later")
    longitude = parameters.number("The centre of a circle.", -180, 180, method="later")
    radius_km = parameters.number("The radius of a circle, along the surface.", 0, 40_000, method="later")

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        chosen = self.form.cleaned_data
        south, north, west, east = map(chosen.get, _BOX)
        rows = super().filter_queryset(queryset).filter(in_box(south, north, west, east, self.place_prefix))
        latitude, longitude, radius_km = circle = [chosen.get(name) for name in _CIRCLE]
        return rows if None in circle else rows.filter(in_circle(latitude, longitude, radius_km, self.place_prefix))


class StationFilters(_PlaceFilters):
    station = parameters.station("Only this station.", field_name="code")


class ChannelFilters(Filters):
    start = parameters.time("Only the epochs that reach past this time. An open end does.", method="ending_after")
    end = parameters.time("Only the epochs that start before this time.", method="starting_before")
    station = parameters.station("Only this station's.", field_name="element__station")
    element = parameters.text("The code of an element.", field_name="element__code")
    channel = parameters.text("The code of a channel, such as BHZ.", field_name="code")

    def ending_after(self, channels: QuerySet[Channel], name: str, time: datetime) -> QuerySet[Channel]:
        return channels.filter(Q(end=None) | Q(end__gt=time))

    def starting_before(self, channels: QuerySet[Channel], name: str, time: datetime) -> QuerySet[Channel]:
        return channels.filter(Q(start=None) | Q(start__lt=time))


class BeamTableFilters(Filters):
    station = parameters.station("Only this station's.")


class BeamFilters(Filters):
    station = parameters.station("Only this station's.", field_name="table__station")


class SpanFilters(Filters):
    start = parameters.time(_START, field_name="time", lookup_expr="gte")
    end = parameters.time(_END, field_name="time", lookup_expr="lt")
    station = parameters.station("Only this station's.")


class UptimeFilters(SpanFilters):
    period = parameters.one_of("Of each figure. The default is day.", PERIODS)


class BulletinFilters(Filters):
    start = parameters.time("Only the days that end after this time.", method="ending_after")
    end = parameters.time("Only the days that start before this time.", method="starting_before")
    final = parameters.truth("Only those that are final, or only the others.")

    def ending_after(self, bulletins: QuerySet[Bulletin], name: str, time: datetime) -> QuerySet[Bulletin]:
        return bulletins.filter(day__gte=time.date())

    def starting_before(self, bulletins: QuerySet[Bulletin], name: str, time: datetime) -> QuerySet[Bulletin]:
        return bulletins.filter(Q(("day__lt" if time.time() == _MIDNIGHT else "day__lte", time.date())))


class JobFilters(Filters):
    start = parameters.time("Only the windows that end after this time.", method="ending_after")
    end = parameters.time("Only the windows that start before this time.", field_name="start", lookup_expr="lt")
    station = parameters.station("Only this station's.", method="of_station")
    kind = parameters.text("Only this kind, such as detect, associate or magnitudes.")
    state = parameters.some_of("Only these states.", "states", Job.State.values)

    def ending_after(self, jobs: JobQuerySet, name: str, time: datetime) -> JobQuerySet:
        return jobs.touching(time, None)

    def of_station(self, jobs: JobQuerySet, name: str, station: Station) -> JobQuerySet:
        return jobs.filter(subject=station.code)


class ReviewFilters(Filters):
    start = parameters.time("Only those saved from this time on.", field_name="created", lookup_expr="gte")
    end = parameters.time("Only those saved before this time.", field_name="created", lookup_expr="lt")
    event = parameters.whole_number("Only those that changed the event with this id.", field_name="events__event_id")
    author = parameters.text("Only this analyst's.")


class DetectionFilters(SpanFilters):
    phase_class = parameters.some_of("Only these classes.", "phase classes", [kind.value for kind in PhaseClass])
    detector = parameters.some_of("Only those of these detectors.", "detectors", detector_names())
    min_snr = parameters.number("The least signal-to-noise ratio.", 0, 1e12, method="at_least")
    associated = parameters.truth("Only those that belong to an event, or only the others.", method="in_event")
    event = parameters.whole_number("Only those of the event with this id.", field_name="arrival__event")

    def at_least(self, detections: DetectionQuerySet, name: str, snr: float) -> DetectionQuerySet:
        return narrowed(detections, Detection.objects.filter(snr__gte=snr).values("pk")).filter(snr__gte=snr)

    def in_event(self, detections: DetectionQuerySet, name: str, wanted: bool) -> DetectionQuerySet:
        return detections.filter(arrival__isnull=not wanted)


class EventFilters(_PlaceFilters):
    place_prefix = _ORIGIN

    start = parameters.time(_START, field_name=f"{_ORIGIN}time", lookup_expr="gte")
    end = parameters.time(_END, field_name=f"{_ORIGIN}time", lookup_expr="lt")
    station = parameters.station("Only those with an arrival at this station.", method="seen_at")
    grade = parameters.some_of("Only these grades.", "grades", Event.Grade.values)
    status = parameters.some_of(
        "Of the preferred origin.", "statuses", Origin.Status.values, field_name=f"{_ORIGIN}status"
    )
    believable = parameters.truth(
        "Only those of the bulletin (grade A or B, or reviewed, and not rejected), or only the others.",
        method="in_bulletin",
    )
    site = parameters.Parameter("Only those near the site of interest with this name.", find_site, {"type": "string"})
    master = parameters.text("Only those that match the master with this name.", method="matching")
    region = parameters.text(
        "A part of the region's name, in any letter case.", field_name=f"{_ORIGIN}region", lookup_expr="icontains"
    )
    min_magnitude = parameters.number("The least value of the event's first magnitude.", -10, 15, method="later")
    max_magnitude = parameters.number("The greatest value of the event's first magnitude.", -10, 15, method="later")
    min_depth_km = parameters.number("The least depth.", -100, 6371, field_name=f"{_ORIGIN}depth_km", lookup_expr="gte")
    max_depth_km = parameters.number(
        "The greatest depth.", -100, 6371, field_name=f"{_ORIGIN}depth_km", lookup_expr="lte"
    )

    def seen_at(self, events: EventQuerySet, name: str, station: Station) -> EventQuerySet:
        return events_seen_at(events, station)

    def matching(self, events: EventQuerySet, name: str, master: str) -> EventQuerySet:
        return events.filter(pk__in=Origin.objects.filter(master__name=master, secondary=False).values("event"))

    def in_bulletin(self, events: EventQuerySet, name: str, wanted: bool) -> EventQuerySet:
        return events.believable() if wanted else events.exclude(pk__in=Event.objects.believable().values("pk"))

    def filter_queryset(self, queryset: Any) -> EventQuerySet:
        events: Any = super().filter_queryset(queryset)
        return events_of_magnitude(events, *map(self.form.cleaned_data.get, _MAGNITUDES))
