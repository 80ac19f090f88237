"""Middles and spreads that a few wild values do not move."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

SIGMA_PER_MEDIAN_DEVIATION = 1.4826


def median_and_spread(values: Sequence[float] | NDArray) -> tuple[float, float]:
    """The spread equals the standard deviation for normal errors."""
    median = float(np.median(values))
    return median, SIGMA_PER_MEDIAN_DEVIATION * float(np.median(np.abs(np.subtract(values, median))))


def weighted_quantile(values: NDArray, weights: NDArray, share: float) -> float:
    order = values.argsort()
    return float(np.interp(share, np.cumsum(weights[order]) - weights[order] / 2, values[order]))
