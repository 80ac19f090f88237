"""The noise of each channel, read for 30 s in every two minutes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.waveforms.epochs import epochs_of, setting_at
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE
from processing.waveforms.fourier import hann
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.response import Response
from processing.waveforms.sensors import is_seismic
from processing.waveforms.trace import Trace
from processing.waveforms.useful import useful_samples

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
        flawless = useful_samples(trace.samples, rate_hz).all()
        readings = {
            cell: trace.samples[firsts[cell] : firsts[cell] + length]
            for cell in np.flatnonzero((firsts >= 0) & (firsts + length <= len(trace.samples)))
        }
        readings = {cell: one for cell, one in readings.items() if flawless or useful_samples(one, rate_hz).all()}
        epochs, by_epochs = epochs_of(trace, metadata.channels), defaultdict(list)
        for cell in readings:
            open_epochs = tuple(epoch.start_s <= times_s[cell] < epoch.end_s for epoch in epochs)
            by_epochs[open_epochs].append(cell)
        for chosen in by_epochs.values():
            setting = setting_at(trace, epochs, times_s[chosen[0]])
            key = channel_name(trace), GROUND_UNIT if setting.response else RAW_UNIT, setting.vertical
            found[key][:, chosen] = _band_rms(np.array([readings[cell] for cell in chosen]), rate_hz, setting.response)
    return dict(found)


def _band_rms(readings: NDArray, rate_hz: float, response: Response | None) -> NDArray:
    length = readings.shape[1]
    taper, frequencies_hz = _taper(length), fft.rfftfreq(length, 1 / rate_hz)
    spectra = fft.rfft((readings - readings.mean(axis=1, keepdims=True, dtype=float)) * taper)
    levels = np.full((len(NOISE_BANDS_HZ), len(readings)), np.nan)
    for number, (low_hz, high_hz) in enumerate(NOISE_BANDS_HZ):
        if high_hz <= 1.001 * HIGHEST_NYQUIST_SHARE * rate_hz / 2:
            inside = (frequencies_hz > low_hz - 1e-3) & (frequencies_hz < high_hz - 1e-3)
            band_hz = frequencies_hz[inside]
            gain = np.abs(response.counts_per_nm(band_hz)) / (2 * math.pi * band_hz) if response else 1.0
            power = np.square(np.abs(spectra[:, inside]) / gain).sum(axis=1)
            levels[number] = np.sqrt(2 * power / (length * np.square(taper).sum()))
    return levels


@lru_cache(maxsize=8)
def _taper(length: int) -> NDArray:
    return hann(length)
