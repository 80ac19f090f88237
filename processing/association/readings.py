"""The detections of a network that may be regional phases, in time order, and which of them are still free."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from processing.association.background import station_background
from processing.association.expectations import SLOTS
from processing.association.logs import HOUR_S, StationLog, spans_around
from processing.association.parameters import AssociationParameters
from processing.association.rows import NetworkRows
from processing.attributes.phase_class import PhaseClass, PhaseLimits, classify_slowness
from processing.detection.result import Detection
from processing.earth.corrections import Corrections
from processing.earth.geodesy import EARTH_RADIUS_KM
from processing.source.observations import Observations
from processing.times import Span, merge_spans

ONSET_DETECTORS = ("beam", "three_component", "spectrogram", "imported")
_REGIONAL_CLASSES = {None, PhaseClass.REGIONAL_P, PhaseClass.REGIONAL_S, PhaseClass.RG}
# The slownesses in s/km that each slot may have.
_SLOWNESS_RANGES = np.array([(0.0, 0.18), (0.0, 0.22), (0.14, 0.31), (0.16, 0.37), (0.26, 1.0)])
# Polarization tells P from S more often than not. These are the odds that its verdict gives each slot.
_HINT_ODDS = {
    PhaseClass.REGIONAL_P: (2.0, 2.0, 0.3, 0.3),
    PhaseClass.REGIONAL_S: (0.3, 0.3, 2.0, 2.0),
    PhaseClass.RG: (0.0, 0.0, 0.3, 0.3),
}
_NO_HINT_ODDS = (1.0, 1.0, 1.0, 1.0)
# Without a slowness, Rg shows as a slow swing of the vertical, which polarization often takes for P.
_RG_SHORTEST_PERIOD_S, _RG_LIKE_ODDS, _RG_UNKNOWN_ODDS = 0.33, 2.0, 0.3
NEVER = -1e3


class Readings(NetworkRows):
    """`slot_odds` holds the log odds that a reading's kind gives each slot, or NEVER.

    `rate` is its rate by chance, which grows when it turns out to lie in an event's coda. `changed` is the `clock` at
    which that last happened, or at which the reading was taken.
    """

    def __init__(
        self,
        logs: Sequence[StationLog],
        span: Span,
        parameters: AssociationParameters,
        corrections: Corrections | None,
    ) -> None:
        super().__init__(logs)
        cosines = np.clip((self.frames[:, None, 2] * self.frames[:, 2]).sum(axis=-1), -1, 1)
        self.separations_km = EARTH_RADIUS_KM * np.arccos(cosines)
        working, parts = [], []
        for station, log in enumerate(self.logs):
            heard = _heard(log, parameters)
            spans = log.working_spans
            spans = spans_around(log.detections[row].time_s for row in heard) if spans is None else merge_spans(spans)
            working += [(station, *one) for one in spans]
            parts.append(_columns(station, log, heard, spans, span, parameters, corrections))
        self._span_stations = np.array([row[0] for row in working], int)
        self._span_starts_s, self._span_ends_s = np.array([row[1:] for row in working]).reshape(-1, 2).T
        self._awake: dict[int, NDArray] = {}

        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        order = np.lexsort((joined["station"], joined["time_s"]))
        columns = {name: column[order] for name, column in joined.items()}
        self.station, self.source_row, self.slot_odds = (columns.pop(name) for name in ("station", "row", "slot_odds"))
        self.steady, self.rate = columns.pop("steady"), columns.pop("rate")
        self.excess, self.excess_density = columns.pop("excess"), columns.pop("excess_density")
        self.observed = Observations(**columns)
        self.time_s = self.observed.time_s
        self.directed = np.isfinite(self.observed.backazimuth_variance + self.observed.slowness_variance)
        self.measures_slowness = np.array([_measures_slowness(log) for log in self.logs])
        self.free = np.ones(len(order), bool)
        self.changed = np.zeros(len(order), int)
        self.clock = 0

    def __len__(self) -> int:
        return len(self.time_s)

    def working_at(self, times_s: NDArray) -> NDArray:
        """Whether each station was working at its own one of the times."""
        own_s = times_s[self._span_stations]
        working = np.zeros(len(self.logs), bool)
        working[self._span_stations[(self._span_starts_s <= own_s) & (own_s < self._span_ends_s)]] = True
        return working

    def awake_around(self, time_s: float) -> NDArray:
        """The stations that worked at all in this UTC hour."""
        hour = math.floor(time_s / HOUR_S)
        if hour not in self._awake:
            touching = (self._span_starts_s < (hour + 1) * HOUR_S) & (self._span_ends_s > hour * HOUR_S)
            self._awake[hour] = np.unique(self._span_stations[touching])
        return self._awake[hour]

    def touch(self, rows: NDArray) -> None:
        self.clock += 1
        self.changed[rows] = self.clock


def hears_regional_phases(detector: str, aperture_km: float, parameters: AssociationParameters) -> bool:
    """Regional waves are incoherent across a wide array, so what its beams make of them is not to be trusted."""
    return detector in ONSET_DETECTORS and not (detector == "beam" and aperture_km > parameters.widest_array_km)


def _measures_slowness(log: StationLog) -> bool:
    return any(one.slowness_s_per_km is not None for one in log.detections) if log.detections else log.aperture_km > 0


def _heard(log: StationLog, parameters: AssociationParameters) -> list[int]:
    rows = [
        row
        for row, one in enumerate(log.detections)
        if hears_regional_phases(one.detector, log.aperture_km, parameters) and "spike" not in one.flags
    ]
    return sorted(rows, key=lambda row: log.detections[row].time_s)


def _columns(
    station: int,
    log: StationLog,
    heard: list[int],
    working: list[Span],
    span: Span,
    parameters: AssociationParameters,
    corrections: Corrections | None,
) -> dict[str, NDArray]:
    detections = [log.detections[row] for row in heard]
    observed = Observations.of([log.place] * len(heard), detections, parameters.uncertainties, corrections)
    wanted = slice(*observed.time_s.searchsorted(span).tolist())
    snr, threshold = np.array([(one.snr, one.threshold or None) for one in detections], float).reshape(-1, 2).T
    background = station_background(observed, snr, threshold, np.reshape(working, (-1, 2)), wanted)
    odds = np.array([_slot_odds(one) for one in detections[wanted]]).reshape(-1, SLOTS)
    usable = odds.any(axis=1)
    columns = vars(observed.take(wanted)) | vars(background)
    columns["slot_odds"] = np.log(odds, where=odds > 0, out=np.full(odds.shape, NEVER))
    columns["station"], columns["row"] = np.full(len(odds), station), np.array(heard[wanted], int)
    return {name: column[usable] for name, column in columns.items()}


def _slot_odds(detection: Detection) -> Sequence[float]:
    slowness, kind = detection.slowness_s_per_km, detection.phase_class
    if kind is None and slowness is not None:
        kind = classify_slowness(slowness, PhaseLimits())
    if kind not in _REGIONAL_CLASSES:
        return (0.0,) * SLOTS
    if slowness is None:
        return (*(_HINT_ODDS[kind] if kind else _NO_HINT_ODDS), _rg_odds(detection))
    return [float(low <= slowness <= high) for low, high in _SLOWNESS_RANGES.tolist()]


def _rg_odds(detection: Detection) -> float:
    if detection.phase_class == PhaseClass.RG:
        return _RG_LIKE_ODDS
    if detection.component in ("horizontal", "transverse"):
        return 0.0
    if detection.period_s is None:
        return 0.0 if detection.phase_class else _RG_UNKNOWN_ODDS
    if detection.period_s < _RG_SHORTEST_PERIOD_S:
        return 0.0
    return _RG_UNKNOWN_ODDS if detection.phase_class == PhaseClass.REGIONAL_S else _RG_LIKE_ODDS
