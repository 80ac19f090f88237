"""How every detector reads a span: in pieces that fit in a worker's memory, each with margins of its own."""

import math
from collections.abc import Callable, Sequence

from processing.detection.parameters import DetectorParameters
from processing.waveforms.trace import Trace

ReadTraces = Callable[[float, float], Sequence[Trace]]
"""Gives a station's traces between two POSIX times."""

_SAMPLES_AT_ONCE = 12e6  # The work needs about 35 bytes for each.
_SHORTEST_PIECE_S = 300.0
_LONGEST_PIECE_S = 7200.0


def piece_edges_s(samples_per_s: float, start_s: float, end_s: float, parameters: DetectorParameters) -> list[float]:
    margins_s = parameters.lead_in_s + parameters.tail_s
    piece_s = min(max(_SAMPLES_AT_ONCE / max(samples_per_s, 1.0) - margins_s, _SHORTEST_PIECE_S), _LONGEST_PIECE_S)
    count = max(math.ceil((end_s - start_s) / piece_s), 1)
    return [start_s + (end_s - start_s) * number / count for number in range(count)] + [end_s]
