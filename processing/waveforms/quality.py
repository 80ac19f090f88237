"""Masks for samples that are not ground motion. All are made before any filter can smear a fault."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.screens import column_medians, may_be_clipped, may_be_useless, may_hold_spike, mean_bends
from processing.waveforms.useful import FILL_VALUE, shortest_flat_run, shrink, true_runs

_SPIKE_HALF_WIDTH = 5
_SPIKE_SIDE = 40
_SHARPNESS = 0.6
_EDGE_RATIO = 6.0
_SPIKE_FOOT = 4.0  # Times the usual roughness. What is rougher beside a spike is part of it.
_COMMON_SHARE = 0.32  # Of the spike ratio, for the sum of an array's channels.
_SCREEN_LENGTH = 64
_CLIP_SURROUND_S = 10.0
_CLIP_MARGIN_S = 0.5
_CLIP_HITS = 5
_MINUTE_S = 60
_PARTS_PER_MINUTE = 12


@dataclass(frozen=True, kw_only=True)
class QualityLimits:
    """A spike is `spike_ratio` times the median roughness on both its sides. A channel is left out for each UTC
    minute in which it is `noisy_ratio` times louder than the median of its neighbours, or `quiet_ratio` times quieter.
    It is left out of one band's beams while it is `band_ratio` times louder there for half a minute, or `burst_ratio`
    times for a second.
    """

    spike_ratio: float = 25.0
    noisy_ratio: float = 5.0
    quiet_ratio: float = 30.0
    band_ratio: float = 2.0
    burst_ratio: float = 4.0


def is_flawless(samples: NDArray, sampling_rate_hz: float, limits: QualityLimits) -> bool:
    """True only if all are useful, none is clipped and there is no spike. False if it takes the full tests to tell."""
    return not (
        may_be_useless(samples, FILL_VALUE, shortest_flat_run(sampling_rate_hz))
        or may_be_clipped(samples, round(_CLIP_SURROUND_S * sampling_rate_hz), _CLIP_HITS)
        or may_hold_spike(samples, _SPIKE_HALF_WIDTH, _EDGE_RATIO, float(limits.spike_ratio), _SPIKE_SIDE)
    )


def find_spikes(samples: NDArray, limits: QualityLimits) -> NDArray:
    """True around each spike or step in an unbroken run.

    A spike is short, has quiet on both sides, and has energy right up to the Nyquist frequency. A real onset has
    passed an anti-alias filter, and has a coda. One spike may hide another beside it, so what lies between those that
    were found is searched again.
    """
    spikes = _lone_spikes(samples, limits)
    for start, stop in true_runs(~spikes).tolist() if spikes.any() else ():
        spikes[start:stop] = _lone_spikes(samples[start:stop], limits)
    return spikes


def _lone_spikes(samples: NDArray, limits: QualityLimits) -> NDArray:
    spikes = np.zeros(len(samples), dtype=bool)
    if len(samples) < _SPIKE_SIDE // 2:
        return spikes
    if not may_hold_spike(samples, _SPIKE_HALF_WIDTH, _EDGE_RATIO, float(limits.spike_ratio), _SPIKE_SIDE):
        return spikes
    samples, rough = samples.astype(np.float64, copy=False), np.zeros(len(samples))
    np.abs(np.convolve(samples, np.array([1, -4, 6, -4, 1]) / 6, "valid"), out=rough[2:-2])
    if (whole := len(rough) // _SCREEN_LENGTH * _SCREEN_LENGTH) > _SCREEN_LENGTH:
        means = np.pad(rough[:whole].reshape(-1, _SCREEN_LENGTH).mean(axis=1), (2, 3), "reflect")
        quietest = np.minimum.reduce([means[shift : len(means) - 4 + shift] for shift in range(5)])
        usual = np.repeat(quietest, _SCREEN_LENGTH)[: len(rough)]
    else:
        usual = np.full(len(rough), np.median(rough))
    suspects = np.flatnonzero(rough > usual * (limits.spike_ratio / 3))
    for shift in (-2, -1, 1, 2):
        suspects = suspects[rough[suspects] >= rough.take(suspects + shift, mode="clip")]
    if not len(suspects):
        return spikes

    def around(values: NDArray, first: int, last: int) -> NDArray:
        """NaN beyond the run: a spike at its edge is judged by its one side."""
        places = suspects[:, None] + np.arange(first, last + 1)
        return np.where((places >= 0) & (places < len(values)), values.take(places, mode="clip"), np.nan)

    near, far = _SPIKE_HALF_WIDTH + 1, _SPIKE_HALF_WIDTH + _SPIKE_SIDE
    before, after = around(rough, -far, -near), around(rough, near, far)
    sides = np.fmax(median_of_known(before), median_of_known(after))
    edges = np.fmax.reduce(np.hstack([before[:, -4:], after[:, :4]]), axis=1)
    sharpness = np.fmax.reduce(np.abs(np.diff(around(samples, -6, 6), 8, axis=1)), axis=1) / 70
    sharpness[(suspects < _SPIKE_HALF_WIDTH) | (suspects >= len(samples) - _SPIKE_HALF_WIDTH)] = np.inf
    peaks = rough[suspects]
    if not (
        found := (peaks > limits.spike_ratio * sides) & (peaks > _EDGE_RATIO * edges) & (sharpness > _SHARPNESS * peaks)
    ).any():
        return spikes
    # On a very quiet channel most differences are 0, and a change of one count is no spike.
    floor = np.maximum(sides, 0.5 * quantum(samples))
    found &= peaks > limits.spike_ratio * floor
    for centre, level in zip(suspects[found], np.minimum(_SPIKE_FOOT * floor, peaks / 2)[found], strict=True):
        first = max(centre - _SPIKE_HALF_WIDTH, 0)
        raised = first + np.flatnonzero(rough[first : centre + _SPIKE_HALF_WIDTH + 1] > level)
        spikes[max(min(raised[0], centre - 2), 0) : max(raised[-1], centre + 2) + 1] = True
    return spikes


def find_common_spikes(samples: NDArray, valid: NDArray, limits: QualityLimits) -> list[slice]:
    """The spikes that come in most rows at once. One that is too small to show in any row still ruins their beam."""
    if len(samples) < 3 or samples.shape[1] < 4 * _SPIKE_SIDE:
        return []
    whole, curve = valid.all(axis=1), np.zeros(samples.shape[1], dtype=np.float32)
    curve[2:-2] = np.diff(samples.sum(axis=0) if whole.all() else samples[whole].sum(axis=0), 4)
    for row in np.flatnonzero(~whole):
        curve[2:-2] += np.diff(samples[row], 4) * shrink(valid[row], 2, 2)[2:-2]
    # Interpolation has given a spike long tails at the Nyquist frequency, which this smoothing takes off again.
    rough = np.zeros_like(curve)
    np.abs(curve[:-2] + 2 * curve[1:-1] + curve[2:], out=rough[1:-1])
    near, far, found = _SPIKE_HALF_WIDTH + 1, _SPIKE_HALF_WIDTH + _SPIKE_SIDE, []
    ratio, centres = limits.spike_ratio * _COMMON_SHARE, _lone_peaks(rough, near, far)
    centres = centres[rough[centres] > ratio / 3 * rough[centres[:, None] + np.arange(-far, far)].mean(axis=1)]
    if not len(centres):
        return []
    sides = [median_of_known(rough[centres[:, None] + sign * np.arange(near, far + 1)]) for sign in (-1, 1)]
    least = ratio * np.maximum(*sides)
    for centre in centres[(least > 0) & (rough[centres] > least)]:
        # In a day of noise, both short sides of some peak are quiet by chance.
        if rough[centre] <= ratio * np.median(rough[max(centre - 10 * far, 0) : centre + 10 * far]):
            continue
        around = slice(centre - near, centre + near + 1)
        rows = samples[valid[:, around].all(axis=1), around].astype(float)
        if len(rows) >= 3 and _share_a_spike(rows, rough[centre]):
            found.append(slice(centre - _SPIKE_HALF_WIDTH + 1, centre + _SPIKE_HALF_WIDTH))
    return found


def _lone_peaks(rough: NDArray, near: int, margin: int) -> NDArray:
    """Where a value is the highest within `near`, and three times the four on each side from there on."""
    pairs = np.maximum(rough[:-1], rough[1:])
    fours, count = np.maximum(pairs[:-2], pairs[2:]), len(rough) - 2 * margin
    flanks = np.maximum(fours[margin - near - 3 :][:count], fours[margin + near :][:count])
    centres = margin + np.flatnonzero(rough[margin:-margin] > 3 * flanks)
    return centres[rough[centres] >= rough[centres[:, None] + np.arange(-near, near)].max(axis=1)]


def _share_a_spike(rows: NDArray, peak: float) -> bool:
    """Whether most rows have their share of the peak in their middle, and energy up to the Nyquist frequency."""
    curves = np.diff(rows, 4) / 6
    middle = curves.shape[1] // 2
    own = 6 * curves[:, middle - 1 : middle + 2] @ [1, 2, 1]
    sharpness = np.abs(np.diff(rows, 8)).max(axis=1) / 70 / np.maximum(np.abs(curves).max(axis=1), 1e-300)
    quartile, median = np.quantile(own * np.sign(own.sum()) * len(rows) / peak, [0.25, 0.5])
    return bool(quartile > 0.4 and median > 0.7 and np.median(sharpness) > _SHARPNESS)


def find_clipping(samples: NDArray, sampling_rate_hz: float) -> NDArray:
    """True where an unbroken run keeps hitting one extreme value, and comes to it in large steps."""
    clipped = np.zeros(len(samples), dtype=bool)
    surround, margin = round(_CLIP_SURROUND_S * sampling_rate_hz), round(_CLIP_MARGIN_S * sampling_rate_hz)
    if not may_be_clipped(samples, surround, _CLIP_HITS):
        return clipped
    samples, repeats = samples.astype(np.float64, copy=False), true_runs(samples[1:] == samples[:-1])
    repeats = repeats[(repeats[:, 0] > 0) & (repeats[:, 1] < len(samples) - 1)]
    if len(repeats):  # Noise repeats a value by chance, but hardly ever the extreme of the seconds around it.
        parts, values = np.arange(0, len(samples), max(surround, 1)), samples[repeats[:, 0]]
        own = repeats[:, 0] // max(surround, 1)
        lowest, highest = np.minimum.reduceat(samples, parts)[own], np.maximum.reduceat(samples, parts)[own]
        repeats = repeats[(values == lowest) | (values == highest)]
    if not len(repeats):
        return clipped
    before, top, after = samples[repeats[:, 0] - 1], samples[repeats[:, 0]], samples[repeats[:, 1] + 1]
    steep = np.abs(top - before) + np.abs(top - after) > 100 * quantum(samples)
    plateaus = repeats[steep & ((top > before) == (top > after))]
    for start, stop in plateaus:
        first = max(start - surround, 0)
        nearby = samples[first : stop + surround]
        if samples[start] in (nearby.min(), nearby.max()):
            hits = first + np.flatnonzero(nearby == samples[start])
            if len(hits) >= _CLIP_HITS:
                clipped[max(hits[0] - margin, 0) : hits[-1] + margin + 1] = True
    return clipped


def find_odd_minutes(
    samples: NDArray, valid: NDArray, first_index: int, sampling_rate_hz: float, limits: QualityLimits
) -> list[tuple[int, int, int]]:
    """(row, start, stop) for each UTC minute in which a row is far louder or quieter than the others.

    A minute's level is the median of its twelfths, so a short burst does not count.
    """
    if len(samples) < 3 or limits.noisy_ratio == limits.quiet_ratio == np.inf:
        return []
    start_s, length = first_index / sampling_rate_hz, samples.shape[1]
    minutes = np.arange(start_s // _MINUTE_S, np.ceil((start_s + length / sampling_rate_hz) / _MINUTE_S))
    parts = minutes[0] + np.arange(len(minutes) * _PARTS_PER_MINUTE + 1) / _PARTS_PER_MINUTE
    edges = np.clip(np.round(parts * _MINUTE_S * sampling_rate_hz).astype(np.int64) - first_index, 0, length)
    levels = mean_bends(samples, valid, edges)
    # Each part is compared by itself, so that a gap in some rows during a signal does not make them look odd.
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = levels / column_medians(levels, 3)
    if not ((ratios > limits.noisy_ratio) | (ratios * limits.quiet_ratio < 1)).any():
        return []
    ratios = median_of_known(ratios.reshape(len(samples), -1, _PARTS_PER_MINUTE))
    outside = (ratios > limits.noisy_ratio) | (ratios * limits.quiet_ratio < 1)
    odd = np.argwhere(held_over(outside, np.isfinite(ratios).sum(axis=0) > 0))
    return [(row, edges[minute * _PARTS_PER_MINUTE], edges[(minute + 1) * _PARTS_PER_MINUTE]) for row, minute in odd]


def held_over(faulty: NDArray, judged: NDArray) -> NDArray:
    """As [row, time]. While too few rows are left to compare, one that is faulty just before or after stays so."""
    if judged.all() or not judged.any():
        return faulty
    times, each = np.flatnonzero(judged), np.arange(len(judged))
    before = times[np.maximum(np.searchsorted(times, each, "right") - 1, 0)]
    after = times[np.minimum(np.searchsorted(times, each), len(times) - 1)]
    return faulty[:, before] | faulty[:, after]


def median_of_known(values: NDArray) -> NDArray:
    """Along the last axis. Unlike `nanmedian`, it is quick, and quiet where nothing is known."""
    ordered, length = np.sort(values, axis=-1), values.shape[-1]
    if np.isfinite(ordered[..., -1]).all():
        return (ordered[..., (length - 1) // 2] + ordered[..., length // 2]) / 2
    counts = np.isfinite(values).sum(axis=-1, keepdims=True)
    middle = np.concatenate([np.maximum(counts - 1, 0) // 2, counts // 2], axis=-1)
    return np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)


def quantum(samples: NDArray) -> float:
    """The smallest change between samples: one count, for the data of a digitiser."""
    steps = np.abs(np.diff(samples), dtype=float)
    steps[steps == 0] = np.inf
    return float(steps.min(initial=np.inf))
