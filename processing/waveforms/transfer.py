"""An array's response to plane waves, in slowness space."""

import math

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.geometry import aperture_km


def array_response(offsets_km: NDArray, low_hz: float, high_hz: float, axis_s_per_km: NDArray) -> NDArray:
    """The share of a wave's power that a beam passes, as [north, east], for each difference between their slownesses.

    The wave has a flat spectrum in the band. The response is 1 where the difference is zero.
    """
    # Gauss's rule is exact once it has a little over two nodes for each turn of the phase across the band.
    longest_delay_s = aperture_km(offsets_km) * math.sqrt(2) * float(np.abs(axis_s_per_km).max())
    nodes, weights = np.polynomial.legendre.leggauss(8 + math.ceil(2 * (high_hz - low_hz) * longest_delay_s))
    power = np.zeros((len(axis_s_per_km), len(axis_s_per_km)))
    for node, weight in zip(nodes, weights / 2, strict=True):
        turn = 2j * np.pi * (low_hz + (high_hz - low_hz) * (node + 1) / 2)
        east, north = (np.exp(turn * np.outer(axis_s_per_km, offsets)) for offsets in offsets_km.T)
        power += weight * np.abs(north @ east.T / len(offsets_km)) ** 2
    return power
