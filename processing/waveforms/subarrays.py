"""The subarrays of a large array, from its geometry alone."""

import numpy as np
from numpy.typing import NDArray

_WIDEST_SHARE = 0.4  # Of the aperture.
_FEWEST_GROUPS = 3
_FEWEST_ELEMENTS = 6


def subarrays(offsets_km: NDArray) -> NDArray:
    """For each element, the number of its group.

    Elements are joined by complete linkage, which stops where the next join would widen a group the most. An array
    that was not built in subarrays is thus parted into neighbourhoods.
    """
    count = len(offsets_km)
    if count < _FEWEST_ELEMENTS:
        return np.arange(count)
    from scipy.cluster import hierarchy  # Slow to import, and only wide arrays need it.

    tree = hierarchy.linkage(offsets_km, "complete")
    widths_km = np.maximum(tree[:, 2], 1e-3)
    # Groups have two elements or more on average.
    joins = [n for n in range(count // 2 - 1, count - _FEWEST_GROUPS) if widths_km[n] <= _WIDEST_SHARE * widths_km[-1]]
    if not joins:
        return np.arange(count)
    last = max(joins, key=lambda number: widths_km[number + 1] / widths_km[number])
    return hierarchy.fcluster(tree, tree[last, 2], "distance") - 1
