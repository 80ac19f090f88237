"""Which samples are data at all. This decides both what is processed and what counts as uptime."""

import math

import numpy as np
from numpy.typing import NDArray

FLAT_S = 2.0
FLAT_SAMPLES = 20
FILL_VALUE = -(2**31)


def true_runs(mask: NDArray) -> NDArray:
    """The (start, stop) index of each run of True, as rows."""
    if (count := np.count_nonzero(mask)) in (0, len(mask)):
        return np.array([[0, count]] if count else [], dtype=np.intp).reshape(-1, 2)
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def shortest_flat_run(sampling_rate_hz: float) -> int:
    return max(FLAT_SAMPLES, math.ceil(FLAT_S * sampling_rate_hz))


def useful_samples(samples: NDArray, sampling_rate_hz: float) -> NDArray:
    """False for what is not a number, for the fill value -2^31, and where one value lasts for 2 s and 20 samples."""
    useful = np.isfinite(samples) if samples.dtype.kind == "f" else np.ones(len(samples), dtype=bool)
    if samples.dtype.itemsize >= 4 and samples.dtype.kind != "u":
        useful &= samples != FILL_VALUE
    shortest = shortest_flat_run(sampling_rate_hz)
    probes = samples[:: shortest // 4]  # Four in a row fall on any flat stretch.
    same = probes[1:] == probes[:-1]
    if not (same[2:] & same[1:-1] & same[:-2]).any():
        return useful
    repeats = true_runs(samples[1:] == samples[:-1])
    for start, stop in repeats[repeats[:, 1] - repeats[:, 0] + 1 >= shortest]:
        useful[start : stop + 1] = False
    return useful


def shrink(valid: NDArray, after_start: int, before_end: int = 0) -> NDArray:
    """Take samples off both ends of each valid run, along the last axis."""
    shrunk = np.zeros(valid.shape, dtype=bool)
    if valid.all():
        shrunk[..., after_start : max(valid.shape[-1] - before_end, 0)] = True
        return shrunk
    rows, targets = np.atleast_2d(valid), np.atleast_2d(shrunk)
    alike = bool((rows == rows[0]).all())
    for source, target in [(rows[0], targets)] if alike else zip(rows, targets, strict=True):
        for start, stop in true_runs(source):
            target[..., start + after_start : max(stop - before_end, 0)] = True
    return shrunk
