"""The largest value of a trace, which seldom falls on a sample."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processing.waveforms.shifting import kaiser_window

_UPSAMPLING = 8
_HALF_TAPS = 32
_KAISER_BETA = 8.0  # Errors stay under 0.02% up to 90% of the Nyquist frequency.
# Up to 80% of the Nyquist frequency, a wave has a sample of this share of its height beside each crest.
_LEAST_SHARE = 0.3

_OFFSETS = np.arange(1 - _UPSAMPLING, _UPSAMPLING) / _UPSAMPLING
_LAGS = np.arange(-_HALF_TAPS, _HALF_TAPS + 1)[:, None] - _OFFSETS
_TAPS = np.sinc(_LAGS) * kaiser_window(_LAGS / (_HALF_TAPS + 1), _KAISER_BETA)
_TAPS = (_TAPS / _TAPS.sum(axis=0)).astype(np.float32)


def summits(traces: NDArray, span: slice) -> list[tuple[float, float]]:
    """Each row's largest size in the span, and its place in samples. Beyond their ends the rows count as 0."""
    start, stop, _ = span.indices(traces.shape[1])
    low, high = max(start - _HALF_TAPS, 0), min(stop + _HALF_TAPS, traces.shape[1])
    padded = np.zeros((len(traces), stop - start + 2 * _HALF_TAPS), np.float32)
    padded[:, low - start + _HALF_TAPS : high - start + _HALF_TAPS] = traces[:, low:high]
    sizes, found = np.abs(traces[:, start:stop]), []
    large = sizes >= _LEAST_SHARE * sizes.max(axis=1, keepdims=True)
    large[:, [0, -1]] = True  # The sample that would vouch for them may lie outside the span.
    for around, chosen in zip(sliding_window_view(padded, len(_TAPS), axis=1), large, strict=True):
        places = chosen.nonzero()[0]
        fine = np.abs(around[places] @ _TAPS)
        fine[0, : _UPSAMPLING - 1] = -1  # These lie before the span.
        number, offset = divmod(int(fine.argmax()), len(_OFFSETS))
        found.append((float(fine[number, offset]), float(start + places[number] + _OFFSETS[offset])))
    return found
