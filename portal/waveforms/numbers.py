"""Samples as JSON."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray


def rounded(values: NDArray, decimals: int | None = None) -> list[Any]:
    """NaN becomes None. Without `decimals`, to a thousandth of their usual swing, but no coarser than to units."""
    if values.dtype.kind == "i":
        return values.tolist()
    known = values[finite := np.isfinite(values)].astype(np.float64)
    if decimals is None and len(known):
        swings = np.abs(known - np.median(known))
        swing = float(np.median(swings) or swings.max() or abs(known[0]) or 1)
        decimals = min(max(3 - math.floor(math.log10(swing)), 0), 20)
    found = np.full(values.shape, None)
    found[finite] = np.round(known, decimals or 0)
    return found.tolist()
