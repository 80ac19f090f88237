"""Carrying filters across the holes in a recording.

A filter that starts afresh is useless until it has settled, so a hole of one sample would blind a beam for up to 20 s.
A hole is therefore spanned by the curve that the samples around it make likeliest: the autoregressive interpolation of
Janssen, Veldhuis and Vries (1986). It joins both sides without a kink, and is quieter than the noise in every band.
"""

import itertools
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import linalg

from processing.waveforms.block import Block
from processing.waveforms.useful import true_runs

SHORT_HOLE_S = 2.5

_ORDER = 16
_CONTEXT = 20 * _ORDER  # Samples on each side that the model is fitted to.
_FEWEST_EQUATIONS = 6 * _ORDER
_RUN_UP_S = 20.0
_LONGEST_HOLE_S = 300.0  # After a longer one the LTA must start afresh as well.
_MOST_STRAIN, _MOST_STRAIN_IF_TORN = 1.3, 0.8  # Beside the usual. A tear strains all channels alike, so it adds up.
_SHORTEST_RUN_S = 2.0  # A channel that breaks off more often than this is not worth the work.


def bridged(block: Block) -> Block:
    """The block with its short holes closed, and with a `run_up` for the filters before the end of each long one."""
    broken = np.flatnonzero([not valid.all() and len(true_runs(valid)) > 1 for valid in block.valid])
    if not len(broken):
        return block
    samples, valid = block.samples.copy(), block.valid.copy()
    predicted, run_up = np.zeros((2, *valid.shape), dtype=bool)
    for row in broken.tolist():
        steps, known = (part[0] for part in block.differences(np.array([row]), 0, block.length))
        steps, recorded = steps.astype(np.float64), known.copy()
        for start, stop in _holes_worth_bridging(block, row, recorded):
            if (model := _model_around(steps, recorded, start, stop)) is None:
                continue
            longest = round(_RUN_UP_S * block.sampling_rate_hz)
            if span := _close(steps, known, start, stop, model, longest):
                first, stop = span
                run_up[row, first : stop - 1] |= stop - 1 - first > SHORT_HOLE_S * block.sampling_rate_hz
            elif stop - (first := max(stop - longest, start + 2, _ORDER)) >= 2 * _ORDER:
                steps[start:stop], known[start:stop], valid[row, start:first] = 0, False, False
                _fill(steps, first, stop, model)
                run_up[row, first - 1 : stop - 1] = True
            else:
                continue
            known[first:stop] = valid[row, first - 1 : stop] = predicted[row, first : stop - 1] = True
        for start, stop in true_runs(valid[row]) if predicted[row].any() else ():
            level = np.cumsum(steps[start:stop])
            samples[row, start:stop] = level - level.mean()
    return replace(block, samples=samples, valid=valid, predicted=predicted, run_up=run_up)


class Extender:
    """Predicts one channel's samples beyond the ends of its runs. A short run borrows the model of the one before."""

    def __init__(self) -> None:
        self._model: NDArray | None = None

    def extended(self, samples: NDArray, before: int, after: int) -> NDArray | None:
        """The run with some samples more at each end. None if there is too little to tell from."""
        ends = []
        for part, count in ((samples[_CONTEXT::-1], before), (samples[-_CONTEXT - 1 :], after)):
            steps, first = np.concatenate([np.diff(part), np.zeros(2 * count + _ORDER)]), len(part) - 1
            if count:
                model = _fit(steps[:first], np.ones(first, dtype=bool))
                self._model = self._model if model is None else model
                if self._model is None or first < _ORDER:
                    return None
                _fill(steps, first, first + 2 * count, self._model)
            ends.append(part[-1] + np.cumsum(steps[first : first + count]))
        return np.concatenate([ends[0][::-1], samples, ends[1]])


def _holes_worth_bridging(block: Block, row: int, known: NDArray) -> list[tuple[int, int]]:
    """Those between runs of some length, with the scraps among them. A record that fades in starts gently by itself."""
    runs, rate_hz = true_runs(known).tolist(), block.sampling_rate_hz
    fading = [(block.index_at(one.start_s), block.index_at(one.end_s)) for one in block.rows[row].tapers]
    runs = [(start, stop) for start, stop in runs if stop - start >= max(_SHORTEST_RUN_S * rate_hz, _ORDER + 4)]
    return [
        (earlier[1], start)
        for earlier, (start, _) in itertools.pairwise(runs)
        if start - earlier[1] <= _LONGEST_HOLE_S * rate_hz and not any(first <= start < last for first, last in fading)
    ]


def _model_around(steps: NDArray, recorded: NDArray, start: int, stop: int) -> NDArray | None:
    around = slice(start - _CONTEXT if stop - start < _CONTEXT < start else stop, stop + _CONTEXT)
    return _fit(steps[around], recorded[around])


def _close(
    steps: NDArray, known: NDArray, start: int, stop: int, model: NDArray, longest: int
) -> tuple[int, int] | None:
    """Fill a hole in the differences so that both its sides fit, and return the span that was filled.

    Where they do not fit together, as after a jump of the clock, the bridge is given more room. None if there is none.
    """

    def has_room(first: int, last: int) -> bool:
        inside = first > _ORDER and last + _ORDER < len(steps) and last - first <= longest
        return inside and bool(known[first - _ORDER : start].all() and known[stop : last + _ORDER].all())

    if not has_room(start, stop):
        return None
    usual = max(_strain_beside(steps[side], known[side], model) for side in (np.s_[start - 1 :: -1], np.s_[stop:]))
    first, last, limit = start, stop, _MOST_STRAIN
    while True:
        trial = steps[first - _ORDER : last + _ORDER].copy()
        _fill(trial, _ORDER, len(trial) - _ORDER, model)
        if np.sqrt(np.mean(np.convolve(trial, model, "valid") ** 2)) <= limit * usual:
            steps[first - _ORDER : last + _ORDER] = trial
            return first, last
        more, limit = max((last - first) // 4, 2), _MOST_STRAIN_IF_TORN
        wider = [(first - more, last + more), (first - more, last), (first, last + more)]
        first, last = next((span for span in wider if has_room(*span)), (0, 0))
        if not last:
            return None


def _strain_beside(steps: NDArray, known: NDArray, model: NDArray) -> float:
    """The rms of what the model leaves unexplained in the differences that lead away from a hole, near it or far."""
    steps = steps[: 5 * _ORDER][np.logical_and.accumulate(known[: 5 * _ORDER])]
    if len(steps) <= _ORDER:
        return 0.0
    squares = np.correlate(steps, model, "valid") ** 2
    return float(np.sqrt(max(squares[:_ORDER].mean(), squares.mean())))


def _fit(steps: NDArray, known: NDArray) -> NDArray | None:
    """The filter that whitens them, forwards and backwards. A loud wave among them counts no more than the noise."""
    if len(steps) < _FEWEST_EQUATIONS + _ORDER:
        return None
    rows = sliding_window_view(steps, _ORDER + 1)[sliding_window_view(known, _ORDER + 1).all(axis=1)]
    sizes = np.square(np.diff(rows, 3)).sum(axis=1)
    if len(rows) < _FEWEST_EQUATIONS or not (usual := np.median(sizes)) > 0:
        return None
    products = (rows.T / np.maximum(sizes, usual)) @ rows
    products += products[::-1, ::-1] + 1e-12 * products[0, 0] * np.eye(_ORDER + 1)
    return np.concatenate([[1.0], -np.linalg.solve(products[1:, 1:], products[1:, 0])])


def _fill(steps: NDArray, first: int, stop: int, model: NDArray) -> None:
    """The values that leave the least for the model to explain."""
    steps[first:stop] = 0
    weights = np.correlate(model, model, "full")
    pull = np.convolve(steps[first - _ORDER : stop + _ORDER], weights, "valid")
    bands = np.repeat(weights[_ORDER:, None], stop - first, axis=1)[: stop - first]
    bands[0] *= 1 + 1e-12
    steps[first:stop] = -linalg.solveh_banded(bands, pull, lower=True, check_finite=False)
