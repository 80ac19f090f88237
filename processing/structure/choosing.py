"""Which of the known events are worth reading for a path, and why the others are not."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.structure.geometry import Alignment, Place, align, bearings, location_errors
from processing.structure.parameters import RULES

_NEAR_MISSES = 20
_TRAIN_KM_S = (4.5, 2.8)
_LONGEST_WAY_S = 8000.0
_LEAST_RIVAL_MAGNITUDE = 4.5


class Source(NamedTuple):
    """A known event. `ellipse` is its semi-axes in km and the azimuth of the longer."""

    id: int
    time_s: float
    latitude: float
    longitude: float
    depth_km: float | None = None
    magnitude: float | None = None
    ellipse: tuple[float, float, float] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidate:
    """An event as a path sees it, from the nearer station. Without a `reason`, nothing speaks against it yet."""

    source: Source
    distance_km: float
    backazimuth_deg: float
    angle_deg: float
    first_is_nearer: bool
    reason: str | None = None
    message: str | None = None


class Catalogue:
    """It may hold every event of many years: only those in line with a path are looked at one by one."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.sources = sorted(sources, key=lambda one: (one.time_s, one.id))
        rows = [(one.time_s, one.latitude, one.longitude, one.magnitude) for one in self.sources]
        self._times_s, latitudes, longitudes, self._magnitudes = np.array(rows, dtype=float).reshape(-1, 4).T
        self._bearings = lru_cache(maxsize=64)(lambda place: bearings(place, latitudes, longitudes))

    def candidates(
        self, first: Place, second: Place, first_spans_s: NDArray, second_spans_s: NDArray
    ) -> tuple[list[Candidate], Counter[str]]:
        """The events in line that both stations recorded, and the nearest misses. Then a count of the rest by reason.

        The spans are rows of start and end, in order.
        """
        seen, recorded = self._seen(first, second, first_spans_s, second_spans_s)
        reasons = np.select([~seen.in_range, ~seen.in_line, ~recorded], ["distance", "angle", "data"], "")
        ranked = np.lexsort((seen.angles_deg, ~seen.in_range, ~recorded))
        listed = reasons == ""
        listed[ranked[~listed[ranked]][:_NEAR_MISSES]] = True
        found = [self._candidate(n, seen, first, second, str(reasons[n])) for n in np.flatnonzero(listed).tolist()]
        return found, Counter(reasons[~listed].tolist())

    def suitable(
        self, first: Place, second: Place, first_spans_s: NDArray, second_spans_s: NDArray
    ) -> Iterator[Candidate]:
        """Those of the candidates that nothing speaks against. Each is judged only when it is asked for."""
        seen, recorded = self._seen(first, second, first_spans_s, second_spans_s)
        numbers = np.flatnonzero(seen.in_range & seen.in_line & recorded).tolist()
        return (one for n in numbers if not (one := self._candidate(n, seen, first, second, "")).reason)

    def _seen(
        self, first: Place, second: Place, first_spans_s: NDArray, second_spans_s: NDArray
    ) -> tuple[Alignment, NDArray]:
        recorded = self._recorded(first, first_spans_s) & self._recorded(second, second_spans_s)
        return align(first, second, self._bearings(first), self._bearings(second)), recorded

    def _recorded(self, place: Place, spans_s: NDArray) -> NDArray:
        opens_s, closes_s = (self._times_s + self._bearings(place).distances_km / km_s for km_s in _TRAIN_KM_S)
        return np.searchsorted(spans_s[:, 0], closes_s) > np.searchsorted(spans_s[:, 1], opens_s)

    def _candidate(self, number: int, seen: Alignment, first: Place, second: Place, reason: str) -> Candidate:
        distance_km, angle_deg = float(seen.distances_km[number]), float(seen.angles_deg[number])
        limits = f"{RULES.nearest_event_km:,.0f} to {RULES.farthest_event_km:,.0f} km from both stations"
        objection = {
            "distance": f"its distance is {distance_km:,.0f} km, and must be {limits}",
            "angle": f"its angle to the great circle is {angle_deg:.1f}°, and may be at most {RULES.most_angle_deg:g}°",
            "data": "its train was not recorded at both stations",
        }.get(reason)
        near = first if seen.first_is_nearer[number] else second
        reason_found, message = (reason, objection) if objection else self._objection(number, near)
        return Candidate(
            source=self.sources[number],
            distance_km=distance_km,
            backazimuth_deg=float(seen.backazimuths_deg[number]),
            angle_deg=angle_deg,
            first_is_nearer=bool(seen.first_is_nearer[number]),
            reason=reason_found,
            message=message,
        )

    def _objection(self, number: int, near: Place) -> tuple[str, str] | tuple[None, None]:
        source = self.sources[number]
        if source.depth_km is not None and source.depth_km > RULES.deepest_event_km:
            return "depth", f"it is {source.depth_km:.0f} km deep, so higher modes would outweigh the fundamental"
        if source.magnitude is not None and source.magnitude < RULES.least_magnitude:
            return "signal", f"magnitude {source.magnitude:.1f} gives too low a signal level at long periods"
        if source.ellipse:
            error_deg, share = location_errors((source.latitude, source.longitude), near, source.ellipse)
            if error_deg > RULES.most_direction_error_deg or share > RULES.most_distance_error_share:
                return "location", f"its direction is uncertain by {error_deg:.1f}°, and its distance by {share:.0%}"
        if rival := self._rival(number, near):
            return "interference", f"the stronger train of an event of magnitude {rival.magnitude:.1f} comes with it"
        return None, None

    def _rival(self, number: int, near: Place) -> Source | None:
        """Another event's train would pass every test of signal, and give the velocity of another direction."""
        around = slice(*np.searchsorted(self._times_s, self._times_s[number] + np.array([-1, 1]) * _LONGEST_WAY_S))
        own, magnitudes = number - around.start, self._magnitudes[around]
        distances_km = np.maximum(self._bearings(near).distances_km[around], RULES.nearest_event_km)
        opens_s, closes_s = (self._times_s[around] + distances_km / km_s for km_s in _TRAIN_KM_S)
        levels = magnitudes - 1.66 * np.log10(distances_km)  # As in the Prague formula for Ms.
        rivals = (opens_s < closes_s[own]) & (closes_s > opens_s[own]) & (levels > levels[own])
        found = np.flatnonzero(rivals & (magnitudes >= _LEAST_RIVAL_MAGNITUDE))
        return self.sources[around.start + found[levels[found].argmax()]] if len(found) else None
