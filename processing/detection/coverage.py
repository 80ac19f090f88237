"""Covering a ring of slowness space with beams, from the array's response."""

import math

import numpy as np
from numpy.typing import NDArray

_FREQUENCIES = 7
_DIRECTIONS = 24


def steering_loss_db(offsets_km: NDArray, low_hz: float, high_hz: float, errors_s_per_km: NDArray) -> NDArray:
    """The power that a beam loses of a wave with a flat spectrum in its band, for each row of steering errors."""
    frequencies_hz = low_hz + (high_hz - low_hz) * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES
    phases = 2 * np.pi * (errors_s_per_km @ offsets_km.T)[..., None] * frequencies_hz
    return -10 * np.log10((np.abs(np.exp(1j * phases).mean(axis=-2)) ** 2).mean(axis=-1))


def cover(
    offsets_km: NDArray,
    band_hz: tuple[float, float],
    ring_s_per_km: tuple[float, float],
    loss_db: float,
    widest_s_per_km: float = math.inf,
) -> NDArray:
    """Slowness vectors such that every wave in the ring loses at most `loss_db` on one of them.

    The main lobe is close to an ellipse. Stretched to a circle, it is best packed on a hexagonal lattice. No wave
    is further than `widest_s_per_km` from its beam.
    """
    inner, outer = ring_s_per_km
    lobe = _main_lobe(offsets_km, band_hz, loss_db, min(widest_s_per_km, 1.01 * outer))
    to_circle = np.linalg.inv(lobe)
    reach = math.ceil(outer * np.linalg.norm(to_circle, 2) / 1.5) + 2
    lattice = hexagonal_lattice(reach)
    # Keep the points that lie in the ring, and those that are the nearest to some part of its rims.
    sizes = np.linalg.norm(lattice @ lobe.T, axis=1)
    angles = np.linspace(0, 2 * np.pi, 120 * reach, endpoint=False)
    rims = np.concatenate([radius * np.column_stack([np.sin(angles), np.cos(angles)]) for radius in (inner, outer)])
    if np.linalg.norm(rims @ to_circle.T, axis=1).max() <= 1:
        return np.zeros((1, 2))
    keep = (sizes >= inner) & (sizes <= outer)
    keep[nearest_in_lattice(rims @ to_circle.T, reach)] = True
    return lattice[keep] @ lobe.T


def hexagonal_lattice(reach: int) -> NDArray:
    """Points in `reach` rows to either side of 0, such that unit circles around them just cover the plane."""
    rows, columns = np.mgrid[-reach : reach + 1, -2 * reach : 2 * reach + 1].reshape(2, -1)
    return np.column_stack([math.sqrt(3) * (columns + rows / 2), 1.5 * rows])


def nearest_in_lattice(points: NDArray, reach: int) -> NDArray:
    """For each point inside `hexagonal_lattice(reach)`, its nearest's index. That lies in the row below or above."""
    x, y = points.T
    rows = np.floor(y / 1.5) + np.array([[0], [1]])
    columns = np.round(x / math.sqrt(3) - rows / 2)
    below, above = np.hypot(math.sqrt(3) * (columns + rows / 2) - x, 1.5 * rows - y)
    indices = ((rows + reach) * (4 * reach + 1) + columns + 2 * reach).astype(int)
    return np.where(below <= above, *indices)


def _main_lobe(offsets_km: NDArray, band_hz: tuple[float, float], loss_db: float, widest_s_per_km: float) -> NDArray:
    """The matrix that turns the unit circle into the largest ellipse of steering errors within the loss."""
    variances_km2, axes = np.linalg.eigh(np.cov(offsets_km.T, bias=True) if len(offsets_km) > 1 else np.zeros((2, 2)))
    rms_angular_rad_s = 2 * np.pi * math.sqrt((band_hz[0] ** 2 + band_hz[0] * band_hz[1] + band_hz[1] ** 2) / 3)
    radii = math.sqrt(loss_db * math.log(10) / 10) / (rms_angular_rad_s * np.sqrt(np.maximum(variances_km2, 1e-12)))
    angles = np.linspace(0, np.pi, _DIRECTIONS, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    for scale in np.arange(1.2, 0.0, -0.02):
        # The symmetric form does not depend on the signs, or for a round array the directions, of the axes.
        lobe = axes * np.minimum(scale * radii, widest_s_per_km) @ axes.T
        if steering_loss_db(offsets_km, *band_hz, circle @ lobe.T).max() <= 0.98 * loss_db:
            break
    return lobe
