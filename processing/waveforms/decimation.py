"""Bringing a channel down to one sample a second, on the whole seconds of UTC."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.gridding import Grid, Series, interpolate, nominal_rate_hz
from processing.waveforms.quality import find_clipping
from processing.waveforms.shifting import kaiser_window
from processing.waveforms.tapers import find_taper
from processing.waveforms.trace import Trace
from processing.waveforms.useful import true_runs, useful_samples

REACH_S = 7.0  # Of the low-pass, to either side. It is flat up to 0.25 Hz, and 80 dB down from 0.7 Hz.

_CORNER_HZ = 0.47
_KAISER_BETA = 8.5
_FINEST_STEP_S = 0.002
_LARGEST_TEAR_S = 0.1  # Under 4 degrees of phase at a period of 10 s.


def decimate(traces: Sequence[Trace], grid: Grid) -> Series:
    """One channel on a 1 Hz grid. The filter has no delay, and never reaches across a gap.

    The start of a record that fades in is masked: the fading of its offset looks like a wave.
    """
    series = Series.empty(grid.length)
    for chain in _chains(traces):
        rate_hz = chain[0].sampling_rate_hz
        raw = np.concatenate([one.samples for one in chain]) if len(chain) > 1 else chain[0].samples
        numbers = np.cumsum([0, *(len(one.samples) for one in chain)])
        times_s = np.array([*(one.start_s for one in chain), chain[-1].end_s]) - grid.start_s
        table = _low_pass(nominal_rate_hz(rate_hz))
        for start, stop in true_runs(useful_samples(raw, rate_hz)):
            samples, reach = raw[start:stop], table.shape[1] // 2 + 1
            from_s, to_s = np.interp([start, stop], numbers, times_s)
            series.recorded[_seconds(from_s, to_s, grid)] = True
            taper = find_taper(samples, from_s, rate_hz)
            from_s, to_s = np.interp([start + reach, stop - reach], numbers, times_s)
            span = _seconds(max(from_s, taper.end_s) if taper else from_s, to_s, grid)
            if span.stop <= span.start:
                continue
            positions = np.interp(np.arange(span.start, span.stop), times_s, numbers) - start
            # A large offset would use up the digits of a float32.
            interpolate(samples - samples.mean(dtype=np.float64), positions, table, series.values[span])
            series.valid[span] = True
            for run in true_runs(find_clipping(samples.astype(np.float64, copy=False), rate_hz)):
                from_s, to_s = np.interp(start + run, numbers, times_s)
                series.clipped[_seconds(from_s - 1, to_s + 1, grid)] = True
    return series


def _seconds(from_s: float, to_s: float, grid: Grid) -> slice:
    return slice(max(math.ceil(from_s), 0), max(min(math.ceil(to_s), grid.length), 0))


def _chains(traces: Sequence[Trace]) -> list[list[Trace]]:
    """Groups of traces with no sample missing between them."""
    chains: list[list[Trace]] = []
    for trace in sorted(traces, key=lambda one: one.start_s):
        last = chains[-1][-1] if chains else None
        if (
            last is not None
            and nominal_rate_hz(last.sampling_rate_hz) == nominal_rate_hz(trace.sampling_rate_hz)
            and abs(trace.start_s - last.end_s) <= max(0.5 / trace.sampling_rate_hz, _LARGEST_TEAR_S)
        ):
            chains[-1].append(trace)
        else:
            chains.append([trace])
    return chains


@lru_cache(maxsize=16)
def _low_pass(rate_hz: float) -> NDArray:
    """Taps for each fraction of a sample, as `interpolate` takes them."""
    half, phases = math.ceil(REACH_S * rate_hz), math.ceil(1 / (_FINEST_STEP_S * rate_hz))
    lags = np.arange(1 - half, half + 1) - np.arange(phases + 1)[:, None] / phases
    taps = np.sinc(2 * _CORNER_HZ * lags / rate_hz) * kaiser_window(lags / half, _KAISER_BETA)
    return taps / taps.sum(axis=1, keepdims=True)
