"""How much earlier or later than a plane wave a P wave reaches each element, by the direction that it comes from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.geometry import Geometry, backazimuth_of, slowness_vector
from processing.waveforms.metadata import CorrectionNode, Site

# Rays that differ by 0.035 s/km are 30 km apart at a depth of 100 km, and so no longer cross the same rock.
FULL_S_PER_KM, NONE_S_PER_KM = 0.008, 0.035

_FEWEST_FOR_A_PLANE = 4
_LINE_RATIO = 0.03
_AT_NODE_S_PER_KM = 1e-5


@dataclass(frozen=True, kw_only=True, eq=False)
class DelayField:
    """Corrections without their plane-wave part, at the slowness vectors that the array measures.

    `residuals_s` is [node, column], and NaN where unknown. `tilts_s_per_km` are the plane-wave parts: what the array
    measures too much at each node.
    """

    elements: tuple[str, ...]
    vectors_s_per_km: NDArray
    residuals_s: NDArray
    tilts_s_per_km: NDArray

    def for_elements(self, elements: Sequence[str]) -> "DelayField":
        """With a column for each of these. They may be repeated, or have no corrections."""
        columns = {element: number for number, element in enumerate(self.elements)}
        padded = np.pad(self.residuals_s, ((0, 0), (0, 1)), constant_values=np.nan)
        return replace(
            self, elements=tuple(elements), residuals_s=padded[:, [columns.get(one, -1) for one in elements]]
        )

    def delays_s(self, vectors_s_per_km: NDArray) -> NDArray:
        """A delay for each column, at one slowness vector or at each row of them."""
        return self._interpolated(self.residuals_s, vectors_s_per_km)

    def corrected(self, backazimuth_deg: float, slowness_s_per_km: float) -> tuple[float, float]:
        """The true direction of a wave that was measured in this one."""
        vector = slowness_vector(backazimuth_deg, slowness_s_per_km)
        if not (tilt := self._interpolated(self.tilts_s_per_km, vector)).any():
            return backazimuth_deg, slowness_s_per_km
        return backazimuth_of(vector - tilt), float(np.hypot(*(vector - tilt)))

    def _interpolated(self, values: NDArray, vectors: NDArray) -> NDArray:
        """Inverse-distance weights that end at a radius (Franke and Nielson, 1980), times a fade."""
        east, north = (vectors[..., axis, None] - self.vectors_s_per_km[:, axis] for axis in (0, 1))
        distances = np.maximum(np.sqrt(east * east + north * north), _AT_NODE_S_PER_KM)
        known = np.isfinite(values).astype(float)
        weights = np.maximum(NONE_S_PER_KM / distances - 1, 0)
        weights *= weights * weights
        means = weights @ np.nan_to_num(values) / np.maximum(weights @ known, 1e-300)
        nearness = np.clip((NONE_S_PER_KM - distances) / (NONE_S_PER_KM - FULL_S_PER_KM), 0, 1)
        fades = nearness * nearness * (3 - 2 * nearness)
        # The 8-norm is close to the fade of the nearest node that knows the column, and is one matrix product.
        return means * np.minimum(np.square(np.square(np.square(fades))) @ known, 1) ** (1 / 8)


@lru_cache(maxsize=32)
def delay_field(nodes: tuple[CorrectionNode, ...], sites: tuple[Site, ...]) -> DelayField | None:
    """None without corrections. Delays of elements that the station does not have are left out."""
    if not nodes:
        return None
    geometry = Geometry.of(sites)
    vectors, residuals, tilts = [], [], []
    for node in nodes:
        given = dict(node.delays_s)
        delays_s = np.array([given.get(element, np.nan) for element in geometry.elements])
        tilt, rest_s = without_plane(geometry.offsets_km, delays_s)
        vectors.append(slowness_vector(node.backazimuth_deg, node.slowness_s_per_km) + tilt)
        residuals.append(rest_s)
        tilts.append(tilt)
    return DelayField(
        elements=geometry.elements,
        vectors_s_per_km=np.array(vectors),
        residuals_s=np.array(residuals),
        tilts_s_per_km=np.array(tilts),
    )


def without_plane(offsets_km: NDArray, delays_s: NDArray) -> tuple[NDArray, NDArray]:
    """The slowness vector of the plane wave that best fits the known delays, and what is left of them.

    The delays of a few elements, or of those on a line, say nothing of the whole array and are left as they are.
    """
    known = np.isfinite(delays_s)
    if known.sum() < max(_FEWEST_FOR_A_PLANE, len(delays_s) / 2):
        return np.zeros(2), delays_s
    centred_km, centred_s = offsets_km - offsets_km[known].mean(axis=0), delays_s - delays_s[known].mean()
    tilt = np.linalg.lstsq(-centred_km[known], centred_s[known], rcond=_LINE_RATIO)[0]
    return tilt, centred_s + centred_km @ tilt
