"""The amplitude that Ms rests on: the largest vertical displacement of an f-k beam at a period of 18 to 22 s."""

import math
from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import fft, ndimage

from processing.source.amplitudes import Amplitude
from processing.source.surface_magnitude import PERIOD_RANGE_S, REFERENCE_PERIOD_S
from processing.waveforms.block import Block
from processing.waveforms.filters import BandFilter, band_filter
from processing.waveforms.steering import Excerpt, filtered_rows

# The narrower band is for waves that ocean microseisms drown in the wider. It reads a short train a little low.
_BANDS_HZ = ((1 / 28, 1 / 14), (1 / 24, 1 / 16.7))
_ORDER = 3
_LEAST_SNR = 3.0
_LEAST_NOISE_S = 200.0
_LEAST_RELATIVE_POWER = 0.5
_LEAST_RECORDED_SHARE = 0.9
_RMS_PER_MEDIAN = 1 / math.sqrt(math.log(2))  # Of the envelope of Gaussian noise.


def surface_wave_amplitude(
    block: Block, elements: tuple[str, ...], window_s: tuple[float, float], vector_s_per_km: NDArray, notes: list[str]
) -> Amplitude | None:
    """`snr` is its ratio to the rms envelope of the beam before the window. `notes` gets the reason for a None."""
    middle_s, rows = sum(window_s) / 2, block.select("Z", elements, _BANDS_HZ[0][1])
    gains = {int(row): block.rows[row].units_per_nm(middle_s, 1 / REFERENCE_PERIOD_S) for row in rows}
    calibrated = np.array([row for row, gain in gains.items() if gain], dtype=np.int64)
    clipped = block.clipped[calibrated, max(block.index_at(window_s[0]), 0) : max(block.index_at(window_s[1]), 0)]
    sound = calibrated[~clipped.any(axis=1)]
    if not len(sound) or 2 * len(sound) < len(calibrated):
        notes.append("its channels are clipped" if len(calibrated) else "it has no calibration")
        return None
    units_per_nm = np.array([gains[row] for row in sound])
    for band_hz in _BANDS_HZ:
        band = band_filter(*band_hz, _ORDER, block.sampling_rate_hz)
        delay_s = _group_delay_s(band)
        traces = filtered_rows(block, sound, band, block.start_s, window_s[1] + delay_s + 3 * REFERENCE_PERIOD_S)
        traces = replace(traces, start_s=traces.start_s - delay_s, samples=traces.samples / units_per_nm[:, None])
        found = _largest(traces.aligned(vector_s_per_km), window_s, band)
        if isinstance(found, Amplitude):
            assert found.period_s is not None
            at_period = np.array([block.rows[row].units_per_nm(middle_s, 1 / found.period_s) for row in sound])
            gain = band.gain(1 / found.period_s) * float(np.mean(at_period / units_per_nm))
            return replace(found, amplitude_nm=found.amplitude_nm / gain)
    notes.append(str(found))
    return None


def _largest(aligned: Excerpt, window_s: tuple[float, float], band: BandFilter) -> Amplitude | str:
    """As it comes out of the filter. The envelope stands for the swings, which a sample seldom meets at their top."""
    rate_hz, span, counts = aligned.sampling_rate_hz, aligned.span(*window_s), aligned.valid.sum(axis=0)
    live = 2 * counts >= max(counts.max(initial=0), 1)
    if live[span].sum() < _LEAST_RECORDED_SHARE * (window_s[1] - window_s[0]) * rate_hz:
        return "its data have a gap or a fault in the window"
    beam, cycle = np.where(live, aligned.mean(), 0.0), round(REFERENCE_PERIOD_S * rate_hz)
    analytic = scipy.signal.hilbert(beam, fft.next_fast_len(len(beam) + 4 * cycle))[: len(beam)]
    envelope = np.abs(analytic)
    turns = np.convolve(np.append(analytic[1:] * analytic[:-1].conj(), 0), np.ones(cycle), "same")
    frequencies_hz = np.angle(turns) * rate_hz / (2 * np.pi)
    beam_power, power = (
        ndimage.uniform_filter1d(one, 2 * cycle) for one in (beam**2, np.nan_to_num(aligned.mean_power()))
    )
    fit = ndimage.minimum_filter1d(live, cycle) & (beam_power >= _LEAST_RELATIVE_POWER * power)
    fit &= (frequencies_hz >= 1 / PERIOD_RANGE_S[1]) & (frequencies_hz <= 1 / PERIOD_RANGE_S[0])
    if not fit[span].any():
        return "its beam has no coherent wave of {:.0f} to {:.0f} s".format(*PERIOD_RANGE_S)
    peak = span.start + int(np.argmax((envelope * fit)[span]))
    before = aligned.span(aligned.start_s, window_s[0])
    noise = envelope[before][live[before]]
    floor = _RMS_PER_MEDIAN * float(np.median(noise)) if len(noise) >= _LEAST_NOISE_S * rate_hz else 0.0
    if envelope[peak] <= _LEAST_SNR * floor:
        return "its waves of {:.0f} to {:.0f} s do not stand out from the noise".format(*PERIOD_RANGE_S)
    return Amplitude(
        amplitude_nm=float(envelope[peak]),
        time_s=aligned.start_s + peak / rate_hz,
        period_s=1 / float(frequencies_hz[peak]),
        snr=float(envelope[peak]) / floor if floor else None,
        low_hz=round(band.low_hz, 3),
        channels=int(counts[peak]),
        on_beam=True,
    )


def _group_delay_s(band: BandFilter) -> float:
    step_hz = 1e-4
    frequencies_hz = 1 / REFERENCE_PERIOD_S + np.array([-step_hz, step_hz]) / 2
    lower, upper = scipy.signal.sosfreqz(band.sections, frequencies_hz, fs=band.sampling_rate_hz)[1]
    return float(np.angle(lower / upper)) / (2 * np.pi * step_hz) + 0.5 / band.sampling_rate_hz
