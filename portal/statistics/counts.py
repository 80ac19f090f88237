"""The counts of a span, added up from its days."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
from django.db.models import QuerySet
from numpy.typing import NDArray

from portal.detections.models import Detection
from portal.detections.planning import KIND as DETECTION_KIND
from portal.events.models import Origin
from portal.jobs.models import Job
from portal.stations.models import Station
from portal.statistics.counting import BASIS, SECTORS, VELOCITY_EDGES_KM_S, count_network, count_station
from portal.statistics.expectation import joint_extent
from portal.statistics.models import Summary
from portal.statistics.periods import DAY_S, day_at, days_touching, periods_in
from portal.statistics.store import Content, summaries
from processing.times import Span


class CountRecord:
    """The days of a station, or with None those of the network's events. Call `discard_outdated` first."""

    def __init__(self, station: Station | None, start_s: float, end_s: float) -> None:
        self.station, self.start_s, self.end_s = station, start_s, end_s
        count: Callable[[Span], Content] = partial(count_station, station) if station else count_network
        extent = processed_extent(station) if station else _extent(_own_origins(), "time")
        # An event at the far side of midnight, or of the Earth, may begin on the day before its first detection.
        known = days_touching(extent[0] - DAY_S, extent[1] + DAY_S) if extent else range(0)
        spans = {day_at(span[0]): span for span in periods_in(start_s, end_s, "day") if day_at(span[0]) in known}
        self.days = summaries(
            Summary.Kind.COUNTS,
            station.pk if station else Summary.NETWORK,
            {day: BASIS for day, (from_s, to_s) in spans.items() if to_s - from_s == DAY_S},
            lambda days: [count(spans[day]) for day in days],
        )
        self.days |= {day: count(span) for day, span in spans.items() if day not in self.days}

    def totals(self, start_s: float, end_s: float) -> Counter[str]:
        """Over one of the days or months of the span, or all of it."""
        totals = Counter[str]()
        for day in days_touching(start_s, end_s):
            if day in self.days:
                totals.update(self.days[day]["totals"])
        return totals

    @cached_property
    def by_hour(self) -> NDArray:
        """Two rows, of all detections and of the associated ones, with a column for each UTC hour."""
        return np.array([day["hours"] for day in self.days.values()], dtype=int).reshape(-1, 2, 24).sum(axis=0)

    @cached_property
    def by_direction(self) -> NDArray:
        """A row for each class of velocity, and a column for each sector of back-azimuth."""
        cells, counts = (np.fromiter(self._column("cells", side), int) for side in (0, 1))
        size = SECTORS * (len(VELOCITY_EDGES_KM_S) + 1)
        return np.bincount(cells, counts, size).astype(int).reshape(-1, SECTORS)

    @cached_property
    def by_beam(self) -> list[tuple[str, int, int]]:
        """Each beam's detections and associated detections, the busiest first."""
        numbers = {name: number for number, name in enumerate(set(self._column("beams", 0)))}
        beams = np.fromiter(map(numbers.__getitem__, self._column("beams", 0)), int)
        counts, associated = (np.bincount(beams, np.fromiter(self._column("beams", side), int)) for side in (1, 2))
        rows = [(name, int(counts[number]), int(associated[number])) for name, number in numbers.items()]
        return sorted(rows, key=lambda row: (-row[1], row[0]))

    def _column(self, name: str, side: int) -> Iterable[Any]:
        return chain.from_iterable(day[name][side] for day in self.days.values())


def processed_extent(station: Station) -> Span | None:
    """From the first to the last of a station's detections and detector windows."""
    jobs = Job.objects.filter(kind=DETECTION_KIND, subject=station.code)
    return joint_extent([_extent(Detection.objects.filter(station=station), "time"), _extent(jobs, "start")])


def _own_origins() -> QuerySet[Origin]:
    return Origin.objects.exclude(status=Origin.Status.REFERENCE)


def _extent(rows: QuerySet[Any], field: str) -> Span | None:
    times = rows.order_by(field).values_list(field, flat=True)
    first, last = times.first(), times.last()
    return (first.timestamp(), last.timestamp() + 0.01) if first and last else None
