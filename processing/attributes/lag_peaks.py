"""The peaks of correlations, read between their samples."""

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel


@kernel
def highest_peaks(curves: NDArray, centres: NDArray, reaches: NDArray) -> tuple[NDArray, NDArray]:
    """As [reading, row]: the place and size of the top of a parabola through each reading's highest peak.

    The readings are upright and reversed within reach of the row's centre, and then the same beyond it. The top tells
    which a peak belongs to, as a reach may be only a few samples. One without a peak has its centre, and a size of -1.
    """
    places, heights = np.empty((4, len(curves))), np.empty((4, len(curves)))
    for row in range(len(curves)):
        for reading in range(4):
            places[reading, row], heights[reading, row] = centres[row], -1.0
        for i in range(1, curves.shape[1] - 1):
            before, at, after = abs(curves[row, i - 1]), abs(curves[row, i]), abs(curves[row, i + 1])
            if at >= before and at >= after and at > 0:
                offset = 0.5 * (after - before) / max(2 * at - before - after, 1e-9)
                height = at + 0.25 * (after - before) * offset
                reading = 2 * (abs(i + offset - centres[row]) > reaches[row]) + (curves[row, i] < 0)
                if height > heights[reading, row]:
                    places[reading, row], heights[reading, row] = i + offset, height
    return places, heights
