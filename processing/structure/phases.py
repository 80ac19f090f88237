"""The phase delay of one train from one station to the next, but for whole cycles.

As in Meier et al. (2004), it is the phase of the cross-correlation, windowed at each period around its peak. Here that
is done by smoothing the cross-spectrum after a phase-matched filter, so that dispersion biases nothing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.structure.parameters import FINE_PERIODS_S, RULES, STEPS_PER_PERIOD, Wave
from processing.structure.references import group_limits_km_s
from processing.structure.sensor_codes import sensor_rank
from processing.structure.trains import (
    FREQUENCIES_HZ,
    SIZE,
    SMOOTHING_SHARE,
    Train,
    UnusableError,
    smoothing_weights,
    windows_s,
)
from processing.waveforms.useful import true_runs

_FINE_HZ = 1 / FINE_PERIODS_S
_SLOWER, _FASTER = 0.75, 1.2  # A short path is less of an average than the way from the source.
_SHORTEST_RUN = 2 * STEPS_PER_PERIOD
# Two unknown broadband sensors differ by about as much as one of 120 s and one of 240 s.
_UNKNOWN_SENSOR_RAD_PER_S = 0.005


@dataclass(frozen=True, kw_only=True, eq=False)
class Delay:
    """At the fine periods. Within each of `runs`, (start, stop) indices, the phase is sound and continuous.

    `error_rad` is this event's own. `bias_rad` is what a missing response may add to every event alike.
    """

    wave: Wave
    travelled_km: float
    phase_rad: NDArray
    error_rad: NDArray
    bias_rad: NDArray
    runs: list[tuple[int, int]]


def measure_delay(near: Train, far: Train, wave: Wave, travelled_km: float) -> Delay:
    snr = np.minimum(near.snr, far.snr).astype(float)
    long_enough = travelled_km >= RULES.least_path_wavelengths * 3.9 * FINE_PERIODS_S
    if not _runs(strong := (snr >= RULES.least_snr) & long_enough):
        best = snr[long_enough].max(initial=0)
        message = f"the signal level is not {RULES.least_snr:g} times the noise in any wide band"
        raise UnusableError("signal", f"{message} (the best is {best:.1f})")
    weights, (first, second) = smoothing_weights(), (_whitened(one.spectrum) for one in (near, far))
    cross = first * second.conj() * np.exp(1j * _corrections_rad(near, far))
    model_rad = _group_phase_rad(cross, wave, travelled_km)
    at_periods_rad = np.interp(_FINE_HZ, FREQUENCIES_HZ, model_rad)
    left_rad = np.zeros(len(_FINE_HZ))
    for _ in range(2):
        matched = cross * np.exp(-1j * (model_rad + np.interp(FREQUENCIES_HZ, _FINE_HZ[::-1], left_rad[::-1])))
        smooth = weights @ matched.real + 1j * (weights @ matched.imag)
        left_rad = np.unwrap(left_rad + np.angle(smooth))
    coherence = np.abs(smooth) / np.sqrt((weights @ np.abs(first) ** 2) * (weights @ np.abs(second) ** 2))
    phase_rad = at_periods_rad + left_rad
    sound = strong & (coherence >= RULES.least_coherence) & _smooth(phase_rad, wave, travelled_km)
    if not (runs := _runs(sound)):
        raise UnusableError("coherence", "the trains at the two stations are not alike in any wide band")
    opens, closes, _ = windows_s(wave, near.distance_km, FINE_PERIODS_S)
    independent = np.maximum(1, 2 * np.sqrt(np.pi) * SMOOTHING_SHARE * _FINE_HZ * (closes - opens))
    from_noise = sum(1 / np.maximum(one.snr.astype(float), 1) ** 2 for one in (near, far))
    unlike = 1 / np.maximum(coherence, 0.1) ** 2 - 1
    # What makes the trains unlike is mostly a second arrival, which does not average out as noise does.
    error_rad = np.sqrt((from_noise / independent + unlike / np.minimum(independent, 2)) / 2)
    unknown = near.sensor_phase_rad is None or far.sensor_phase_rad is None
    bias_rad = unknown * _UNKNOWN_SENSOR_RAD_PER_S * FINE_PERIODS_S
    return Delay(
        wave=wave, travelled_km=travelled_km, phase_rad=phase_rad, error_rad=error_rad, bias_rad=bias_rad, runs=runs
    )


def _runs(sound: NDArray) -> list[tuple[int, int]]:
    """Those worth having, if one of them is wide."""
    runs = [(start, stop) for start, stop in true_runs(sound).tolist() if stop - start >= _SHORTEST_RUN]
    wide = any(FINE_PERIODS_S[stop - 1] >= RULES.least_band_ratio * FINE_PERIODS_S[start] for start, stop in runs)
    return runs if wide else []


def _whitened(spectrum: NDArray) -> NDArray:
    level = np.sqrt(smoothing_weights() @ np.abs(spectrum).astype(float) ** 2)
    return spectrum / np.maximum(np.interp(FREQUENCIES_HZ, _FINE_HZ[::-1], level[::-1]), 1e-20)


def _corrections_rad(near: Train, far: Train) -> NDArray:
    """For the start times, and for a response that only one station has: the other's is likelier the same than flat."""
    shift_rad = 2 * np.pi * FREQUENCIES_HZ * (far.start_s - near.start_s)
    if near.sensor_phase_rad is not None and far.sensor_phase_rad is not None:
        return shift_rad
    if len({sensor_rank(one.sensor.rpartition(".")[2]) for one in (near, far)}) > 1:
        message = f"{near.sensor} and {far.sensor} are different kinds of sensor, and a response is missing"
        raise UnusableError("response", message)
    first, second = (0 if one.sensor_phase_rad is None else one.sensor_phase_rad for one in (near, far))
    return shift_rad + first - second


def _group_phase_rad(cross: NDArray, wave: Wave, travelled_km: float) -> NDArray:
    """The phase that the lags of the correlation's peaks add up to, at FREQUENCIES_HZ."""
    every = slice(None, None, STEPS_PER_PERIOD)
    envelopes = np.abs(fft.fft(smoothing_weights()[every] * cross))
    lags_s = np.arange(len(cross)) * SIZE / len(cross)
    slowest_km_s, fastest_km_s = (one[:, None] for one in group_limits_km_s(wave, FINE_PERIODS_S[every]))
    earliest_s, latest_s = travelled_km / (_FASTER * fastest_km_s), travelled_km / (_SLOWER * slowest_km_s)
    envelopes *= (lags_s >= earliest_s - lags_s[1]) & (lags_s <= latest_s + lags_s[1])
    peaks_s = (envelopes**16 @ lags_s) / np.maximum((envelopes**16).sum(axis=1), 1e-300)
    return 2 * np.pi / SIZE * np.cumsum(np.interp(1 / FREQUENCIES_HZ, FINE_PERIODS_S[every], peaks_s))


def _smooth(phase_rad: NDArray, wave: Wave, travelled_km: float) -> NDArray:
    """False where the phase jumps, as it does at a hole in the spectrum: its slope is no possible group delay."""
    lags_s = np.gradient(phase_rad, 2 * np.pi * _FINE_HZ)
    slowest_km_s, fastest_km_s = group_limits_km_s(wave, FINE_PERIODS_S)
    spare_s = 0.15 * FINE_PERIODS_S
    return (lags_s >= travelled_km / (_FASTER * fastest_km_s) - spare_s) & (
        lags_s <= travelled_km / (_SLOWER * slowest_km_s) + spare_s
    )
