"""Masks for samples that are not ground motion. All are made before any filter can smear a fault."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.useful import true_runs

_SPIKE_HALF_WIDTH = 5
_SPIKE_SIDE = 40
_SCREEN_LENGTH = 64
_CLIP_SURROUND_S = 10.0
_CLIP_MARGIN_S = 0.5
_MINUTE_S = 60
_PARTS_PER_MINUTE = 12


@dataclass(frozen=True, kw_only=True)
class QualityLimits:
    """A spike is `spike_ratio` times the median roughness on both its sides. A channel is left out for each UTC
    minute in which it is `noisy_ratio` times louder than the median of its neighbours, or `quiet_ratio` times quieter.
    """

    spike_ratio: float = 25.0
    noisy_ratio: float = 5.0
    quiet_ratio: float = 30.0


def find_spikes(samples: NDArray, limits: QualityLimits) -> NDArray:
    """True around each spike or step in an unbroken run.

    A spike is short, has quiet on both sides, and has energy right up to the Nyquist frequency. A real onset has
    passed an anti-alias filter, and has a coda.
    """
    spikes = np.zeros(len(samples), dtype=bool)
    if len(samples) < 2 * _SPIKE_SIDE:
        return spikes
    rough = np.zeros(len(samples))
    rough[2:-2] = np.abs(np.convolve(samples, np.array([1, -4, 6, -4, 1]) / 6, "valid"))
    whole = len(rough) // _SCREEN_LENGTH * _SCREEN_LENGTH
    means = np.pad(rough[:whole].reshape(-1, _SCREEN_LENGTH).mean(axis=1), (2, 3), "reflect")
    quietest = np.minimum.reduce([means[shift : len(means) - 4 + shift] for shift in range(5)])
    suspects = np.flatnonzero(rough > np.repeat(quietest * limits.spike_ratio / 3, _SCREEN_LENGTH)[: len(rough)])
    for shift in (-2, -1, 1, 2):
        suspects = suspects[rough[suspects] >= rough.take(suspects + shift, mode="clip")]
    if not len(suspects):
        return spikes

    def around(values: NDArray, first: int, last: int) -> NDArray:
        places = np.abs(suspects[:, None] + np.arange(first, last + 1))
        return values[np.minimum(places, 2 * (len(values) - 1) - places)]

    near, far = _SPIKE_HALF_WIDTH + 1, _SPIKE_HALF_WIDTH + _SPIKE_SIDE
    sides = np.maximum(np.median(around(rough, -far, -near), axis=1), np.median(around(rough, near, far), axis=1))
    edges = np.maximum(around(rough, -near - 3, -near).max(axis=1), around(rough, near, near + 3).max(axis=1))
    sharpness = np.abs(np.diff(around(samples, -6, 6), 8, axis=1)).max(axis=1) / 70
    # On a very quiet channel most differences are 0, and a change of one count is no spike.
    floor = np.maximum(sides, 0.5 * _quantum(samples))
    peaks = rough[suspects]
    for centre in suspects[(peaks > limits.spike_ratio * floor) & (peaks > 6 * edges) & (sharpness > 0.6 * peaks)]:
        spikes[max(centre - _SPIKE_HALF_WIDTH, 0) : centre + _SPIKE_HALF_WIDTH + 1] = True
    return spikes


def find_clipping(samples: NDArray, sampling_rate_hz: float) -> NDArray:
    """True where an unbroken run keeps hitting one extreme value, and comes to it in large steps."""
    clipped = np.zeros(len(samples), dtype=bool)
    repeats = true_runs(samples[1:] == samples[:-1])
    repeats = repeats[(repeats[:, 0] > 0) & (repeats[:, 1] < len(samples) - 1)]
    surround, margin = round(_CLIP_SURROUND_S * sampling_rate_hz), round(_CLIP_MARGIN_S * sampling_rate_hz)
    if len(repeats):  # Noise repeats a value by chance, but hardly ever the extreme of the seconds around it.
        parts, values = np.arange(0, len(samples), max(surround, 1)), samples[repeats[:, 0]]
        own = repeats[:, 0] // max(surround, 1)
        lowest, highest = np.minimum.reduceat(samples, parts)[own], np.maximum.reduceat(samples, parts)[own]
        repeats = repeats[(values == lowest) | (values == highest)]
    if not len(repeats):
        return clipped
    before, top, after = samples[repeats[:, 0] - 1], samples[repeats[:, 0]], samples[repeats[:, 1] + 1]
    steep = np.abs(top - before) + np.abs(top - after) > 100 * _quantum(samples)
    plateaus = repeats[steep & ((top > before) == (top > after))]
    for start, stop in plateaus:
        first = max(start - surround, 0)
        nearby = samples[first : stop + surround]
        if samples[start] in (nearby.min(), nearby.max()):
            hits = first + np.flatnonzero(nearby == samples[start])
            if len(hits) >= 5:
                clipped[max(hits[0] - margin, 0) : hits[-1] + margin + 1] = True
    return clipped


def find_odd_minutes(
    samples: NDArray, valid: NDArray, first_index: int, sampling_rate_hz: float, limits: QualityLimits
) -> list[tuple[int, int, int]]:
    """(row, start, stop) for each UTC minute in which a row is far louder or quieter than the others.

    A minute's level is the median of its twelfths, so a short burst does not count.
    """
    if len(samples) < 3:
        return []
    start_s, length = first_index / sampling_rate_hz, samples.shape[1]
    minutes = np.arange(start_s // _MINUTE_S, np.ceil((start_s + length / sampling_rate_hz) / _MINUTE_S))
    parts = minutes[0] + np.arange(len(minutes) * _PARTS_PER_MINUTE + 1) / _PARTS_PER_MINUTE
    edges = np.clip(np.round(parts * _MINUTE_S * sampling_rate_hz).astype(np.int64) - first_index, 0, length)
    levels = np.full((len(samples), len(edges) - 1), np.nan)
    filled = np.flatnonzero(np.diff(edges) > 0)
    rough, good = np.zeros(length, dtype=np.float32), np.zeros(length, dtype=np.float32)
    for row, (values, mask) in enumerate(zip(samples, valid, strict=True)):
        good[1:-1] = mask[2:] & mask[1:-1] & mask[:-2]
        rough[1:-1] = np.abs(np.diff(values, 2))
        counts = np.add.reduceat(good, edges[filled])
        levels[row, filled] = np.add.reduceat(rough * good, edges[filled]) / np.where(counts > 0, counts, np.nan)
    # Each part is compared by itself, so that a gap in some rows during a signal does not make them look odd.
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(np.isfinite(levels).sum(axis=0) >= 3, levels / _median_of_known(levels.T), np.nan)
    ratios = _median_of_known(ratios.reshape(len(samples), -1, _PARTS_PER_MINUTE))
    odd = np.argwhere((ratios > limits.noisy_ratio) | (ratios * limits.quiet_ratio < 1))
    return [(row, edges[minute * _PARTS_PER_MINUTE], edges[(minute + 1) * _PARTS_PER_MINUTE]) for row, minute in odd]


def _median_of_known(values: NDArray) -> NDArray:
    """Along the last axis. Unlike `nanmedian`, it is quick, and quiet where nothing is known."""
    ordered, counts = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    middle = np.concatenate([np.maximum(counts - 1, 0) // 2, counts // 2], axis=-1)
    return np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)


def _quantum(samples: NDArray) -> float:
    """The smallest change between samples: one count, for the data of a digitiser."""
    steps = np.abs(np.diff(samples))
    return float(np.min(steps, where=steps > 0, initial=np.inf))
