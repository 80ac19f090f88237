"""Whether each channel's polarity, clock and gain agree with its array on one strong arrival.

Each channel is correlated with the beam of the others. Its delay is measured from the plane wave that fits most
channels, so neither the detector's direction nor the faulty channel itself bends the answer.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Axis, Block
from processing.waveforms.filters import band_filter, fit_band
from processing.waveforms.fourier import upsampled
from processing.waveforms.geometry import Geometry, aperture_km, plane_wave_delays_s
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.noise_levels import channel_name
from processing.waveforms.quality import QualityLimits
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
_UNMASKED = QualityLimits(noisy_ratio=1e30, quiet_ratio=1e30)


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
    geometry = Geometry.of(metadata.sites)
    heights_km = dict(zip(geometry.elements, geometry.heights_km - np.median(geometry.heights_km), strict=True))
    names, plane, checks = _channel_names(traces, metadata, onset_s), None, []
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
            labels = [names.get((element, axis), f"{element}..{axis}") for element in elements]
            checks += match.judge(labels, plane, _microseism(block, excerpt.rows, onset_s))
    return checks


def _channel_names(traces: Sequence[Trace], metadata: StationMetadata, time_s: float) -> dict[tuple[str, str], str]:
    """The channel that lies along each axis at each element, of the sensor that a block prefers."""
    names = {}
    for sensor in reversed(find_sensors([one for one in traces if one.start_s <= time_s < one.end_s], metadata)):
        for channel, setting in zip(sensor.channels, sensor.settings_at(time_s), strict=True):
            if setting.direction is not None:
                names[sensor.site.code, "ZNE"[int(np.abs(setting.direction).argmax())]] = channel_name(channel[0])
    return names


def _clear_excerpt(
    block: Block, axis: Axis, onset_s: float, vector_s_per_km: NDArray, least: int
) -> tuple[Excerpt, float] | None:
    """The aligned, unbroken traces in the lowest band in which the arrival stands out, and that band's top."""
    for low_hz in _LOW_CORNERS_HZ:
        if (band_hz := fit_band(low_hz, min(_BAND_RATIO * low_hz, _HIGHEST_HZ), block.sampling_rate_hz)) is None:
            break
        rows = block.select(axis, (), band_hz[1], oriented=axis != "Z")
        sound = [not any(taper.end_s > onset_s for taper in block.rows[row].tapers) for row in rows]
        if len(rows := rows[np.array(sound, bool) & ~block.clipped[rows].any(axis=1)]) < least:
            break
        crossing_s = float(np.abs(plane_wave_delays_s(block.offsets_km[rows], vector_s_per_km)).max()) + 1
        span_s = onset_s + _NOISE_WINDOW_S[0], onset_s + _WINDOW_S[1] + _LONGEST_LAG_S + 1
        band = band_filter(*band_hz, 3, block.sampling_rate_hz)
        excerpt = filtered_rows(block, rows, band, span_s[0] - crossing_s, span_s[1] + crossing_s)
        excerpt = excerpt.aligned(vector_s_per_km).cut(*span_s)
        if len(excerpt := excerpt.only(np.flatnonzero(excerpt.valid.all(axis=1)))) < least:
            continue
        wave, noise = (
            _rms(excerpt.cut(onset_s + from_s, onset_s + to_s).samples) for from_s, to_s in (_WINDOW_S, _NOISE_WINDOW_S)
        )
        if np.median(wave / noise) >= _LEAST_SNR:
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
        fine = upsampled(excerpt.samples, factor)
        fine_excerpt = replace(excerpt, samples=fine, sampling_rate_hz=rate_hz)
        window, reach = fine_excerpt.span(*np.add(onset_s, _WINDOW_S)), round(_LONGEST_LAG_S * rate_hz)
        self._length, self._traces = window.stop - window.start, fine[:, window.start - reach : window.stop + reach]
        self._rows, self._lags_s = np.arange(len(fine)), np.arange(-reach, reach + 1) / rate_hz
        energy = np.cumsum(np.pad(np.square(self._traces), ((0, 0), (1, 0))), axis=1)
        self._sizes = np.sqrt(np.maximum(energy[:, self._length :] - energy[:, : -self._length], 1e-300))
        self._climb_s = heights_km * math.sqrt(max(_SURFACE_P_KM_S**-2 - slowness**2, 0.0))
        self._ground_s = max(_LEAST_TOLERANCE_S, _TOLERANCE_S_PER_KM * aperture_km(self.offsets_km))
        self._tolerance_s = self._ground_s + _TOLERANCE_S_PER_KM_HEIGHT * np.abs(heights_km)
        self._correlate(np.median(self._windows(np.full(len(fine), reach)), axis=0)[None])
        # A faulty channel can pull the detector's direction some way off.
        near = np.abs(self._lags_s - self._climb_s[:, None]) <= self._tolerance_s[:, None] + 0.5 / high_hz
        for least in (_COHERENT - 0.2, _COHERENT - 0.1):
            places, heights = self._peaks(np.where(near, self._curves, -1))
            windows = self._windows(places) * (heights >= least)[:, None]
            self._correlate(windows.sum(axis=0) - windows)
        self._places, heights = self._peaks(np.where(near, self._curves, -1))
        self.members = (heights >= _COHERENT) & (heights >= np.abs(self._curves).max(axis=1) - _CLEAR_MARGIN / 2)

    def fit_plane(self) -> _Plane:
        """Through the three members that most others agree with, and then by least squares through those that do."""
        design, delays_s = self._design()[self.members], self._delays_s(self._places)[self.members]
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
        expected_s += np.median((self._delays_s(self._places) - expected_s)[self.members])
        leverage = np.einsum("ij,jk,ik->i", self._design(), plane.spread, self._design())
        tolerance_s = np.maximum(self._tolerance_s, _SIGMAS * plane.scatter_s * np.sqrt(1 + leverage))
        # A peak is timed by its top: the step between two lags may be a third of the tolerance.
        tops_s = self._delays_s(np.arange(len(self._lags_s)).clip(1, len(self._lags_s) - 2)[:, None])
        on_time = (np.abs(tops_s - expected_s) <= tolerance_s).T
        # Four readings: on time or not, each upright or reversed.
        peaks = [self._peaks(np.where(at, sign * self._curves, -1)) for at in (on_time, ~on_time) for sign in (1, -1)]
        places, heights = (np.array(part) for part in zip(*peaks, strict=True))
        best = heights.argmax(axis=0)
        place, height = places[best, self._rows], heights[best, self._rows]
        coherent = height >= _COHERENT
        lead = height - np.sort(heights, axis=0)[-2]
        told = np.where(best == 0, coherent, (height >= _CONVINCING) & (lead >= _CLEAR_MARGIN))
        polarity = np.where(told, 1 + best % 2, 0)
        clock = np.where(told, 1 + best // 2, 0)
        place = np.where(coherent, place, places[0])
        delays_s = self._delays_s(place) - expected_s
        # A delay just short of the tolerance must not clear a flag that other arrivals raised.
        clock[(clock == Verdict.SOUND) & (np.abs(delays_s) > _DOUBTFUL_SHARE * tolerance_s)] = Verdict.UNKNOWN
        gain, ratios = _judge_gains(self._sizes[self._rows, place], microseism, self.members)
        return [
            ChannelCheck(
                channel=name,
                polarity=Verdict(polarity[row]),
                clock=Verdict(clock[row]),
                gain=Verdict(gain[row]),
                correlation=float(self._curves[row, place[row]]),
                delay_s=float(delays_s[row]),
                gain_ratio=float(ratios[row]),
            )
            for row, name in enumerate(names)
        ]

    def _design(self) -> NDArray:
        return np.column_stack([np.ones(len(self._rows)), self.offsets_km])

    def _windows(self, places: NDArray) -> NDArray:
        """Each trace from its place on, with a size of 1."""
        windows = self._traces[self._rows[:, None], places[:, None] + np.arange(self._length)]
        return windows / self._sizes[self._rows, places, None]

    def _correlate(self, pilots: NDArray) -> None:
        padded = fft.next_fast_len(self._traces.shape[1], real=True)
        products = fft.irfft(fft.rfft(self._traces, padded) * fft.rfft(pilots, padded).conj(), padded)
        norms = np.maximum(np.linalg.norm(pilots, axis=1, keepdims=True), 1e-9)
        self._curves = products[:, : len(self._lags_s)] / (self._sizes * norms)

    def _peaks(self, curves: NDArray) -> tuple[NDArray, NDArray]:
        """The place and height of each curve's highest peak. The flank of a peak that lies outside is none."""
        size = np.abs(self._curves)
        tops = np.pad((size[:, 1:-1] >= size[:, :-2]) & (size[:, 1:-1] >= size[:, 2:]), ((0, 0), (1, 1)))
        curves = np.where(tops, curves, -1)
        places = curves.argmax(axis=1).clip(1, len(self._lags_s) - 2)
        return places, np.where(curves[self._rows, places] > 0, self._vertex(places)[1], -1)

    def _vertex(self, places: NDArray) -> tuple[NDArray, NDArray]:
        """The offset in samples and the size of the parabola's top."""
        before, at, after = (np.abs(self._curves[self._rows, places + step]) for step in (-1, 0, 1))
        offset = (0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-9)).clip(-0.5, 0.5)
        return offset, at + 0.25 * (after - before) * offset

    def _delays_s(self, places: NDArray) -> NDArray:
        return self._lags_s[places] + self._vertex(places)[0] * (self._lags_s[1] - self._lags_s[0]) - self._climb_s


@lru_cache(maxsize=32)
def _triples(design: bytes) -> tuple[NDArray, NDArray]:
    """Sets of three rows of a design matrix, and the inverse of each. Most arrivals have the same members."""
    rows = np.frombuffer(design).reshape(-1, 3)
    triples = np.array(list(itertools.combinations(range(min(len(rows), 60)), 3)))
    triples = triples[:: max(len(triples) // _MOST_TRIPLES, 1)].copy()
    return triples, np.linalg.pinv(rows[triples])


def _judge_gains(waves: NDArray, microseism: NDArray, members: NDArray) -> tuple[NDArray, NDArray]:
    """A wrong gain scales the arrival and the microseism alike. A site amplifies the one, and a hum the other."""
    known = members & np.isfinite(microseism)
    of_wave = np.log(waves / np.median(waves[members]))
    if known.sum() < 3:
        return np.zeros(len(waves), int), np.exp(of_wave)
    of_noise = np.log(microseism / np.median(microseism[known]))
    weights = [1 / max(_scatter(logs[known]), 0.01) ** 2 for logs in (of_wave, of_noise)]
    both = np.average([of_wave, of_noise], axis=0, weights=weights)
    odd = (of_wave * of_noise > 0) & (np.minimum(np.abs(of_wave), np.abs(of_noise)) >= math.log(_ODD_GAIN))
    faulty = odd & (np.abs(both) >= math.log(_FAULTY_GAIN))
    verdicts = np.where(faulty, Verdict.FAULTY, np.where(odd | np.isnan(both), Verdict.UNKNOWN, Verdict.SOUND))
    return verdicts, np.exp(np.where(odd, both, of_wave))


def _rms(samples: NDArray) -> NDArray:
    return np.sqrt(np.maximum(np.square(samples).mean(axis=1), 1e-300))


def _scatter(values: NDArray) -> float:
    """The standard deviation about 0, if the values are normal but for a few."""
    return 1.4826 * float(np.median(np.abs(values)))
