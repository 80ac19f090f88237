"""The amplitudes that magnitudes rest on, measured on ground motion with each sensor's response taken out.

An array's amplitude is the median of its elements', because a beam loses an unknown share of an incoherent wave.
"""

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.attributes.amplitude import largest_swing
from processing.waveforms.block import Block
from processing.waveforms.butterworth import analogue_high_pass
from processing.waveforms.filters import BandFilter, band_filter, fit_band, response_to_samples
from processing.waveforms.geometry import aperture_km, plane_wave_delays_s
from processing.waveforms.quality import QualityLimits
from processing.waveforms.response import Response
from processing.waveforms.steering import Excerpt, without_outliers
from processing.waveforms.summits import summits
from processing.waveforms.useful import shrink

# Read this much before the P onset, for the noise, and after the last window.
LEAD_S = 45.0
TAIL_S = 10.0
BODY_WAVE_WINDOW_S = (-0.5, 5.5)

_WOOD_ANDERSON_POLE_RAD_S = -5.49779 + 5.60886j
# Microseisms swamp a small event on a Wood-Anderson record, so the high-pass rises until the S waves stand clear.
_HIGH_PASS_HZ = (0.1, 0.8, 1.25, 2.0)
_LAST_RESORT_HZ = (3.0, 5.0)
_HIGHEST_CORNER_SHARE = 0.6  # Of the Nyquist frequency.
_COHERENT_APERTURE_KM = 5.0
_CLEAR_SNR = 4.0
_LEAST_SNR = 2.0
_LOCAL_NYQUIST_HZ = 4.0
_BODY_WAVE_NYQUIST_HZ = 2.0
_BODY_WAVE_LOW_HZ, _BODY_WAVE_HIGH_HZ = (0.8, 1.5), 4.5
_NOISE_WINDOW_S = (-30.0, -2.0)
_LEAST_NOISE_S = 3.0
_MICROSEISM_NOISE_S, _MICROSEISM_RATIO = 20.0, 1.5
_SETTLING_S = 3.0
_PADDING_S = 40.0
_HIGH_PASS_ORDER = 4
_WATER_LEVEL = 0.01
_WATER_LEVEL_HZ = 2.0
_DEAD_RATIO = 10.0
_MOST_PREDICTED = 0.05  # Of a window. The largest swing seldom falls there, and the next is nearly as large.


@dataclass(frozen=True, kw_only=True)
class Amplitude:
    """Zero to peak, at `time_s`, above `low_hz`. `snr` is its ratio to the largest swing in the noise before P."""

    amplitude_nm: float
    time_s: float
    period_s: float | None = None
    snr: float | None
    low_hz: float
    channels: int
    on_beam: bool = False


def wood_anderson(frequency_hz: NDArray) -> NDArray:
    """The response to displacement, with a gain of 1: a period of 0.8 s and a damping of 0.7."""
    s = 2j * np.pi * frequency_hz
    return s**2 / ((s - _WOOD_ANDERSON_POLE_RAD_S) * (s - _WOOD_ANDERSON_POLE_RAD_S.conjugate()))


def local_amplitude(
    block: Block,
    component: str,
    p_time_s: float,
    window_s: tuple[float, float],
    notes: list[str],
    s_vectors_s_per_km: Sequence[NDArray] = (),
) -> Amplitude | None:
    """The largest Wood-Anderson amplitude in the window, on "vertical" or "horizontal" channels.

    What is too weak for single verticals is read on a small array's beam, steered as its S waves were measured.
    None if no channel is fit to measure, which adds a note, or if the waves do not stand out from the noise.
    """
    rows = block.select("Z") if component == "vertical" else np.concatenate([block.select("N"), block.select("E")])
    motion = _ground_motion(block, rows, [window_s] * len(rows), _LOCAL_NYQUIST_HZ, notes)
    if motion is None:
        return None
    highest_hz = _HIGHEST_CORNER_SHARE * min(block.rows[row].nyquist_hz for row in motion.rows)

    instrument = wood_anderson(motion.frequencies_hz)

    @cache
    def recorded(low_hz: float) -> Excerpt:
        traces = motion.through(instrument * analogue_high_pass(_HIGH_PASS_ORDER, low_hz, motion.frequencies_hz))
        return _alive(traces, window_s)

    corners_hz = [hz for hz in (*_HIGH_PASS_HZ, *_LAST_RESORT_HZ) if hz <= highest_hz]
    first = _first_corner(recorded, p_time_s, window_s)
    weak_hz = corners_hz[max(first, 1) :]  # The lowest lets in the microseism, which swells twofold by itself.
    for least_snr, tried_hz in ((_CLEAR_SNR, _HIGH_PASS_HZ[first:]), (_LEAST_SNR, weak_hz)):
        for low_hz in tried_hz:
            if ((snr := _snr(recorded(low_hz), p_time_s, window_s)) or math.inf) >= least_snr:
                return _median_peak(recorded(low_hz), window_s, snr, low_hz)
    coherent = component == "vertical" and 0 < aperture_km(block.offsets_km[motion.rows]) <= _COHERENT_APERTURE_KM
    for low_hz in weak_hz if coherent and len(s_vectors_s_per_km) else ():
        traces = without_outliers(block, recorded(low_hz), QualityLimits())
        beams = [_beam(traces.aligned(vector)) for vector in s_vectors_s_per_km]
        snr, beam = max(((_snr(one, p_time_s, window_s) or 0.0, one) for one in beams), key=lambda pair: pair[0])
        if snr >= _LEAST_SNR:
            return replace(_median_peak(beam, window_s, snr, low_hz), channels=len(recorded(low_hz)), on_beam=True)
    return None


def _first_corner(recorded: Callable[[float], Excerpt], p_time_s: float, window_s: tuple[float, float]) -> int:
    """A few seconds of noise can miss the microseism's swings.

    Without more, a corner is passed over if the long waves that it lets in were as large before the window.
    """
    traces = recorded(_HIGH_PASS_HZ[0])
    noise = traces.cut(p_time_s + _NOISE_WINDOW_S[0], p_time_s + _NOISE_WINDOW_S[1])
    if statistics.median(noise.valid.sum(axis=1).tolist()) >= _MICROSEISM_NOISE_S * traces.sampling_rate_hz:
        return 0

    def size(low_hz: float, span_s: tuple[float, float]) -> float:
        return float(np.median(np.abs(recorded(low_hz).cut(*span_s).samples).max(axis=1, initial=0)))

    for number, (low_hz, next_hz) in enumerate(itertools.pairwise(_HIGH_PASS_HZ)):
        earlier = size(low_hz, (traces.start_s, window_s[0]))
        if not _MICROSEISM_RATIO * size(next_hz, window_s) < size(low_hz, window_s) < _LEAST_SNR * earlier:
            return number
    return len(_HIGH_PASS_HZ) - 1


def body_wave_amplitude(
    block: Block, onset_s: float, slowness_vector_s_per_km: NDArray, notes: list[str]
) -> Amplitude | None:
    """The largest vertical displacement from 0.8 to 4.5 Hz in the first 5.5 s of P, and its period.

    A P wave that is too weak to read on single elements is read on their beam, and failing that above 1.5 Hz.
    None as for `local_amplitude`.
    """
    rows, window_s = block.select("Z"), (onset_s + BODY_WAVE_WINDOW_S[0], onset_s + BODY_WAVE_WINDOW_S[1])
    delays_s = plane_wave_delays_s(block.offsets_km[rows], slowness_vector_s_per_km)
    windows_s = [(window_s[0] + delay_s, window_s[1] + delay_s) for delay_s in delays_s]
    motion = _ground_motion(block, rows, windows_s, _BODY_WAVE_NYQUIST_HZ, notes)
    if motion is None:
        return None
    for low_hz in _BODY_WAVE_LOW_HZ:
        if (band_hz := fit_band(low_hz, _BODY_WAVE_HIGH_HZ, block.sampling_rate_hz)) is None:
            break
        band = band_filter(*band_hz, 3, block.sampling_rate_hz)
        response = response_to_samples(band.sections, motion.frequencies_hz, band.sampling_rate_hz)
        traces = motion.through(response).aligned(slowness_vector_s_per_km)
        if found := _read_p(block, _alive(traces, window_s), band, onset_s, window_s):
            return found
    return None


def _read_p(
    block: Block, traces: Excerpt, band: BandFilter, onset_s: float, window_s: tuple[float, float]
) -> Amplitude | None:
    """The amplitude and period of the trace whose ratio of the two is the median."""
    channels, snr = len(traces), _snr(traces, onset_s, window_s)
    if (snr or math.inf) < _CLEAR_SNR and channels > 1:
        beam = _beam(without_outliers(block, traces, QualityLimits()))
        if (beam_snr := _snr(beam, onset_s, window_s) or 0.0) > (snr or 0.0):
            traces, snr = beam, beam_snr
    if (snr or math.inf) < _LEAST_SNR:
        return None
    span = traces.span(*window_s)
    swings = [(swing, trace) for trace in traces.samples if (swing := largest_swing(trace, span, band))]
    if not swings:
        return None
    swing, trace = sorted(swings, key=lambda pair: pair[0].size / pair[0].period_s)[(len(swings) - 1) // 2]
    return Amplitude(
        amplitude_nm=swing.size,
        time_s=traces.start_s + summits(trace[None], span)[0][1] / traces.sampling_rate_hz,
        period_s=swing.period_s,
        snr=snr,
        low_hz=band.low_hz,
        channels=channels,
        on_beam=len(traces) < channels,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class _GroundMotion:
    """The spectra of some rows' displacement in nm, in single precision. `frequencies_hz` leaves out their 0 Hz."""

    block: Block
    rows: NDArray
    frequencies_hz: NDArray
    spectra: NDArray
    valid: NDArray

    def through(self, response: NDArray) -> Excerpt:
        spectra = self.spectra * np.concatenate([[0], response], dtype=np.complex64)
        samples = fft.irfft(spectra, overwrite_x=True)[:, : self.block.length]
        return Excerpt(
            start_s=self.block.start_s,
            sampling_rate_hz=self.block.sampling_rate_hz,
            samples=samples * self.valid,
            valid=self.valid,
            offsets_km=self.block.offsets_km[self.rows],
            rows=self.rows,
            corrections=self.block.corrections,
        )


def _ground_motion(
    block: Block, rows: NDArray, windows_s: Sequence[tuple[float, float]], nyquist_hz: float, notes: list[str]
) -> _GroundMotion | None:
    """Of the rows that are sound throughout their windows."""
    faults = [_fault(block, row, window_s, nyquist_hz) for row, window_s in zip(rows, windows_s, strict=True)]
    sound = [(row, window_s) for row, window_s, fault in zip(rows, windows_s, faults, strict=True) if not fault]
    # Where most elements clip, those that do not are the weakest, and would make the event too small.
    if not sound or faults.count(_CLIPPED) > len(sound):
        commonest = Counter(filter(None, faults)).most_common(1)
        notes.append(commonest[0][0] if commonest else "it has no channel of the component that the scale needs")
        return None
    rate_hz, rows = block.sampling_rate_hz, np.array([row for row, _ in sound])
    padded = 2 * fft.next_fast_len((block.length + round(_PADDING_S * rate_hz)) // 2, real=True)
    frequencies_hz = fft.rfftfreq(padded, 1 / rate_hz)[1:]
    differences, valid = block.differences(rows, 0, block.length)
    differencing = _differencing(frequencies_hz, rate_hz)

    @cache
    def inverse(shape: Response) -> NDArray:
        return np.concatenate([[0], 1 / (_levelled(shape, frequencies_hz) * differencing)], dtype=np.complex64)

    steps, shapes = np.zeros((len(rows), padded), np.float32), []
    for number, (row, window_s) in enumerate(sound):
        calibration = block.rows[row].calibration_at(window_s[0])
        assert calibration is not None
        assert calibration.response is not None
        first = max(block.index_at(max(calibration.start_s, block.start_s)) + 1, 0)
        valid[number, :first] = False
        gain = calibration.counts_per_unit / calibration.response.sensitivity
        steps[number, first : block.length] = gain * differences[number, first:]
        shapes.append(calibration.response.shape)
    spectra = fft.rfft(steps, overwrite_x=True)
    for spectrum, shape in zip(spectra, shapes, strict=True):
        spectrum *= inverse(shape)
    valid = shrink(valid, round(_SETTLING_S * rate_hz))
    if block.run_up is not None:
        valid &= ~block.run_up[rows]
    return _GroundMotion(
        block=block,
        rows=rows,
        frequencies_hz=frequencies_hz,
        spectra=spectra,
        valid=valid,
    )


_CLIPPED = "its channels are clipped"


def _fault(block: Block, number: int, window_s: tuple[float, float], nyquist_hz: float) -> str:
    row, (start_s, end_s) = block.rows[number], window_s
    start, stop = block.index_at(start_s - _SETTLING_S) - 1, block.index_at(end_s) + 1
    calibration = row.calibration_at(start_s)
    if calibration and calibration.response is None:
        return "it has no calibration"
    if row.nyquist_hz < nyquist_hz:
        return f"it records fewer than {2 * nyquist_hz:g} samples a second"
    if block.clipped[number, max(start, 0) : max(stop, 0)].any():
        return _CLIPPED
    whole = start >= 0 and stop <= block.length and bool(block.valid[number, start:stop].all())
    if whole and block.predicted is not None and block.run_up is not None:
        whole = (
            block.predicted[number, start:stop].mean() <= _MOST_PREDICTED and not block.run_up[number, start:stop].any()
        )
    if not whole or calibration is None or calibration.end_s < end_s:
        return "its data have a gap or a fault in the window"
    if any(taper.start_s < end_s and taper.end_s > start_s for taper in row.tapers):
        return "its record is still fading in"
    return ""


def _levelled(response: Response, frequencies_hz: NDArray) -> NDArray:
    """Counts per nm, but never so few that dividing by them would make a signal of the digitiser's noise."""
    counts = response.counts_per_nm(frequencies_hz)
    floor = _WATER_LEVEL * abs(complex(response.counts_per_nm(_WATER_LEVEL_HZ))) * frequencies_hz / _WATER_LEVEL_HZ
    low = np.abs(counts) < floor
    counts[low] = floor[low] * np.exp(1j * np.angle(counts[low]))
    return counts


def _differencing(frequencies_hz: NDArray, rate_hz: float) -> NDArray:
    return 1 - np.exp(-2j * np.pi * frequencies_hz / rate_hz)


def _median_peak(traces: Excerpt, window_s: tuple[float, float], snr: float | None, low_hz: float) -> Amplitude:
    """The median is that of the logarithms, so for north and east it is their geometric mean."""
    peaks = sorted(summits(traces.samples, traces.span(*window_s)))
    return Amplitude(
        amplitude_nm=float(np.exp(np.median(np.log([size_nm for size_nm, _ in peaks])))),
        time_s=traces.start_s + peaks[len(peaks) // 2][1] / traces.sampling_rate_hz,
        snr=snr,
        low_hz=low_hz,
        channels=len(peaks),
    )


def _alive(traces: Excerpt, window_s: tuple[float, float]) -> Excerpt:
    """A dead sensor may still record its own hiss."""
    sizes = np.abs(traces.cut(*window_s).samples).max(axis=1)
    alive = _DEAD_RATIO * sizes >= np.sort(sizes)[len(sizes) // 2]
    return traces if alive.all() else traces.only(np.flatnonzero(alive))


def _beam(aligned: Excerpt) -> Excerpt:
    most = 2 * aligned.valid.sum(axis=0) > len(aligned)
    return replace(aligned.only(np.array([0])), samples=np.nan_to_num(aligned.mean())[None] * most, valid=most[None])


def _snr(traces: Excerpt, onset_s: float, window_s: tuple[float, float]) -> float | None:
    """The median of the traces' ratios. None if too little was recorded before the onset."""
    noise = traces.cut(onset_s + _NOISE_WINDOW_S[0], onset_s + _NOISE_WINDOW_S[1])
    known = noise.valid.sum(axis=1) >= _LEAST_NOISE_S * traces.sampling_rate_hz
    if not known.any():
        return None
    sizes, floors = (np.abs(part.samples).max(axis=1)[known] for part in (traces.cut(*window_s), noise))
    return statistics.median((sizes / floors).tolist())
