"""Threshold monitoring: how large an event at a target can have been, and how small a one the network would detect.

After Ringdal and Kværna (1989). Each station gives the magnitude that its beams' levels would stand for, were they
all due to an event at the target. Noise and other events only add to them, so the true magnitude lies below.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import special

from processing.detection.coverage import steering_loss_db
from processing.earth.geodesy import KM_PER_DEG, distance_and_azimuth
from processing.earth.models import EarthModel, earth_model
from processing.earth.travel_times import slowness_s_per_km, travel_time_s
from processing.source.amplitudes import wood_anderson
from processing.source.magnitudes import BODY_WAVE_RANGE_DEG, LocalScale, body_wave_magnitude
from processing.waveforms.geometry import aperture_km

STEP_S = 5
CONFIDENCE = 0.9
SIGMA, DETECTION_SIGMA = 0.2, 0.3
# The formula takes all errors as independent. But an event's spectrum shifts every station alike, and with many
# stations the limit would sink below its magnitude. So this is added to each. One wave alone then has a sigma of 0.32.
SHARED_ERROR = 0.15
REGIONAL_BAND_HZ, TELESEISMIC_BAND_HZ = (2.0, 4.5), (0.8, 2.0)

# The largest swing of a burst over its largest mean size in a second, and what the band leaves out of ML's amplitude.
_PEAK_OVER_STA, _OUT_OF_BAND = 2.0, 1.4
# An earthquake's first P is about this much weaker than its S. A blast's is stronger, which only raises the limit.
_S_OVER_P = 8.0
_HORIZONTAL_OVER_VERTICAL = 1.6
_COHERENT_APERTURE_KM = 5.0
# How far a wave's slowness lies from the model's, at a small array and at one that teleseisms are coherent across.
_MISSTEERING_S_PER_KM = {"P": 0.015, "S": 0.04, "teleseism": 0.003}
_EARLY_S, _LATE_S, _MODEL_ERROR = 2.0, 5.0, 0.02
_SLOWEST_LG_KM_S = 3.0
_DETECTION_SNR = 4.0
_MEAN_SIZE_OVER_RMS = math.sqrt(2 / math.pi)
_HALVINGS = 14


@dataclass(frozen=True, kw_only=True)
class Target:
    """`model` and `scale` are those of its region."""

    latitude: float
    longitude: float
    radius_km: float
    model: EarthModel
    scale: LocalScale


@dataclass(frozen=True, kw_only=True)
class TargetBeam:
    """One phase from a target at one station. It arrives within `travel_s` of the origin time.

    The logarithm of its STA in nm, plus `correction`, is a magnitude. Beams of one `wave` make one estimate.
    """

    phase: str
    wave: str
    magnitude_type: str
    band_hz: tuple[float, float]
    coherent: bool
    backazimuth_deg: float
    slowness_s_per_km: float
    travel_s: tuple[float, float]
    correction: float


def target_beams(target: Target, latitude: float, longitude: float, offsets_km: NDArray) -> list[TargetBeam]:
    """For a station with elements at these offsets. None where neither ML nor mb is defined, or the target is too near.

    ML is read on the larger of Sn and Lg, and so is S here: where Lg is blocked, its absence must not lower the limit.
    """
    distance_km, backazimuth_deg = map(
        float, distance_and_azimuth(latitude, longitude, target.latitude, target.longitude)
    )
    if is_too_near(distance_km, offsets_km):
        return []
    regional = target.scale.reaches(distance_km, 0.0)
    if not regional and not BODY_WAVE_RANGE_DEG[0] <= distance_km / KM_PER_DEG <= BODY_WAVE_RANGE_DEG[1]:
        return []
    model, band_hz = (target.model, REGIONAL_BAND_HZ) if regional else (earth_model("ak135"), TELESEISMIC_BAND_HZ)
    coherent, beams = not regional or is_coherent(offsets_km), []
    for phase in ("P", "S", "Lg") if regional else ("P",):
        wave = "P" if phase == "P" else "S"
        time_s, slowness = (float(of(model, phase, distance_km)) for of in (travel_time_s, slowness_s_per_km))
        if not math.isfinite(time_s):
            continue
        slack_s = target.radius_km * slowness + _MODEL_ERROR * min(time_s, 200.0)
        last_s = max(distance_km / _SLOWEST_LG_KM_S, time_s + slack_s) if phase == "Lg" else time_s + slack_s
        if regional:
            correction = _local_correction(target.scale, distance_km, wave)
        else:
            correction = body_wave_magnitude(_PEAK_OVER_STA, 1 / centre_hz(band_hz), distance_km / KM_PER_DEG, 0.0)
        if coherent:
            correction += _beam_loss(offsets_km, band_hz, _MISSTEERING_S_PER_KM[wave if regional else "teleseism"])
        beams.append(
            TargetBeam(
                phase=phase,
                wave=wave,
                magnitude_type="ML" if regional else "mb",
                band_hz=band_hz,
                coherent=coherent,
                backazimuth_deg=round(backazimuth_deg, 3),
                slowness_s_per_km=round(slowness, 5),
                travel_s=(round(max(time_s - slack_s - _EARLY_S, 0.0), 2), round(last_s + _LATE_S, 2)),
                correction=round(correction, 3),
            )
        )
    return beams


def is_too_near(distance_km: float, offsets_km: NDArray) -> bool:
    """Within an aperture no wave is plane, and most elements are farther off than the centre: the limit would sink."""
    return distance_km < aperture_km(offsets_km)


def is_coherent(offsets_km: NDArray) -> bool:
    """Whether regional waves look alike across the array."""
    return aperture_km(offsets_km) <= _COHERENT_APERTURE_KM


def centre_hz(band_hz: tuple[float, float]) -> float:
    return math.sqrt(band_hz[0] * band_hz[1])


def _local_correction(scale: LocalScale, distance_km: float, wave: str) -> float:
    amplitude_nm = _PEAK_OVER_STA * _OUT_OF_BAND * float(abs(wood_anderson(np.array(centre_hz(REGIONAL_BAND_HZ)))))
    amplitude_nm *= _S_OVER_P if wave == "P" else 1.0
    amplitude_nm *= _HORIZONTAL_OVER_VERTICAL if scale.component == "horizontal" else 1.0
    return scale.magnitude(amplitude_nm, distance_km, 0.0)


def _beam_loss(offsets_km: NDArray, band_hz: tuple[float, float], error_s_per_km: float) -> float:
    """In magnitude units."""
    angles = np.arange(4) * np.pi / 4
    errors = error_s_per_km * np.column_stack([np.sin(angles), np.cos(angles)])
    return float(steering_loss_db(offsets_km, *band_hz, errors).mean()) / 20


def cells_needed(beams: Sequence[TargetBeam], origins: range) -> range:
    """The cells of arrival time that bear on these cells of origin time. Cell i begins at i * STEP_S."""
    return range(origins.start, origins.stop + math.ceil(max(beam.travel_s[1] for beam in beams) / STEP_S))


def wave_magnitudes(beams: Sequence[TargetBeam], levels: Mapping[str, NDArray], count: int) -> dict[str, NDArray]:
    """By wave, for `count` cells of origin time, from each phase's levels over `cells_needed`.

    It is NaN wherever any part of the time in which the wave could arrive has no level.
    """
    found: dict[str, NDArray] = {}
    for beam in beams:
        first, last = math.floor(beam.travel_s[0] / STEP_S), math.ceil(beam.travel_s[1] / STEP_S)
        highest = sliding_window_view(levels[beam.phase][first : last + count], last - first + 1).max(axis=1)
        found[beam.wave] = np.maximum(found.get(beam.wave, -np.inf), highest + beam.correction)
    return found


def upper_limit(magnitudes: ArrayLike, sigmas: ArrayLike) -> NDArray:
    """The m at which 1 - prod(1 - Phi((m - a) / sigma)) is 90%, for each column of a. NaN is left out."""
    return detectable_magnitude(magnitudes, sigmas, 1)


def detectable_magnitude(thresholds: ArrayLike, sigmas: ArrayLike, least: int) -> NDArray:
    """The magnitude that passes at least `least` of each column's thresholds with 90% probability.

    NaN if the column has too few that are not NaN.
    """
    known = np.nan_to_num(np.asarray(thresholds, dtype=np.float32), nan=np.inf, posinf=np.inf)
    if len(known) < least:
        return np.full(known.shape[1:], np.nan)
    spread = np.broadcast_to(np.asarray(sigmas, dtype=np.float32), len(known))
    deciding = np.partition(known, least - 1, axis=0)[least - 1]
    middle, step = np.where(np.isfinite(deciding), deciding, 0), 2 * float(spread.max())
    for _ in range(_HALVINGS):
        # The chances that exactly 0, 1, ... of the thresholds so far are passed.
        chances = np.zeros((least, *middle.shape), dtype=np.float32)
        chances[0] = 1
        for row, sigma in zip(known, spread, strict=True):
            passed = chances * special.ndtr((middle - row) / sigma)
            chances -= passed
            chances[1:] += passed[:-1]
        middle = middle + np.where(chances.sum(axis=0) > 1 - CONFIDENCE, step, -step).astype(np.float32)
        step /= 2
    return np.where(np.isfinite(deciding), middle, np.nan).astype(float)


def detection_thresholds(
    scale: LocalScale, distances_km: NDArray, noise_nm_s: float, channels: int, offsets_km: NDArray
) -> NDArray:
    """The ML whose P wave reaches the detector's threshold, given the channels' rms noise in the regional band.

    A small array's beam is taken to lower the noise by the root of its number of channels. NaN beyond the scale.
    """
    sta_nm = _MEAN_SIZE_OVER_RMS * noise_nm_s / (2 * math.pi * centre_hz(REGIONAL_BAND_HZ))
    level = math.log10(_DETECTION_SNR * sta_nm)
    if is_coherent(offsets_km):
        level += _beam_loss(offsets_km, REGIONAL_BAND_HZ, _MISSTEERING_S_PER_KM["P"]) - math.log10(channels) / 2
    knots_km = np.geomspace(1.0, scale.farthest_km, 100)
    corrections = [_local_correction(scale, knot_km, "P") for knot_km in knots_km]
    return level + np.interp(distances_km, knots_km, corrections, right=np.nan)
