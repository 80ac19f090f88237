"""The grid of trial epicentres around a station, and how it looks from that station's neighbours.

The grid is polar, so it is finest where the station's timing tells most, and it knows no pole or antimeridian.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.association.expectations import (
    SLOTS,
    expectations,
    log_event_rate,
    normal_share,
    threshold_magnitude,
)
from processing.association.parameters import AssociationParameters
from processing.earth.geodesy import destination, distance_and_azimuth
from processing.earth.regions import ModelRegion, region_index
from processing.source.observations import Place

SPOKES = 72
SPOKE_RAD = 2 * np.pi / SPOKES
_RING_SHARE, _FINEST_KM, _COARSEST_KM = 0.1, 3.0, 50.0
# The grid is scored for an event this far above the threshold of the station at its centre, give or take the second.
_TRIAL_EXCESS, _TRIAL_SCATTER = 0.35, 0.55


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves:
    """The expectations of all regions in flat columns. A cell is (region * distances + distance) * SLOTS + slot."""

    travel_s: NDArray
    slowness: NDArray
    path_variance: NDArray
    log_odds: NDArray
    log_silence: NDArray
    distances: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    """Arrays over (station, spoke, ring), or over the last two. The first station is the one at the centre.

    `cells` index Curves. `across_km` and `along` are how much a station's distance changes from spoke to spoke, and
    with each kilometre outwards. `log_share` is the log chance that the trial event is strong enough at a station.
    """

    latitudes: NDArray
    longitudes: NDArray
    regions: NDArray
    ring_steps_km: NDArray
    log_prior: NDArray
    cells: NDArray
    backazimuth_rad: NDArray
    across_km: NDArray
    along: NDArray
    log_share: NDArray
    log_silence: NDArray


@lru_cache(maxsize=4)
def curves(regions: tuple[ModelRegion, ...], parameters: AssociationParameters) -> Curves:
    tables = [expectations(region, parameters) for region in regions]

    def flat(name: str) -> NDArray:
        return np.concatenate([getattr(table, name) for table in tables]).astype(np.float32).ravel()

    ceilings = flat("ceilings")
    return Curves(
        travel_s=np.where(ceilings > 0, flat("travel_s"), np.nan),
        slowness=flat("slowness"),
        path_variance=flat("path_variance"),
        log_odds=np.log(np.maximum(ceilings, 1e-9) / (1 - 0.7 * ceilings)),
        log_silence=np.repeat(np.log1p(-0.7 * ceilings).reshape(-1, SLOTS).sum(axis=1), SLOTS),
        distances=len(tables[0].phases),
    )


@lru_cache(maxsize=128)
def station_grid(
    places: tuple[Place, ...], regions: tuple[ModelRegion, ...], parameters: AssociationParameters
) -> Grid:
    edges_km = [0.0]
    while edges_km[-1] < parameters.max_distance_km:
        edges_km.append(edges_km[-1] + min(max(_RING_SHARE * edges_km[-1], _FINEST_KM), _COARSEST_KM))
    steps_km = np.diff(edges_km)
    rings_km = edges_km[:-1] + steps_km / 2
    spokes_deg = np.degrees(SPOKE_RAD * np.arange(SPOKES))[:, None]
    latitudes, longitudes = destination(places[0].latitude, places[0].longitude, spokes_deg, rings_km)
    positions = np.array([(place.latitude, place.longitude) for place in places])[:, :, None, None]
    distance_km, backazimuth_deg = distance_and_azimuth(positions[:, 0], positions[:, 1], latitudes, longitudes)

    region, flat = region_index(regions, latitudes, longitudes), curves(regions, parameters)
    cells = (region * flat.distances + expectations(regions[0], parameters).rows(distance_km)) * SLOTS
    magnitude = threshold_magnitude(rings_km, parameters) + _TRIAL_EXCESS
    share = normal_share((magnitude - threshold_magnitude(distance_km, parameters)) / _TRIAL_SCATTER)
    return Grid(
        latitudes=latitudes,
        longitudes=longitudes,
        regions=region,
        ring_steps_km=steps_km,
        log_prior=log_event_rate(magnitude, parameters) + np.log(rings_km * SPOKE_RAD * steps_km),
        cells=cells.astype(np.int32),
        backazimuth_rad=np.radians(backazimuth_deg).astype(np.float32),
        across_km=((np.roll(distance_km, 1, axis=1) - np.roll(distance_km, -1, axis=1)) / 2).astype(np.float32),
        along=np.gradient(distance_km, rings_km, axis=2).astype(np.float32),
        log_share=np.log(share).astype(np.float32),
        log_silence=(share * flat.log_silence[cells]).astype(np.float32),
    )
