"""Parts of the Earth: their names, and the Earth model that each is located with."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.earth.models import EarthModel, earth_model, obspy_folder

_SMALL_WORDS = {"Of", "And", "The", "De", "Del", "Da"}
_ABBREVIATIONS = {"Usa", "Ussr", "Uae", "Nw", "Ne", "Sw", "Se", "Png"}


@dataclass(frozen=True, kw_only=True)
class Box:
    """A range of latitudes, and of longitudes eastwards from `west`. It may cross the antimeridian."""

    south: float = -90.0
    north: float = 90.0
    west: float = -180.0
    east: float = 180.0

    @property
    def width_deg(self) -> float:
        return self.east - self.west if self.east >= self.west else self.east - self.west + 360

    @property
    def area_deg2(self) -> float:
        return self.width_deg * (self.north - self.south)

    def contains(self, latitude: ArrayLike, longitude: ArrayLike) -> NDArray:
        latitudes = np.asarray(latitude)
        within = np.subtract(longitude, self.west) % 360 <= self.width_deg
        return within & (latitudes >= self.south) & (latitudes <= self.north)


@dataclass(frozen=True, kw_only=True)
class ModelRegion:
    """How events inside a box are located. `depth_km` is assumed unless the readings resolve the depth."""

    box: Box
    model: EarthModel
    depth_km: float


def model_regions(own: Sequence[ModelRegion] = ()) -> tuple[ModelRegion, ...]:
    """The regions in the order in which they apply: the user's own from the smallest up, and then the defaults.

    NORSAR locates in Fennoscandia and the European Arctic with FESCAN, and most events there are blasts.
    """
    return (
        *sorted(own, key=lambda region: region.box.area_deg2),
        ModelRegion(box=Box(south=54, north=84, west=0, east=70), model=earth_model("FESCAN"), depth_km=0.0),
        ModelRegion(box=Box(), model=earth_model("ak135"), depth_km=10.0),
    )


def region_index(regions: Sequence[ModelRegion], latitude: ArrayLike, longitude: ArrayLike) -> NDArray:
    """The first of `model_regions` that holds each point."""
    return np.argmax([region.box.contains(latitude, longitude) for region in regions], axis=0)


def region_name(latitude: float, longitude: float) -> str:
    """The name of the Flinn-Engdahl region."""
    name = _flinn_engdahl().get_region((longitude + 180) % 360 - 180, latitude)
    first, *rest = re.sub(rf"\b({'|'.join(_ABBREVIATIONS)})\b", lambda found: found[0].upper(), name.title()).split()
    return " ".join([first, *(word.lower() if word in _SMALL_WORDS else word for word in rest)]).replace("'S ", "'s ")


@cache
def _flinn_engdahl() -> Any:
    """ObsPy's module stands alone, so it is loaded without the cost of importing the whole package."""
    spec = spec_from_file_location("flinnengdahl", obspy_folder() / "geodetics" / "flinnengdahl.py")
    assert spec is not None
    assert spec.loader is not None
    spec.loader.exec_module(module := module_from_spec(spec))
    return module.FlinnEngdahl()
