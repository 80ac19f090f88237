"""From a trigger to its onset, direction, amplitude and class: Celli, Schweitzer and Fyen (2015), section 6.2.3."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.attributes.fk import FkResult, Spectra, refine_fk, resolves_direction, search_fk, window_spectra
from processing.attributes.phase_class import PhaseClass
from processing.detection.long_period.beamforming import Bank, Filtered, shift_and_sum
from processing.detection.long_period.microseism import MICROSEISM, weigh_train
from processing.detection.long_period.onset import Onset, trace_back
from processing.detection.long_period.rules import LongPeriodRules
from processing.detection.long_period.triggers import Trigger
from processing.detection.long_period.wave_train import picture_train
from processing.detection.result import Detection
from processing.waveforms.geometry import aperture_km

DETECTOR = "long_period"
LIMIT_S_PER_KM = 0.45

_REFINEMENTS = 3
_SURE_DEVIATIONS = 2.0
# Across a large array a real wave front is neither plane nor on the great circle, whatever the noise.
_LEAST_BACKAZIMUTH_ERROR_DEG, _LEAST_SLOWNESS_ERROR_S_PER_KM = 2.0, 0.005


@dataclass(frozen=True, kw_only=True, eq=False)
class Piece:
    """The rows that are whole around one time, from `first_s` on. They are 0 before and after `whole`."""

    first_s: int
    rows: NDArray
    offsets_km: NDArray
    samples: NDArray
    whole: slice
    filtered: Filtered

    @classmethod
    def of(cls, filtered: Filtered, time_s: float, reach_s: float) -> "Piece | None":
        """As far as half the rows reach without a gap, within `reach_s`. None if they cannot tell a direction."""
        centre, reach = filtered.block.index_at(time_s) - 1, math.ceil(reach_s)
        span = slice(max(centre - reach, 0), centre + reach)
        valid, middle = filtered.valid[:, span], centre - span.start
        if not 0 <= middle < valid.shape[1] or not valid[:, middle].any():
            return None
        alive = np.flatnonzero(valid[:, middle])
        before, after = (one.cumprod(axis=1).sum(axis=1) for one in (valid[alive, middle::-1], valid[alive, middle:]))
        extents = np.sort([before, after])[:, len(alive) // 2]
        if not resolves_direction(filtered.offsets_km[kept := alive[(before >= extents[0]) & (after >= extents[1])]]):
            return None
        return cls(
            first_s=filtered.block.first_index + span.start,
            rows=filtered.rows[kept],
            offsets_km=filtered.offsets_km[kept],
            samples=np.ascontiguousarray(filtered.samples[kept, span]),
            whole=slice(middle + 1 - int(extents[0]), middle + int(extents[1])),
            filtered=filtered,
        )

    def beam(self, vector_s_per_km: NDArray) -> NDArray:
        """NaN where some row has no sample."""
        delays_s = -self.offsets_km @ vector_s_per_km
        sums = np.zeros((1, self.samples.shape[1]), np.float32)
        shift_and_sum(self.samples, delays_s[None], sums)
        known = slice(
            self.whole.start + 2 - min(int(delays_s.min()), 0), self.whole.stop - 3 - max(int(delays_s.max()), 0)
        )
        beam = np.full(sums.shape[1], np.nan)
        beam[known.start : max(known.stop, 0)] = sums[0, known.start : max(known.stop, 0)] / len(self.rows)
        return beam

    def spectra(self, start: int, stop: int, steering_s_per_km: NDArray, about_s_per_km: NDArray) -> Spectra | None:
        """Of a window that moves across the array with the steering. Slownesses count from `about_s_per_km`."""
        shifts = np.round(-self.offsets_km @ steering_s_per_km).astype(int)
        low, high = max(start, self.whole.start - shifts.min()), min(stop, self.whole.stop - shifts.max())
        if 2 * (high - low) < stop - start:
            return None
        band, window = self.filtered.band, np.take_along_axis(self.samples, np.arange(low, high) + shifts[:, None], 1)
        if not (spectra := window_spectra(window, 1.0, self.offsets_km, band.low_hz, band.high_hz)):
            return None
        left_s = shifts + self.offsets_km @ about_s_per_km
        return replace(spectra, values=spectra.values * np.exp(-1j * np.outer(spectra.angular_rad_s, left_s)))

    def fk(self, start: int, stop: int, steering_s_per_km: NDArray) -> FkResult | None:
        """A window that does not move with the wave pulls the result its own way, so it is moved and cut again."""
        if not (spectra := self.spectra(start, stop, steering_s_per_km, np.zeros(2))):
            return None
        found = search_fk(spectra, LIMIT_S_PER_KM)
        for _ in range(_REFINEMENTS):
            if aligned := self.spectra(start, stop, found.vector_s_per_km, found.vector_s_per_km):
                power, step, covariance = refine_fk(aligned)
                vector = found.vector_s_per_km + step
                found = replace(found, vector_s_per_km=vector, relative_power=power, covariance_s2_per_km2=covariance)
        return found


@dataclass(frozen=True, kw_only=True, eq=False)
class FkChoice:
    """One of the seven windows, under its letter in figure 6.2.6. `start` and `stop` count the piece's samples."""

    letter: str
    start: int
    stop: int
    fk: FkResult
    snr: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """A detection with all that led to it. The first of `windows` is the one whose f-k it reports."""

    detection: Detection
    trigger: Trigger
    piece: Piece
    windows: list[FkChoice]


def measure(bank: Bank, trigger: Trigger, rules: LongPeriodRules | None = None) -> Measurement | None:
    """None where the samples around the trigger give no onset or no direction. The beam need be in no table."""
    rules, beam, filtered = rules or bank.rules, trigger.beam, bank.filtered(trigger.beam)
    longest_s, crossing_s = 1 / beam.low_hz, aperture_km(filtered.offsets_km) / rules.slowest_km_s
    reach_s = (max(rules.backtrack_periods, 2) + 0.75 * rules.fk_periods) * longest_s + 2 * crossing_s
    if not (piece := Piece.of(filtered, trigger.time_s, reach_s)):
        return None
    detected, steering = round(trigger.time_s - piece.first_s), beam.slowness_vector_s_per_km
    if not (first := trace_back(piece.beam(steering), detected, filtered.band, rules)):
        return None
    length_s = rules.fk_periods * min(first.period_s, longest_s) + crossing_s
    places = {
        "a": (first.place, length_s),
        "b": (detected, length_s),
        "c": (detected + 2 * longest_s, length_s),
        "d": (detected - 2 * longest_s, length_s),
        "e": (detected, longest_s + crossing_s),
        "f": (first.place, length_s / 2),
        "g": (first.place, 1.5 * length_s),
    }
    choices = (_analyse(piece, letter, *place, steering, first.noise_rms) for letter, place in places.items())
    if not (windows := sorted(filter(None, choices), key=lambda one: -one.snr * one.fk.relative_power)):
        return None
    fk = windows[0].fk
    onset = trace_back(piece.beam(fk.vector_s_per_km), detected, filtered.band, rules) or first
    detection = _detection(trigger, piece, fk, onset, rules)
    picture = (
        picture_train(bank, beam, detection.time_s, fk.vector_s_per_km)
        if detection.phase_class == PhaseClass.LR
        else None
    )
    if picture and weigh_train(picture, detection.time_s, onset.period_s).is_microseism(rules):
        detection = replace(detection, phase_class=PhaseClass.NOISE, flags=(*detection.flags, MICROSEISM))
    return Measurement(detection=detection, trigger=trigger, piece=piece, windows=windows)


def classify(fk: FkResult, period_s: float, rules: LongPeriodRules) -> tuple[PhaseClass, tuple[str, ...]]:
    """The class and the flags."""
    slowness = fk.slowness_s_per_km
    if (slowness + _SURE_DEVIATIONS * fk.slowness_uncertainty_s_per_km) * rules.body_wave_km_s < 1:
        return PhaseClass.NOISE, ("body_wave",)
    is_lr = 1 / rules.fastest_km_s <= slowness <= 1 / rules.slowest_km_s or period_s > rules.lr_period_s
    return PhaseClass.LR if is_lr else PhaseClass.NOISE, ()


def _analyse(
    piece: Piece, letter: str, centre: float, length_s: float, steering_s_per_km: NDArray, noise_rms: float
) -> FkChoice | None:
    start, stop = round(centre - length_s / 2), round(centre + length_s / 2)
    if not (fk := piece.fk(start, stop, steering_s_per_km)):
        return None
    signal = piece.beam(fk.vector_s_per_km)[max(start, 0) : stop]
    if not np.isfinite(signal).any():
        return None
    snr = math.sqrt(np.nanmean(signal**2)) / max(noise_rms, 1e-30)
    return FkChoice(letter=letter, start=start, stop=stop, fk=fk, snr=snr)


def _detection(trigger: Trigger, piece: Piece, fk: FkResult, onset: Onset, rules: LongPeriodRules) -> Detection:
    beam, block, time_s = trigger.beam, piece.filtered.block, round(piece.first_s + onset.place, 1)
    gains = [gain for row in piece.rows if (gain := block.rows[row].units_per_nm(time_s, 1 / onset.period_s))]
    phase_class, flags = classify(fk, onset.period_s, rules)
    clipped = block.clipped[
        piece.rows, max(block.index_at(time_s), 0) : block.index_at(trigger.time_s + 1 / beam.low_hz)
    ]
    turn_deg = fk.backazimuth_uncertainty_deg
    return Detection(
        time_s=time_s,
        time_uncertainty_s=round(onset.period_s, 1),
        detector=DETECTOR,
        beam=beam.name,
        snr=trigger.snr,
        threshold=beam.threshold,
        low_hz=beam.low_hz,
        high_hz=beam.high_hz,
        component="vertical",
        backazimuth_deg=fk.backazimuth_deg,
        backazimuth_uncertainty_deg=None if turn_deg is None else math.hypot(turn_deg, _LEAST_BACKAZIMUTH_ERROR_DEG),
        slowness_s_per_km=fk.slowness_s_per_km,
        slowness_uncertainty_s_per_km=math.hypot(fk.slowness_uncertainty_s_per_km, _LEAST_SLOWNESS_ERROR_S_PER_KM),
        relative_power=float(fk.relative_power),
        fk_quality=fk.quality,
        period_s=onset.period_s,
        amplitude_nm=onset.size / float(np.mean(gains)) if gains and not clipped.any() else None,
        phase_class=PhaseClass.NOISE if beam.noise else phase_class,
        flags=(*flags, *["clipped"] * bool(clipped.any())),
    )
