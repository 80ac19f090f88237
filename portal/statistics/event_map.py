"""The map of a period's events."""

from collections.abc import Sequence

import numpy as np
from django.db.models import F

from portal.events.models import Arrival, Event, Origin
from portal.pages.maps import Figure, map_figure, station_trace
from portal.stations.models import Station
from portal.statistics.counting import accepted_events
from portal.statistics.survey import Survey
from processing.earth.geodesy import distance_and_azimuth
from processing.times import to_datetime

_REGIONAL_KM = 2200.0
_MOST_MARKERS = 4000
_KINDS = (
    (Event.Grade.B, "Grade B", "diamond", "var(--grade-b)"),
    (Event.Grade.A, "Grade A", "circle", "var(--grade-a)"),
    (Origin.Status.REVIEWED, "Reviewed", "star", "var(--epicentre)"),
)


def event_maps(survey: Survey) -> list[tuple[str, Figure]]:
    """A caption and a map for the events near the stations, and for those far away. Either may be missing."""
    events = accepted_events().between(to_datetime(survey.start_s), to_datetime(survey.end_s))
    if len(survey.stations) < Station.objects.count():
        seen = Arrival.objects.filter(detection__station__in=survey.stations)
        events = events.filter(pk__in=seen.values("event"))
    rows = events.values_list(
        *(F(f"preferred_origin__{name}") for name in ("latitude", "longitude", "status")), "grade"
    )
    places = np.array([row[:2] for row in rows]).reshape(-1, 2)
    kinds = np.array([status if status == Origin.Status.REVIEWED else grade for _, _, status, grade in rows], dtype=str)
    near = np.zeros(len(places), dtype=bool)
    for station in survey.stations:
        near |= distance_and_azimuth(station.latitude, station.longitude, *places.T)[0] <= _REGIONAL_KM
    parts = (near, f"within {_REGIONAL_KM:,.0f} km of a station"), (~near, "farther away")
    return [
        (f"Events {where}: {chosen.sum():,}.", _map(places[chosen], kinds[chosen], survey.stations))
        for chosen, where in parts
        if chosen.any()
    ]


def _map(places: np.ndarray, kinds: np.ndarray, stations: Sequence[Station]) -> Figure:
    size = 9 if len(places) < 200 else 5 if len(places) < 2000 else 3.5
    traces = []
    for kind, name, symbol, colour in _KINDS:
        latitudes, longitudes = _thinned(places[kinds == kind]).T.tolist()
        marker = {"symbol": symbol, "size": size, "color": colour, "opacity": 0.8}
        traces.append(
            {"type": "scattergeo", "mode": "markers", "name": f"{name} ({(kinds == kind).sum():,})", "marker": marker}
            | {"lat": latitudes, "lon": longitudes, "hoverinfo": "lat+lon"}
        )
    traces.append({name: value for name, value in station_trace(stations).items() if name != "customdata"})
    return map_figure(traces, *([x for trace in traces for x in trace[axis]] for axis in ("lat", "lon")))


def _thinned(places: np.ndarray) -> np.ndarray:
    """Of events that would hide each other, one is enough. Those that are kept stay where they are."""
    kept, step_deg = places, 0.005
    while len(kept) > _MOST_MARKERS:
        kept, step_deg = places[np.unique(np.round(places / step_deg) @ [1e6, 1], return_index=True)[1]], 1.5 * step_deg
    return kept.round(3)
