"""Spherically symmetric Earth models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from processing.errors import ParameterError

Level = tuple[float, float, float]
"""Depth in km, then the P and the S velocity in km/s."""

_MANTLE_P_KM_S = 7.6
_DEEPEST_LEVEL_KM = 2800.0

# FESCAN is from Mykkeltveit and Ringdal (1981); BAREY and BAREZ are from Schweitzer and Kennett (2007).
_NORDIC_CRUST = ((0, 6.2, 3.58), (16, 6.2, 3.58))
_BARENTS_CRUST = (*_NORDIC_CRUST, (16, 6.7, 3.87), (41, 6.7, 3.87))
_UPPER_LEVELS: dict[str, tuple[Level, ...]] = {
    "FESCAN": (
        *_NORDIC_CRUST, (16, 6.7, 3.868), (40, 6.7, 3.868), (40, 8.15, 4.705), (95, 8.15, 4.705), (95, 8.25, 4.763),
        (210, 8.3, 4.782), (210, 8.3, 4.79), (410, 9.03, 4.87),
    ),
    "BAREY": (
        *_BARENTS_CRUST, (41, 8.1, 4.576), (70, 8.225, 4.647), (210, 8.26, 4.667), (210, 8.35, 4.718),
        (410, 9.03, 4.87),
    ),
    "BAREZ": (
        *_BARENTS_CRUST, (41, 8.1, 4.709), (70, 8.225, 4.782), (210, 8.26, 4.802), (210, 8.35, 4.81),
        (410, 9.03, 4.87),
    ),
}  # fmt: skip
BUILT_IN_MODELS = (*_UPPER_LEVELS, "ak135")


@dataclass(frozen=True, kw_only=True)
class EarthModel:
    """Velocities from the surface down to the core. They are linear between levels, and a repeated depth is a jump.

    Lg and Rg are guided waves, so they have group velocities instead of rays.
    """

    name: str
    levels: tuple[Level, ...]
    lg_km_s: float = 3.55
    rg_km_s: float = 3.0

    @property
    def moho_km(self) -> float:
        return next(depth_km for depth_km, p_km_s, _ in self.levels if p_km_s >= _MANTLE_P_KM_S)


@cache
def earth_model(name: str) -> EarthModel:
    """A built-in model, by its name in any case."""
    if name.lower() == "ak135":
        return EarthModel(name="ak135", levels=_ak135_levels(), lg_km_s=3.5)
    if name.upper() not in _UPPER_LEVELS:
        raise ParameterError(f"There is no Earth model {name!r}. Choose one of {', '.join(BUILT_IN_MODELS)}.")
    return custom_model(name.upper(), _UPPER_LEVELS[name.upper()])


def custom_model(name: str, levels: Sequence[Level], *, lg_km_s: float = 3.55, rg_km_s: float = 3.0) -> EarthModel:
    """A model of the crust and as much of the mantle as is known. It grades into ak135 below its last level."""
    upper = tuple((float(depth_km), float(p_km_s), float(s_km_s)) for depth_km, p_km_s, s_km_s in levels)
    _check_levels(name, upper)
    if not (1 <= rg_km_s < lg_km_s <= 5):
        raise ParameterError(f"Earth model {name}: give group velocities from 1 to 5 km/s, with Rg slower than Lg.")
    bottom_km, bottom_p_km_s, _ = upper[-1]
    below = [level for level in _ak135_levels() if level[0] >= bottom_km and level != upper[-1]]
    # Joining a slower part of ak135 would invent a low-velocity zone, and with it a shadow.
    first = next((index for index, level in enumerate(below) if level[1] >= bottom_p_km_s), len(below) - 1)
    return EarthModel(name=name, levels=(*upper, *below[first:]), lg_km_s=lg_km_s, rg_km_s=rg_km_s)


def parse_levels(name: str, text: str) -> tuple[Level, ...]:
    """Read lines of depth, P velocity and S velocity. A fourth column, the density of a .tvel file, is ignored."""
    levels = []
    for number, line in enumerate(text.splitlines(), start=1):
        words = line.partition("#")[0].replace(",", " ").split()
        if not words:
            continue
        try:
            depth_km, p_km_s, s_km_s = map(float, words[:3] if len(words) == 4 else words)
        except ValueError:
            raise ParameterError(
                f"Earth model {name}, line {number}: write a depth in km and the P and S velocities in km/s, "
                "like 16 6.2 3.58."
            ) from None
        levels.append((depth_km, p_km_s, s_km_s))
    return tuple(levels)


def _check_levels(name: str, levels: Sequence[Level]) -> None:
    if len(levels) < 2 or levels[0][0] != 0:
        raise ParameterError(f"Earth model {name}: give two levels or more, the first at depth 0.")
    for depth_km, p_km_s, s_km_s in levels:
        if not (math.isfinite(depth_km) and depth_km <= _DEEPEST_LEVEL_KM):
            raise ParameterError(f"Earth model {name}: give depths in km, down to {_DEEPEST_LEVEL_KM:g} at most.")
        if not (0.1 <= s_km_s < p_km_s <= 14):
            raise ParameterError(
                f"Earth model {name}, at {depth_km:g} km: give velocities from 0.1 to 14 km/s, P first and S slower."
            )
    for above, below in pairwise(levels):
        if below[0] < above[0]:
            raise ParameterError(f"Earth model {name}, at {below[0]:g} km: list the levels from the surface down.")
    if levels[0][1] >= _MANTLE_P_KM_S:
        raise ParameterError(f"Earth model {name}: start with a crust, where P is under {_MANTLE_P_KM_S} km/s.")


def ak135_core() -> tuple[EarthModel, EarthModel]:
    """The outer core, and the inner core but for its last few km."""
    levels = _whole_ak135()
    outer, inner = (
        tuple(level for level in levels[len(_ak135_levels()) : -1] if (level[2] > 0) == solid)
        for solid in (False, True)
    )
    return EarthModel(name="outer core", levels=outer), EarthModel(name="inner core", levels=inner)


def obspy_folder() -> Path:
    package = find_spec("obspy")
    assert package is not None
    assert package.origin is not None
    return Path(package.origin).parent


@cache
def _ak135_levels() -> tuple[Level, ...]:
    """Of the crust and mantle."""
    levels = _whole_ak135()
    return levels[: next(index for index, level in enumerate(levels) if level[2] == 0)]


@cache
def _whole_ak135() -> tuple[Level, ...]:
    """ObsPy's copy of ak135 (Kennett et al., 1995), read without the cost of its import."""
    lines = (obspy_folder() / "taup" / "data" / "ak135.tvel").read_text().splitlines()
    levels = parse_levels("ak135", "\n".join(lines[2:]))
    return (*levels[:-1], (levels[-1][0] - 2, *levels[-1][1:]), levels[-1])
