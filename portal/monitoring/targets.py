"""The sites of interest as targets, and each station's beams at them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from portal.events.inputs import load_regions, load_scales
from portal.events.models import Site
from portal.stations.models import Station
from processing.earth.geodesy import local_offsets_km
from processing.earth.regions import region_index
from processing.source.magnitudes import local_scale
from processing.source.thresholds import Target, TargetBeam, target_beams


@dataclass(frozen=True, kw_only=True)
class Watch:
    """One station's beams at one site."""

    site: Site
    station: Station
    beams: tuple[TargetBeam, ...]

    @property
    def place(self) -> str:
        return f"{self.site.latitude:.3f} {self.site.longitude:.3f}"

    def series_name(self, beam: TargetBeam) -> str:
        """It holds the place, so that levels from before a site was moved are not taken for its own."""
        return f"{beam.phase} {self.place}"


def load_watches(station: Station | None = None, site: Site | None = None) -> list[Watch]:
    """Every pair, or those of one station or site, that is within reach of a magnitude scale. By site and station."""
    if not (sites := [site] if site else list(Site.objects.all())):
        return []
    regions, scales = load_regions(), load_scales()
    stations = (Station.objects.filter(pk=station.pk) if station else Station.objects).prefetch_related("elements")
    layouts = {row: (row.latitude, row.longitude, element_places(row)) for row in stations}
    watches = []
    for one in sites:
        target = Target(
            latitude=one.latitude,
            longitude=one.longitude,
            radius_km=one.radius_km,
            model=regions[int(region_index(regions, one.latitude, one.longitude))].model,
            scale=local_scale(scales, one.latitude, one.longitude),
        )
        watches += [
            Watch(site=one, station=row, beams=beams)
            for row, layout in layouts.items()
            if (beams := _beams(target, *layout))
        ]
    return watches


def element_places(station: Station) -> tuple[tuple[float, float], ...]:
    places = tuple((element.latitude, element.longitude) for element in station.elements.all())
    return places or ((station.latitude, station.longitude),)


def offsets_km(latitude: float, longitude: float, places: tuple[tuple[float, float], ...]) -> NDArray:
    return local_offsets_km(latitude, longitude, *np.transpose(places))


@lru_cache(maxsize=4096)
def _beams(
    target: Target, latitude: float, longitude: float, places: tuple[tuple[float, float], ...]
) -> tuple[TargetBeam, ...]:
    return tuple(target_beams(target, latitude, longitude, offsets_km(latitude, longitude, places)))
