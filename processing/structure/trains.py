"""The spectrum of one event's surface wave at one station, and how far it stands above the noise.

A train needs no second station, so it is measured once and serves every path that ends there.
"""

import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import fft

from processing.earth.geodesy import azimuth_difference_deg, distance_and_azimuth, wrap_axis_turn_deg
from processing.structure.geometry import Place
from processing.structure.parameters import FINE_PERIODS_S, PERIODS_S, RULES, Wave
from processing.structure.records import Motion, ground_motion, velocity_response
from processing.structure.references import group_limits_km_s
from processing.waveforms.gridding import Grid
from processing.waveforms.response import Response
from processing.waveforms.sensors import Sensor

SIZE = 4096  # Seconds. The longest train fits.
BINS = slice(12, 524)
FREQUENCIES_HZ = fft.rfftfreq(SIZE)[BINS]
SMOOTHING_SHARE = 0.08

_NOISE_S, _SHORTEST_NOISE_S, _LEAST_NOISE_PERIODS = 1200, 100, 2.0
_AFTER_S = 600
_NOISE_SMOOTHING_SHARE = 0.2
_POLARIZATION_HZ = (1 / 60, 1 / 18)
_LEAST_POLARIZATION, _MOST_TURN_DEG = 0.8, 20.0


class UnusableError(Exception):
    """An event gives no measurement. `reason` is one word, and the message tells more."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


@dataclass(frozen=True, kw_only=True, eq=False)
class Train:
    """`spectrum` is at FREQUENCIES_HZ, with time counted from `start_s`. `snr` is at the fine periods, and 0 where the
    record does not cover the train. `sensor_phase_rad` is what poles and zeros took out, or None if they are unknown.
    `turn_deg` is how far the horizontals had to be turned to agree with the Rayleigh wave.
    """

    sensor: str
    position: Place
    start_s: float
    distance_km: float
    spectrum: NDArray = field(repr=False)
    snr: NDArray = field(repr=False)
    sensor_phase_rad: NDArray | None = field(repr=False)
    turn_deg: float | None = None


def train_span_s(origin_s: float, distance_km: float) -> tuple[float, float]:
    """What to read: noise before the first P wave, and the slowest train with some time after it."""
    return origin_s + _before_p_s(distance_km) - _NOISE_S, origin_s + distance_km / 2.4 + _AFTER_S


def windows_s(wave: Wave, distance_km: float, periods_s: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """For each period: when its window opens and closes after the origin, and how long it takes to do so."""
    slowest_km_s, fastest_km_s = group_limits_km_s(wave, periods_s)
    spare_s = 10 + 0.25 * periods_s
    return distance_km / fastest_km_s - spare_s, distance_km / slowest_km_s + spare_s, 20 + periods_s


@cache
def smoothing_weights(share: float = SMOOTHING_SHARE) -> NDArray:
    """Gaussians as [fine period, frequency], each with a sum of 1."""
    weights = np.exp(-0.5 * ((np.outer(FINE_PERIODS_S, FREQUENCIES_HZ) - 1) / share) ** 2)
    weights[weights < 1e-4] = 0
    return weights / weights.sum(axis=1, keepdims=True)


def measure_train(sensor: Sensor, wave: Wave, origin_s: float, epicentre: Place) -> Train:
    """Rayleigh waves are taken from the vertical, and Love waves from the transverse component."""
    site = sensor.site
    distance_km, backazimuth_deg = map(float, distance_and_azimuth(site.latitude, site.longitude, *epicentre))
    first_s, last_s = map(math.floor, train_span_s(origin_s, distance_km))
    grid = Grid(first_index=first_s, length=last_s - first_s, rate_hz=1.0)
    origin, middle_s = origin_s - first_s, origin_s + distance_km / 3.5
    if (motion := ground_motion(sensor, wave, grid, middle_s)) is None:
        lacking = "vertical channel" if wave == "rayleigh" else "pair of horizontal channels"
        raise UnusableError("data", f"{site.code} has no {lacking} at that time")
    spectra, covered, durations_s = _windowed(motion, wave, origin, distance_km)
    if not covered.any():
        raise UnusableError("data", f"{site.code} has a gap, a spike or clipping in the train, or its record is short")
    weights, turn_deg = np.ones(1), None
    if wave == "love":
        turn_deg = _turn_deg(
            motion, ground_motion(sensor, "rayleigh", grid, middle_s), origin, distance_km, backazimuth_deg
        )
        if turn_deg is None and not motion.oriented:
            message = f"the horizontals of {site.code} have no azimuth, and the Rayleigh wave is too weak to give it"
            raise UnusableError("orientation", message)
        angle = math.radians(backazimuth_deg + (turn_deg or 0.0))
        weights = np.array([math.sin(angle), -math.cos(angle)])
    spectrum = weights @ spectra
    noise = _noise_density(weights @ motion.values, motion.runs, wave, origin, distance_km)
    if not np.isfinite(noise[covered]).any():
        raise UnusableError("data", f"the record of {site.code} has no noise before or after the train to compare with")
    with np.errstate(divide="ignore", invalid="ignore"):
        snr = np.sqrt(smoothing_weights() @ np.abs(spectrum) ** 2 / (noise * durations_s))
    return Train(
        sensor=sensor.name,
        position=motion.position,
        start_s=first_s,
        distance_km=distance_km,
        spectrum=(spectrum / (np.abs(spectrum).max() or 1.0)).astype(np.complex64),
        snr=np.where(covered, np.nan_to_num(snr, posinf=1e6), 0).astype(np.float32),
        sensor_phase_rad=_sensor_phase_rad(motion.response),
        turn_deg=turn_deg,
    )


def _before_p_s(distance_km: float) -> float:
    """A little less than the time of the first P wave from a shallow source."""
    return distance_km / (8.3 + distance_km / 1900) - 10


def _windowed(motion: Motion, wave: Wave, origin: float, distance_km: float) -> tuple[NDArray, NDArray, NDArray]:
    """Each row's spectrum, with each frequency cut to its own window. Then, for the fine periods, whether one faultless
    run holds all of that window, and its length.
    """
    opens, closes, ramps = windows_s(wave, distance_km, FINE_PERIODS_S)
    holds = (motion.runs[:, :1] <= origin + opens) & (motion.runs[:, 1:] >= origin + closes)
    holds &= distance_km >= RULES.least_event_wavelengths * 4.0 * FINE_PERIODS_S
    durations_s = closes - opens + 0.75 * ramps
    if not holds.any():
        return np.zeros((len(motion.values), len(FREQUENCIES_HZ))), np.zeros(len(opens), dtype=bool), durations_s
    best = holds.sum(axis=1).argmax()
    opens, closes, ramps = (one[:, None] for one in windows_s(wave, distance_km, PERIODS_S))
    start = max(motion.runs[best, 0], math.floor(origin + (opens - ramps).min()))
    stop = min(motion.runs[best, 1], math.ceil(origin + (closes + ramps).max()), start + SIZE)
    times_s = np.arange(start, stop) - origin
    # Where the run ends early, the window closes sooner.
    rising = 1 + (times_s - opens) / np.clip(opens - times_s[0], 1, ramps)
    falling = 1 + (closes - times_s) / np.clip(times_s[-1] - closes, 1, ramps)
    windows = np.sin(np.pi / 2 * np.clip(np.minimum(rising, falling), 0, 1)) ** 2
    bands = fft.rfft(motion.values[:, None, start:stop] * windows, SIZE)[..., BINS]
    return (bands * _band_shares()).sum(axis=1) * np.exp(-2j * np.pi * FREQUENCIES_HZ * start), holds[best], durations_s


@cache
def _band_shares() -> NDArray:
    return np.array([np.interp(1 / FREQUENCIES_HZ, PERIODS_S, row) for row in np.eye(len(PERIODS_S))])


def _noise_density(values: NDArray, runs: NDArray, wave: Wave, origin: float, distance_km: float) -> NDArray:
    """Power per second at the fine periods, from before the P wave. Where too little was recorded then, body waves or
    coda have to count as noise. NaN where nothing is long enough.
    """
    opens, closes, _ = windows_s(wave, distance_km, PERIODS_S)
    stretches = (0, origin + _before_p_s(distance_km)), (0, origin + opens.min()), (origin + closes.max(), len(values))
    densities = np.full((len(stretches), len(FINE_PERIODS_S)), np.nan)
    for density, (from_s, to_s) in zip(densities, stretches, strict=True):
        start, stop = max(np.clip(runs, round(from_s), round(to_s)).tolist(), key=lambda run: run[1] - run[0])
        if (length := min(stop - start, SIZE)) >= _SHORTEST_NOISE_S:
            taper = scipy.signal.windows.tukey(length, 0.6)
            power = np.abs(fft.rfft(values[stop - length : stop] * taper, SIZE)[BINS]) ** 2 / (taper**2).sum()
            held = length >= _LEAST_NOISE_PERIODS * FINE_PERIODS_S
            narrow, wide = (smoothing_weights(share) @ power for share in (SMOOTHING_SHARE, _NOISE_SMOOTHING_SHARE))
            density[held] = np.maximum(narrow, wide)[held]  # A few cycles of noise may be quiet by chance.
    return np.where(np.isfinite(densities[0]), densities[0], np.fmin(densities[1], densities[2]))


def _turn_deg(
    level: Motion, up: Motion | None, origin: float, distance_km: float, backazimuth_deg: float
) -> float | None:
    """How far the direction of a clear Rayleigh wave is from the back-azimuth, if too far to be the Earth's doing."""
    if up is None:
        return None
    (horizontals, held, _), ((vertical,), also_held, _) = (
        _windowed(motion, "rayleigh", origin, distance_km) for motion in (level, up)
    )
    band = (_POLARIZATION_HZ[0] <= FREQUENCIES_HZ) & (_POLARIZATION_HZ[1] >= FREQUENCIES_HZ)
    band &= np.interp(1 / FREQUENCIES_HZ, FINE_PERIODS_S, held & also_held) == 1
    if band.sum() < 40:
        return None
    # The motion is retrograde: towards the source, it is a quarter of a cycle behind the vertical.
    horizontals, towards = horizontals[:, band], -1j * vertical[band]
    direction = (horizontals @ towards.conj()).real
    radial = direction @ horizontals
    if (radial @ towards.conj()).real <= _LEAST_POLARIZATION * np.linalg.norm(radial) * np.linalg.norm(towards):
        return None
    turn_deg = float(azimuth_difference_deg(math.degrees(math.atan2(direction[1], direction[0])), backazimuth_deg))
    if not level.oriented:
        return turn_deg
    turn_deg = wrap_axis_turn_deg(turn_deg)  # Half a turn may be the vertical's fault. The pair of stations will tell.
    return turn_deg if abs(turn_deg) > _MOST_TURN_DEG else None


def _sensor_phase_rad(response: Response | None) -> NDArray | None:
    if response is None or not response.poles_rad_s:
        return None
    flat = Response(sensitivity=response.sensitivity, unit="m/s**2" if response.unit == "m/s**2" else "m/s")
    shape = velocity_response(response, FREQUENCIES_HZ) / velocity_response(flat, FREQUENCIES_HZ)
    return np.angle(shape).astype(np.float32)
