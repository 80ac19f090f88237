"""Whether each channel's polarity, clock and gain agree with its array on one strong arrival.

Each channel is correlated with the beam of the others. Its delay is measured from the plane wave that fits most
channels, so neither the detector's direction nor the faulty channel itself bends the answer.
"""

import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from processing.attributes.lag_peaks import highest_peaks
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Axis, Block
from processing.waveforms.filters import band_filter, fit_band
from processing.waveforms.fourier import upsampled
from processing.waveforms.geometry import Geometry, aperture_km, plane_wave_delays_s
from processing.waveforms.metadata import Site, StationMetadata
from processing.waveforms.noise_levels import channel_name
from processing.waveforms.quality import QualityLimits, median_of_known
from processing.waveforms.sensors import find_sensors
from processing.waveforms.steering import Excerpt, filtered_rows
from processing.waveforms.trace import Trace

LEAD_S, TAIL_S = 60.0, 30.0
LEAST_ELEMENTS = 5

_WINDOW_S = (-1.0, 5.0)
_LONGEST_LAG_S = 3.0
_NOISE_WINDOW_S = (-20.0, -5.0)
_LOW_CORNERS_HZ = (0.6, 1.0, 2.0, 3.0, 5.0)
_BAND_RATIO, _HIGHEST_HZ = 5.0, 10.0
_MICROSEISM_HZ = (0.2, 0.6)
_SAMPLES_PER_CYCLE = 8
_LEAST_SNR = 2.5
_COHERENT, _CONVINCING = 0.7, 0.8
_LEAST_HORIZONTALS = 4
# One reading of a correlation must beat another by this much: in a narrow band, half a period looks like a reversal.
_CLEAR_MARGIN = 0.08
# The ground delays a wave too, the more so the wider the array, and by an uncertain time for each km of height.
_LEAST_TOLERANCE_S, _TOLERANCE_S_PER_KM, _TOLERANCE_S_PER_KM_HEIGHT = 0.05, 0.0035, 0.15
_SURFACE_P_KM_S = 5.0
_SIGMAS = 5.0
_DOUBTFUL_SHARE = 0.6
_MOST_TRIPLES = 400
_FAULTY_GAIN, _ODD_GAIN = 2.0, 1.5
_UNMASKED = QualityLimits(noisy_ratio=math.inf, quiet_ratio=math.inf)


class Verdict(IntEnum):
    UNKNOWN = 0
    SOUND = 1
    FAULTY = 2


@dataclass(frozen=True, kw_only=True)
class ChannelCheck:
    """`delay_s` is positive if the channel's clock is ahead, so that waves seem late. `gain` is 1 if it agrees."""

    channel: str
    polarity: Verdict
    clock: Verdict
    gain: Verdict
    correlation: float
    delay_s: float
    gain_ratio: float


def check_channels(
    traces: Sequence[Trace], metadata: StationMetadata, onset_s: float, vector_s_per_km: NDArray
) -> list[ChannelCheck]:
    """Nothing if the arrival is too weak on single channels, or most of them do not record it alike."""
    # The usual masks would drop the very channels that are looked for.
    block = assemble_block(traces, metadata, onset_s - LEAD_S, onset_s + TAIL_S, limits=_UNMASKED)
    if block is None:
        return []
    heights_km, names, plane, checks = _heights_km(tuple(metadata.sites)), None, None, []
    axes: tuple[Axis, ...] = ("Z", "N", "E")
    for axis in axes:
        least = LEAST_ELEMENTS if axis == "Z" else _LEAST_HORIZONTALS
        if (found := _clear_excerpt(block, axis, onset_s, vector_s_per_km, least)) is None:
            continue
        excerpt, high_hz = found
        elements = [block.rows[row].element for row in excerpt.rows]
        heights = np.array([heights_km[element] for element in elements])
        match = _Match(excerpt, high_hz, onset_s, heights, float(np.hypot(*vector_s_per_km)))
        if match.members.sum() < max(least - 1, len(excerpt) // 2 + 1):
            continue
        if axis == "Z":
            plane = match.fit_plane()
        if plane is not None:
            names = names or _channel_names(traces, metadata, onset_s)
            labels = [names.get((element, axis), f"{element}..{axis}") for element in elements]
            checks += match.judge(labels, plane, _microseism(block, excerpt.rows, onset_s))
    return checks


@lru_cache(maxsize=32)
def _heights_km(sites: tuple[Site, ...]) -> dict[str, float]:
    """Above the array's median."""
    geometry = Geometry.of(sites)
    return dict(zip(geometry.elements, geometry.heights_km - np.median(geometry.heights_km), strict=True))


def _channel_names(traces: Sequence[Trace], metadata: StationMetadata, time_s: float) -> dict[tuple[str, str], str]:
    """The channel that lies along each axis at each element, of the sensor that a block prefers."""
    names = {}
    for sensor in reversed(find_sensors([one for one in traces if one.start_s <= time_s < one.end_s], metadata)):
        for channel, setting in zip(sensor.channels, sensor.settings_at(time_s), strict=True):
            if (direction := setting.direction) is not None:
                names[sensor.site.code, "ZNE"[abs(direction).argmax()]] = channel_name(channel[0])
    return names


def _clear_excerpt(
    block: Block, axis: Axis, onset_s: float, vector_s_per_km: NDArray, least: int
) -> tuple[Excerpt, float] | None:
    """The aligned, unbroken traces in the lowest band in which the arrival stands out, and that band's top."""
    if len(block.select(axis)) < least:
        return None
    fading = [any(taper.end_s > onset_s for taper in row.tapers) for row in block.rows]
    sound = ~np.logical_or(fading, block.clipped.any(axis=1))
    for low_hz in _LOW_CORNERS_HZ:
        if (band_hz := fit_band(low_hz, min(_BAND_RATIO * low_hz, _HIGHEST_HZ), block.sampling_rate_hz)) is None:
            break
        rows = block.select(axis, (), band_hz[1], oriented=axis != "Z")
        if len(rows := rows[sound[rows]]) < least:
            break
        crossing_s = float(np.abs(plane_wave_delays_s(block.offsets_km[rows], vector_s_per_km)).max()) + 1
        span_s = onset_s + _NOISE_WINDOW_S[0], onset_s + _WINDOW_S[1] + _LONGEST_LAG_S + 1
        band = band_filter(*band_hz, 3, block.sampling_rate_hz)
        excerpt = filtered_rows(block, rows, band, span_s[0] - crossing_s, span_s[1] + crossing_s)
        excerpt = excerpt.aligned(vector_s_per_km, span_s).unbroken()
        if len(excerpt) < least:
            continue
        wave, noise = (
            _rms(excerpt.cut(onset_s + from_s, onset_s + to_s).samples) for from_s, to_s in (_WINDOW_S, _NOISE_WINDOW_S)
        )
        if _median(wave / noise) >= _LEAST_SNR:
            return excerpt, band_hz[1]
    return None


def _microseism(block: Block, rows: NDArray, onset_s: float) -> NDArray:
    """Waves some ten km long are equally strong at all elements, whatever ground they stand on. NaN after a gap."""
    band = band_filter(*_MICROSEISM_HZ, 2, block.sampling_rate_hz)
    excerpt = filtered_rows(block, rows, band, onset_s - LEAD_S + band.settle_s + 1, onset_s + _NOISE_WINDOW_S[1])
    return np.where(excerpt.valid.all(axis=1), _rms(excerpt.samples), np.nan)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Plane:
    """The delays that the steering left over. `spread` turns a place into the variance of its predicted delay."""

    slope_s_per_km: NDArray
    spread: NDArray
    scatter_s: float


class _Match:
    """The correlation of each trace with the beam of the others, at each lag."""

    def __init__(self, excerpt: Excerpt, high_hz: float, onset_s: float, heights_km: NDArray, slowness: float) -> None:
        factor = math.ceil(_SAMPLES_PER_CYCLE * high_hz / excerpt.sampling_rate_hz)
        rate_hz, self.offsets_km = factor * excerpt.sampling_rate_hz, excerpt.offsets_km
        fine = upsampled(excerpt.samples.astype(np.float32), factor)
        fine_excerpt = replace(excerpt, samples=fine, sampling_rate_hz=rate_hz)
        window, reach = fine_excerpt.span(*np.add(onset_s, _WINDOW_S)), round(_LONGEST_LAG_S * rate_hz)
        self._length, self._traces = window.stop - window.start, fine[:, window.start - reach : window.stop + reach]
        self._rows, self._reach, self._rate_hz = np.arange(len(fine)), reach, rate_hz
        self._design = np.column_stack([np.ones(len(fine)), self.offsets_km])
        self._padded = fft.next_fast_len(self._traces.shape[1], real=True)
        self._spectra = fft.rfft(self._traces, self._padded)
        self._shifted = sliding_window_view(self._traces, self._length, axis=1)
        energy = np.zeros((len(fine), self._traces.shape[1] + 1))
        np.cumsum(np.square(self._traces, dtype=float), axis=1, out=energy[:, 1:])
        self._sizes = np.sqrt(np.maximum(energy[:, self._length :] - energy[:, : -self._length], 1e-300))
        self._climb_s = heights_km * math.sqrt(max(_SURFACE_P_KM_S**-2 - slowness**2, 0.0))
        self._ground_s = max(_LEAST_TOLERANCE_S, _TOLERANCE_S_PER_KM * aperture_km(self.offsets_km))
        self._tolerance_s = self._ground_s + _TOLERANCE_S_PER_KM_HEIGHT * np.abs(heights_km)
        self._correlate(median_of_known(self._windows(np.zeros(len(fine))).T)[None])
        # A faulty channel can pull the detector's direction some way off.
        near_s = self._tolerance_s + 0.5 / high_hz
        for least in (_COHERENT - 0.2, _COHERENT - 0.1):
            (delays_s, *_), (heights, *_) = self._peaks(0.0, near_s)
            windows = self._windows(delays_s + self._climb_s) * (heights >= least)[:, None]
            self._correlate(windows.sum(axis=0) - windows)
        (self._delays_s, *_), (heights, *_) = self._peaks(0.0, near_s)
        self.members = (heights >= _COHERENT) & (heights >= np.abs(self._curves).max(axis=1) - _CLEAR_MARGIN / 2)

    def fit_plane(self) -> _Plane:
        """Through the three members that most others agree with, and then by least squares through those that do."""
        design, delays_s = self._design[self.members], self._delays_s[self.members]
        triples, inverses = _triples(design.tobytes())
        misses_s = np.abs((inverses @ delays_s[triples, None])[..., 0] @ design.T - delays_s)
        best_s = misses_s[np.sort(misses_s, axis=1)[:, len(design) // 2 + 1].argmin()]
        agreeing = best_s <= max(self._ground_s / 2, _SIGMAS * _scatter(np.sort(best_s)[3:]))
        inverse = np.linalg.pinv(design[agreeing])
        solution = inverse @ delays_s[agreeing]
        # The fit uses up three degrees of freedom, and a median of few values is unsure.
        scatter_s = _scatter(delays_s - design @ solution) * len(design) / max(len(design) - 3, 2)
        return _Plane(slope_s_per_km=solution[1:], spread=inverse @ inverse.T, scatter_s=scatter_s)

    def judge(self, names: Sequence[str], plane: _Plane, microseism: NDArray) -> list[ChannelCheck]:
        expected_s = self.offsets_km @ plane.slope_s_per_km
        expected_s += _median((self._delays_s - expected_s)[self.members])
        leverage = np.einsum("ij,jk,ik->i", self._design, plane.spread, self._design)
        tolerance_s = np.maximum(self._tolerance_s, _SIGMAS * plane.scatter_s * np.sqrt(1 + leverage))
        # Four readings: on time or not, each upright or reversed.
        readings_s, heights = self._peaks(expected_s, tolerance_s)
        best = heights.argmax(axis=0)
        height = heights[best, self._rows]
        coherent = height >= _COHERENT
        lead = height - np.sort(heights, axis=0)[-2]
        told = np.where(best == 0, coherent, (height >= _CONVINCING) & (lead >= _CLEAR_MARGIN))
        polarity = np.where(told, 1 + best % 2, 0)
        clock = np.where(told, 1 + best // 2, 0)
        found_s = readings_s[np.where(coherent, best, 0), self._rows]
        place, delays_s = self._places(found_s + self._climb_s), found_s - expected_s
        # A delay just short of the tolerance must not clear a flag that other arrivals raised.
        clock[(clock == Verdict.SOUND) & (np.abs(delays_s) > _DOUBTFUL_SHARE * tolerance_s)] = Verdict.UNKNOWN
        gain, ratios = _judge_gains(self._sizes[self._rows, place], microseism, self.members)
        columns = polarity, clock, gain, self._curves[self._rows, place], delays_s, ratios
        return [
            ChannelCheck(
                channel=name,
                polarity=Verdict(upright),
                clock=Verdict(on_time),
                gain=Verdict(sized),
                correlation=correlation,
                delay_s=delay_s,
                gain_ratio=ratio,
            )
            for name, upright, on_time, sized, correlation, delay_s, ratio in zip(
                names, *(column.tolist() for column in columns), strict=True
            )
        ]

    def _places(self, lags_s: NDArray) -> NDArray:
        return np.minimum(np.maximum(np.rint(lags_s * self._rate_hz).astype(int) + self._reach, 0), 2 * self._reach)

    def _windows(self, lags_s: NDArray) -> NDArray:
        """Each trace at its lag, with a size of 1."""
        places = self._places(lags_s)
        return self._shifted[self._rows, places] / self._sizes[self._rows, places, None]

    def _correlate(self, pilots: NDArray) -> None:
        products = fft.irfft(self._spectra * fft.rfft(pilots.astype(np.float32), self._padded).conj(), self._padded)
        norms = np.maximum(np.sqrt(np.vecdot(pilots, pilots)), 1e-9)
        self._curves = products[:, : 2 * self._reach + 1] / (self._sizes * norms[:, None])

    def _peaks(self, expected_s: NDArray | float, tolerance_s: NDArray) -> tuple[NDArray, NDArray]:
        """The delays and heights of `highest_peaks`, without the time that the wave takes to climb."""
        centres = self._reach + (expected_s + self._climb_s) * self._rate_hz
        places, heights = highest_peaks(self._curves, centres, tolerance_s * self._rate_hz)
        return (places - self._reach) / self._rate_hz - self._climb_s, heights


@lru_cache(maxsize=32)
def _triples(design: bytes) -> tuple[NDArray, NDArray]:
    """Sets of three rows of a design matrix, and the inverse of each. Most arrivals have the same members."""
    rows = np.frombuffer(design).reshape(-1, 3)
    count = min(len(rows), 60)
    stride = max(math.comb(count, 3) // _MOST_TRIPLES, 1)
    triples = np.array(list(itertools.islice(itertools.combinations(range(count), 3), 0, None, stride)))
    return triples, np.linalg.pinv(rows[triples])


def _judge_gains(waves: NDArray, microseism: NDArray, members: NDArray) -> tuple[NDArray, NDArray]:
    """A wrong gain scales the arrival and the microseism alike. A site amplifies the one, and a hum the other."""
    known = members & np.isfinite(microseism)
    of_wave = np.log(waves / _median(waves[members]))
    if known.sum() < 3:
        return np.zeros(len(waves), int), np.exp(of_wave)
    of_noise = np.log(microseism / _median(microseism[known]))
    weights = [1 / max(_scatter(logs[known]), 0.01) ** 2 for logs in (of_wave, of_noise)]
    both = (weights[0] * of_wave + weights[1] * of_noise) / sum(weights)
    odd = (of_wave * of_noise > 0) & (np.minimum(np.abs(of_wave), np.abs(of_noise)) >= math.log(_ODD_GAIN))
    faulty = odd & (np.abs(both) >= math.log(_FAULTY_GAIN))
    verdicts = np.where(faulty, Verdict.FAULTY, np.where(odd | np.isnan(both), Verdict.UNKNOWN, Verdict.SOUND))
    return verdicts, np.exp(np.where(odd, both, of_wave))


def _rms(samples: NDArray) -> NDArray:
    return np.sqrt(np.maximum(np.vecdot(samples, samples) / samples.shape[1], 1e-300))


def _scatter(values: NDArray) -> float:
    """The standard deviation about 0, if the values are normal but for a few."""
    return 1.4826 * _median(np.abs(values))


def _median(values: NDArray) -> float:
    """Of a few values, for which NumPy's takes ten times as long."""
    return statistics.median(values.tolist()) if len(values) else math.nan
