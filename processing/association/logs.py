"""What the associator is told about each station."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from processing.detection.result import Detection
from processing.source.observations import Place
from processing.times import Span, merge_spans

HOUR_S = 3600
BACKGROUND_HOURS = 3
AWAKE_AROUND_DETECTION_S = 1200.0

# A span's events compete for detections with those around them: earlier ones through their slowest waves and coda,
# and later ones that have to be seen whole.
LONGEST_TRAVEL_S = 600.0
LONGEST_EVENT_S = 900.0


@dataclass(frozen=True, kw_only=True)
class StationLog:
    """A station's detections, and the spans in which it could have made them.

    Without `working_spans`, a station is taken to work around each of its detections.
    """

    place: Place
    detections: Sequence[Detection]
    working_spans: Sequence[Span] | None = None
    aperture_km: float = 0.0


def search_span(start_s: float, end_s: float) -> Span:
    """The detections that have to be associated to get the events of a span right."""
    return start_s - LONGEST_EVENT_S, end_s + 2 * LONGEST_TRAVEL_S


def input_span(start_s: float, end_s: float) -> Span:
    """All that the events of a span depend on."""
    return background_span(*search_span(start_s, end_s))


def background_span(first_s: float, last_s: float) -> Span:
    """The span of some detections, and the whole UTC hours of their background."""
    first_hour, end_hour = math.floor(first_s / HOUR_S) + 1 - BACKGROUND_HOURS, math.ceil(last_s / HOUR_S)
    return first_hour * HOUR_S - AWAKE_AROUND_DETECTION_S, end_hour * HOUR_S + AWAKE_AROUND_DETECTION_S


def spans_around(times_s: Iterable[float]) -> list[Span]:
    return merge_spans((time_s - AWAKE_AROUND_DETECTION_S, time_s + AWAKE_AROUND_DETECTION_S) for time_s in times_s)
