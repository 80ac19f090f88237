"""The noise of each channel, read for 30 s in every two minutes."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.kernels import kernel
from processing.waveforms.epochs import epochs_of, setting_at
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE
from processing.waveforms.fourier import hann
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.response import Response
from processing.waveforms.screens import as_screened, may_be_useless
from processing.waveforms.sensors import is_seismic
from processing.waveforms.trace import Trace
from processing.waveforms.useful import FILL_VALUE, shortest_flat_run, useful_samples

NOISE_STEP_S = 120
READING_S = 30
# Those of teleseismic P waves, and of regional phases.
NOISE_BANDS_HZ = ((0.8, 2.0), (2.0, 4.5))
GROUND_UNIT, RAW_UNIT = "nm/s", "counts"


def channel_name(trace: Trace) -> str:
    """Data with a network code and data without are one channel."""
    return f"{trace.site}.{trace.location}.{trace.channel}"


def channel_noise(
    traces: Sequence[Trace], metadata: StationMetadata, cells: range
) -> dict[tuple[str, str, bool], NDArray]:
    """By channel, unit and whether it is vertical: the rms as [band, cell]. Cell i begins at i * NOISE_STEP_S.

    It is NaN where a reading has a gap or is flat, and in a band that the channel is too slow for. A channel's own
    samples are read, and no mask that compares it with others applies: a loud channel must show as loud.
    """
    found: dict[tuple[str, str, bool], NDArray] = defaultdict(
        lambda: np.full((len(NOISE_BANDS_HZ), len(cells)), np.nan)
    )
    times_s = np.array(cells) * float(NOISE_STEP_S)
    for trace in traces:
        rate_hz = trace.sampling_rate_hz
        if not is_seismic(trace.channel, rate_hz):
            continue
        length, firsts = round(READING_S * rate_hz), np.ceil((times_s - trace.start_s) * rate_hz - 1e-3).astype(int)
        samples = as_screened(trace.samples)
        inside = np.flatnonzero((firsts >= 0) & (firsts + length <= len(samples))).tolist()
        if may_be_useless(samples, FILL_VALUE, shortest_flat_run(rate_hz)):
            inside = [cell for cell in inside if useful_samples(samples[firsts[cell] :][:length], rate_hz).all()]
        epochs = epochs_of(trace, metadata.channels)
        changes_s = sorted(time_s for epoch in epochs for time_s in (epoch.start_s, epoch.end_s))
        periods = np.searchsorted(changes_s, times_s, "right").tolist()
        for _, group in itertools.groupby(inside, periods.__getitem__):
            chosen = np.array(list(group))
            setting = setting_at(trace, epochs, times_s[chosen[0]])
            key = channel_name(trace), GROUND_UNIT if setting.response else RAW_UNIT, setting.vertical
            readings = take_readings(samples, firsts[chosen], _taper(length))
            found[key][:, chosen] = _band_rms(readings, rate_hz, setting.response)
    return dict(found)


@kernel
def take_readings(samples: NDArray, firsts: NDArray, taper: NDArray) -> NDArray:
    """Each is tapered, and loses its mean first, so that a float32 can hold it."""
    readings = np.empty((len(firsts), len(taper)), np.float32)
    for number in range(len(firsts)):
        given, total = samples[firsts[number] :], 0.0
        for i in range(len(taper)):
            total += given[i]
        for i in range(len(taper)):
            readings[number, i] = (given[i] - total / len(taper)) * taper[i]
    return readings


def _band_rms(readings: NDArray, rate_hz: float, response: Response | None) -> NDArray:
    weights = _band_weights(readings.shape[1], rate_hz, response.shape if response else None)
    powers = np.square(np.abs(fft.rfft(readings)[:, : weights.shape[1]]), dtype=float)
    return np.sqrt(weights @ powers.T) / (abs(response.sensitivity) if response else 1.0)


@lru_cache(maxsize=64)
def _band_weights(length: int, rate_hz: float, shape: Response | None) -> NDArray:
    """As [band, frequency]: what turns the power of a tapered reading into a mean square. NaN if it is too slow."""
    frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)
    frequencies_hz = frequencies_hz[frequencies_hz < np.max(NOISE_BANDS_HZ)]
    weights = np.full((len(NOISE_BANDS_HZ), len(frequencies_hz)), np.nan)
    for row, (low_hz, high_hz) in zip(weights, NOISE_BANDS_HZ, strict=True):
        if high_hz <= 1.001 * HIGHEST_NYQUIST_SHARE * rate_hz / 2:
            inside = (frequencies_hz > low_hz - 1e-3) & (frequencies_hz < high_hz - 1e-3)
            band_hz = frequencies_hz[inside]
            gain = np.abs(shape.counts_per_nm(band_hz)) / (2 * math.pi * band_hz) if shape else 1.0
            row[:], row[inside] = 0, 2 / (gain**2 * length * np.square(_taper(length)).sum())
    return weights


@lru_cache(maxsize=8)
def _taper(length: int) -> NDArray:
    return hann(length)
