"""Layered Earth models, and their fundamental-mode phase velocities by disba."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.earth.geodesy import EARTH_RADIUS_KM
from processing.earth.models import earth_model
from processing.errors import ArraywatchError
from processing.structure.parameters import Wave

_CRUST_SHARES = (0.0, 0.08, 0.2, 0.4, 0.6, 0.8)
_CRUST_S_KM_S = (3.3, 3.42, 3.5, 3.6, 3.78, 3.88)
_MANTLE_TOPS_KM = (20, 30, 40, 50, 65, 80, 100, 120, 145, 170, 195, 220, 250, 285, 320, 360, 410, 480, 560, 660, 800)
_THINNEST_KM = 5.0
# The powers of the radius by which density is scaled when a sphere is flattened.
_DENSITY_POWERS = {"love": 5.0, "rayleigh": 2.275}


class NoModeError(ArraywatchError):
    """The model guides no fundamental mode at one of the periods."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Layers:
    """From the surface down. The last layer has no bottom."""

    tops_km: NDArray
    p_km_s: NDArray
    s_km_s: NDArray
    density_g_cm3: NDArray
    moho_km: float

    @property
    def bottoms_km(self) -> NDArray:
        """The last layer is given a thickness, for its middle."""
        return np.append(self.tops_km[1:], self.tops_km[-1] + 200.0)

    @property
    def middles_km(self) -> NDArray:
        return (self.tops_km + self.bottoms_km) / 2

    def scaled(self, factors: NDArray) -> "Layers":
        """P follows S."""
        return replace(self, p_km_s=self.p_km_s * factors, s_km_s=self.s_km_s * factors)


def plain_earth(moho_km: float) -> Layers:
    """A continental crust that grows faster with depth, on the mantle of ak135."""
    tops_km = np.array([moho_km, *(top for top in _MANTLE_TOPS_KM if top >= moho_km + _THINNEST_KM)])
    middles_km = (tops_km + np.append(tops_km[1:], tops_km[-1] + 200.0)) / 2
    depths_km, p_km_s, s_km_s = np.transpose([level for level in earth_model("ak135").levels if level[1] > 8])
    p_km_s = np.concatenate([1.73 * np.array(_CRUST_S_KM_S), np.interp(middles_km, depths_km, p_km_s)])
    return Layers(
        tops_km=np.concatenate([moho_km * np.array(_CRUST_SHARES), tops_km]),
        p_km_s=p_km_s,
        s_km_s=np.concatenate([_CRUST_S_KM_S, np.interp(middles_km, depths_km, s_km_s)]),
        density_g_cm3=0.77 + 0.32 * p_km_s,  # Birch's law.
        moho_km=moho_km,
    )


def phase_velocities_km_s(layers: Layers, periods_s: NDArray, wave: Wave) -> NDArray:
    """At rising periods, on a sphere. disba's Earth is flat, which would be 2 to 4% too slow at 200 s."""
    from disba import DispersionError, PhaseDispersion  # It takes seconds to load.

    tops_km, bottoms_km = (
        -EARTH_RADIUS_KM * np.log1p(-depths_km / EARTH_RADIUS_KM) for depths_km in (layers.tops_km, layers.bottoms_km)
    )
    stretch = EARTH_RADIUS_KM / (EARTH_RADIUS_KM - layers.middles_km)
    density = layers.density_g_cm3 / stretch ** _DENSITY_POWERS[wave]
    solver = PhaseDispersion(bottoms_km - tops_km, layers.p_km_s * stretch, layers.s_km_s * stretch, density, dc=0.02)
    try:
        return solver(np.array(periods_s, dtype=float), wave=wave).velocity
    except DispersionError:
        raise NoModeError(f"No fundamental {wave.capitalize()} mode was found in this model.") from None
