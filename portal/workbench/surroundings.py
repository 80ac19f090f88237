"""What lies around an event under review: the stations, their detections and the other events. Times are in ms."""

from collections.abc import Collection, Sequence
from typing import Any

from django.db.models import Q

from portal.archive.index import archived_channels, recorded_spans
from portal.detections.models import Detection
from portal.events.evidence import without_surface_waves
from portal.events.inputs import Setup
from portal.events.models import Arrival, Event, Origin
from portal.events.predicting import prediction_at
from portal.events.rows import event_rows, event_values
from portal.pages.lists import beyond
from portal.spelling import clock
from portal.stations.models import Station
from processing.association.logs import LONGEST_TRAVEL_S
from processing.earth.geodesy import distance_and_azimuth
from processing.times import Span, to_datetime

LONGEST_SPAN_S = 1800.0

_BEFORE_S, _AFTER_S, _WITHOUT_ORIGIN_S = 20.0, 40.0, 240.0
_MOST_SILENT_STATIONS = 6
_MOST_DETECTIONS = 3000
_MOST_NEIGHBOURS = 30


def first_span(arrivals: Sequence[Arrival], origin: Origin | None, setup: Setup) -> Span:
    """From before the first P to after the last S that the stations with arrivals should have."""
    arrivals = without_surface_waves(arrivals) if origin else arrivals
    times_s = [arrival.time.timestamp() for arrival in arrivals]
    if origin is None:
        times_s.append(max(times_s) + _WITHOUT_ORIGIN_S)
    else:
        seeing = {arrival.detection.station_id for arrival in arrivals}
        for prediction in (
            prediction_at(origin, one.place, setup) for one in setup.stations if one.row.pk in seeing or not seeing
        ):
            times_s += [prediction.times_s[phase] for phase in prediction.expected if phase != "S"]
        times_s = times_s or [origin.time.timestamp()]
    start_s = min(times_s) - _BEFORE_S
    return start_s, min(max(times_s) + _AFTER_S, start_s + LONGEST_SPAN_S)


def surroundings(span: Span, origin: Origin | None, codes: Collection[str], held: Collection[int]) -> dict[str, Any]:
    """`codes` are the stations and `held` the detections that the proposal has."""
    start, end = map(to_datetime, span)
    stations = _stations(span, origin, codes)
    rows = Detection.objects.select_related("station", "arrival")
    near = rows.filter(station__in=stations).without_matches().between(start, end)[:_MOST_DETECTIONS]
    return {
        "span": [1000 * span[0], 1000 * span[1]],
        "stations": [_station_object(station, span) for station in stations],
        "detections": detection_objects([*near, *rows.filter(pk__in=held)]),
        "neighbours": _neighbours(span, origin),
    }


def detection_objects(detections: Sequence[Detection]) -> dict[int, dict[str, Any]]:
    copied = "snr", "low_hz", "high_hz", "component", "backazimuth_deg", "slowness_s_per_km", "phase_class", "detector"
    return {
        one.pk: {
            "id": one.pk,
            "station": one.station.code,
            "time": 1000 * one.time.timestamp(),
            "event": one.arrival.event_id if hasattr(one, "arrival") else None,
            **{name: getattr(one, name) for name in copied},
        }
        for one in detections
    }


def _station_object(station: Station, span: Span) -> dict[str, Any]:
    """`band_hz` is for a beam that no detection gives a band."""
    from portal.waveforms.forms import usual_band_hz  # Loads the signal processing.

    rate_hz = max((channel.sampling_rate_hz for channel in archived_channels(station, *span)), default=None)
    return {
        "code": station.code,
        "array": station.kind == Station.Kind.ARRAY,
        "band_hz": rate_hz and usual_band_hz(rate_hz),
    }


def _stations(span: Span, origin: Origin | None, codes: Collection[str]) -> list[Station]:
    """Those with a reading, nearest first, and then the nearest others that recorded or detected anything."""
    stations = list(Station.objects.all())
    own = [station for station in stations if station.code in codes]
    centre: Any = origin or next(iter(own), None)
    away_km = {
        one: float(distance_and_azimuth(centre.latitude, centre.longitude, one.latitude, one.longitude)[0])
        if centre
        else 0.0
        for one in stations
    }
    silent: list[Station] = []
    for station in sorted(set(stations) - set(own), key=lambda one: (away_km[one], one.code)):
        if len(silent) < _MOST_SILENT_STATIONS and (
            station.detections.between(*map(to_datetime, span)).exists() or recorded_spans(station, *span)
        ):
            silent.append(station)
    return sorted(own, key=away_km.__getitem__) + silent


def _neighbours(span: Span, origin: Origin | None) -> list[dict[str, Any]]:
    """The events that begin in the span, or have an arrival in it."""
    start, end = map(to_datetime, span)
    heard = Arrival.objects.filter(detection__time__range=(start, end)).values("event")
    first = min(start, origin.time) if origin else start
    around = Event.objects.between(to_datetime(first.timestamp() - 3 * LONGEST_TRAVEL_S), end)
    events = around.filter(Q(pk__in=heard) | Q(preferred_origin__time__gte=to_datetime(first.timestamp() - 60)))
    found = []
    for row in event_rows(beyond(event_values(events), None, descending=False)[:_MOST_NEIGHBOURS]):
        away_km = (
            distance_and_azimuth(origin.latitude, origin.longitude, row.latitude, row.longitude)[0] if origin else None
        )
        found.append(
            {
                "id": row.id,
                "url": row.url,
                "time": clock(row.time, 1),
                "distance_km": None if away_km is None else round(float(away_km)),
                **{name: getattr(row, name) for name in ("region", "grade", "status", "stations", "phases")},
            }
        )
    return found
