"""The detections of a network that may be teleseismic phases, in time order, and which of them are still free."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from processing.association.distant.chance import SLOWEST_S_PER_KM, excess_density, passing_rate, station_chance
from processing.association.distant.masking import Mask
from processing.association.distant.parameters import DISTANT_DETECTORS, SLOWEST_FIRST_S_PER_KM, TeleseismParameters
from processing.association.logs import StationLog, spans_around
from processing.association.pairs import is_large
from processing.association.rows import NetworkRows
from processing.attributes.phase_class import PhaseClass, PhaseLimits, classify_slowness
from processing.detection.result import JOINT_DETECTOR, Detection
from processing.earth.corrections import Corrections
from processing.source.distant_readings import DistantReadings
from processing.times import Span, merge_spans

_CLASSES = (None, PhaseClass.TELESEISMIC_P, PhaseClass.TELESEISMIC_S, PhaseClass.REGIONAL_P)
# While a regional event passes, a large array has a fast detection this often, and any other station this often.
_MASKED_EVERY_S, _DISTURBED_EVERY_S = 30.0, 300.0
# Its waves differ from one subarray to the next, so they hardly ever fix a slowness this well.
_SHARP_S_PER_KM, _SHARP_EVERY_S = 0.003, 20_000.0
# A joint beam is formed only where a small array points. It errs once in 50 searches of a few seconds and s/deg.
_JOINT_CHANCE = 0.02 / (4 * math.pi * 0.025**2)


class Pool(NetworkRows):
    """A reading that `drives` can start an event.

    `passing` is the rate by chance that a regional event's waves add to `false` and `other`, and `masks` names that
    event for the readings of large arrays.
    """

    def __init__(
        self,
        logs: Sequence[StationLog],
        span: Span,
        masks: Mapping[str, Sequence[Mask]],
        parameters: TeleseismParameters,
        corrections: Corrections | None,
    ) -> None:
        super().__init__(logs)
        self.large = np.array([is_large(log.aperture_km) for log in self.logs])
        self.is_array = np.array([log.aperture_km > 0 or _has_slowness(log) for log in self.logs])
        self._working = [np.reshape(_working_spans(log), (-1, 2)) for log in self.logs]
        entries = sorted(
            (one.time_s, station, row)
            for station, log in enumerate(self.logs)
            for row, one in enumerate(log.detections)
            if _may_be_distant(one)
        )
        self.station, self.source_row = np.array([entry[1:] for entry in entries], int).reshape(-1, 2).T
        detections = [self.detection(row) for row in range(len(entries))]
        places, widths_km = ([getattr(self.logs[at], name) for at in self.station] for name in ("place", "aperture_km"))
        self.readings = DistantReadings.of(places, widths_km, detections, corrections)
        self.time_s = self.readings.time_s
        ratios = np.array([one.snr / one.threshold if one.snr and one.threshold else np.nan for one in detections])
        self.excess = np.log10(np.maximum(ratios, 1.0))
        self.free = (span[0] <= self.time_s) & (self.time_s < span[1])
        self.drives = np.array(
            [_drives(*pair) for pair in zip(detections, self.large[self.station], strict=True)], bool
        )
        self._weigh_chance(np.array([one.detector == JOINT_DETECTOR for one in detections], bool), parameters)
        self._apply(masks)

    def was_working(self, station: int, time_s: float) -> bool:
        return bool(self._working[station].ravel().searchsorted(time_s, side="right") % 2)

    def _weigh_chance(self, joint: NDArray, parameters: TeleseismParameters) -> None:
        self.false = _JOINT_CHANCE * excess_density(self.excess, 0.1)
        self.other, self.parent = self.false.copy(), np.full(len(joint), -1)
        for station in np.unique(self.station[~joint]):
            rows = ((self.station == station) & ~joint).nonzero()[0]
            own = self.readings.take(rows)
            chance = station_chance(own, self.excess[rows], self._working[station], parameters.strays_per_day)
            self.false[rows], self.other[rows] = chance.false, chance.other
            self.parent[rows] = np.where(chance.parent >= 0, rows[chance.parent], -1)

    def _apply(self, masks: Mapping[str, Sequence[Mask]]) -> None:
        every_s = np.full(len(self.time_s), np.inf)
        measured = [self.detection(row).detector == "beam" for row in range(len(every_s))]
        sharp = np.array(measured, bool) & (self.readings.vector_variance < _SHARP_S_PER_KM**2)
        self.masks: dict[int, Mask] = {}
        for station, log in enumerate(self.logs):
            for mask in masks.get(log.place.code, ()):
                first, stop = self.time_s.searchsorted(mask.start_s), self.time_s.searchsorted(mask.end_s, "right")
                rows = first + (self.station[first:stop] == station).nonzero()[0]
                masked_s = np.where(sharp[rows], _SHARP_EVERY_S, _MASKED_EVERY_S)
                every_s[rows] = masked_s if self.large[station] else _DISTURBED_EVERY_S
                for row in rows.tolist() if self.large[station] else ():
                    self.masks.setdefault(row, mask)
        self.passing = passing_rate(self.readings, self.excess, every_s)


def _working_spans(log: StationLog) -> list[Span]:
    if log.working_spans is None:
        return spans_around(one.time_s for one in log.detections)
    return merge_spans(log.working_spans)


def _has_slowness(log: StationLog) -> bool:
    return any(one.slowness_s_per_km is not None for one in log.detections)


def _may_be_distant(detection: Detection) -> bool:
    """Spectrogram beams only tell of regional waves: coherent beams find and measure a teleseism better."""
    if detection.detector not in DISTANT_DETECTORS or detection.detector == "spectrogram" or "spike" in detection.flags:
        return False
    if detection.slowness_s_per_km is None and detection.component not in (None, "vertical"):
        return False
    return detection.phase_class in _CLASSES and (detection.slowness_s_per_km or 0.0) <= SLOWEST_S_PER_KM


def _drives(detection: Detection, at_large_array: bool) -> bool:
    slowness = detection.slowness_s_per_km
    if slowness is None or detection.detector not in ("beam", "imported"):
        return False
    fast = (detection.phase_class or classify_slowness(slowness, PhaseLimits())) == PhaseClass.TELESEISMIC_P
    return fast or (at_large_array and detection.detector == "beam" and slowness <= SLOWEST_FIRST_S_PER_KM)
