"""The grid of trial epicentres around a station, and how it looks from that station's neighbours.

The grid is polar, so it is finest where the station's timing tells most, and it knows no pole or antimeridian.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.association.expectations import SLOTS, expectations, log_event_rate, normal_share, threshold_magnitude
from processing.association.parameters import AssociationParameters
from processing.earth.geodesy import EARTH_RADIUS_KM, destination, local_frames
from processing.earth.regions import ModelRegion, region_index
from processing.source.observations import Place

SPOKES = 72
SPOKE_RAD = 2 * np.pi / SPOKES
_RING_SHARE, _FINEST_KM, _COARSEST_KM = 0.1, 3.0, 50.0
# The grid is scored for an event this far above the threshold of the station at its centre, give or take the second.
# Such an event fills the third's share of the slots that a large one would.
_TRIAL_EXCESS, _TRIAL_SCATTER, _TRIAL_SHARE = 0.35, 0.55, 0.7
_NO_TRAVEL_S = -1e6


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    """Nodes go by spoke, and then by ring. The first station is the one at the centre.

    `rings` has the width in km and the log rate of events of each ring's cells. `views` has, for each node and
    station: the first slot's row of `curves`; the back-azimuth; how the distance changes from spoke to spoke, and
    with each kilometre outwards; and the log chances that the trial event is strong enough, and that it goes unseen.
    """

    frames: NDArray
    regions: NDArray
    rings: NDArray
    views: NDArray


@lru_cache(maxsize=4)
def curves(regions: tuple[ModelRegion, ...], parameters: AssociationParameters) -> NDArray:
    """A row for each region, distance and slot: time, its variance, slowness, its variance, and the log odds."""
    tables = []
    for expected in (expectations(region, parameters) for region in regions):
        columns = [
            np.where(expected.ceilings > 0, expected.travel_s, _NO_TRAVEL_S),
            expected.path_variance,
            expected.slowness,
            expected.slowness_variance,
            np.log(np.maximum(expected.ceilings, 1e-9) / (1 - _TRIAL_SHARE * expected.ceilings)),
        ]
        tables.append(np.stack(columns, axis=-1).reshape(-1, len(columns)))
    return np.concatenate(tables)


@lru_cache(maxsize=128)
def station_grid(
    places: tuple[Place, ...], regions: tuple[ModelRegion, ...], parameters: AssociationParameters
) -> Grid:
    rings_km, steps_km, frames, region = _nodes(places[0], regions, parameters.max_distance_km)
    station_frames = local_frames([place.latitude for place in places], [place.longitude for place in places])
    east, north, up = np.einsum("sij,nj->ins", station_frames, frames[:, 2])
    distance_km = EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up).reshape(SPOKES, len(rings_km), -1)

    expected = [expectations(one, parameters) for one in regions]
    rows = region.reshape(SPOKES, -1, 1) * len(expected[0].phases) + expected[0].rows(distance_km)
    log_silence = np.concatenate([np.log1p(-_TRIAL_SHARE * one.ceilings).sum(axis=1) for one in expected])
    magnitude = threshold_magnitude(rings_km, parameters) + _TRIAL_EXCESS
    share = normal_share((magnitude[:, None] - threshold_magnitude(distance_km, parameters)) / _TRIAL_SCATTER)
    views = [
        rows * SLOTS,
        np.arctan2(east, north).reshape(rows.shape) % (2 * np.pi),
        (np.roll(distance_km, 1, axis=0) - np.roll(distance_km, -1, axis=0)) / 2,
        np.gradient(distance_km, rings_km, axis=1),
        np.log(share),
        share * log_silence[rows],
    ]
    log_rates = log_event_rate(magnitude, parameters) + np.log(rings_km * SPOKE_RAD * steps_km)
    return Grid(
        frames=frames,
        regions=region,
        rings=np.column_stack([steps_km, log_rates]),
        views=np.stack(views, axis=-1).astype(np.float32).reshape(len(frames), len(places), -1),
    )


@lru_cache(maxsize=128)
def _nodes(centre: Place, regions: tuple[ModelRegion, ...], reach_km: float) -> tuple[NDArray, ...]:
    edges_km = [0.0]
    while edges_km[-1] < reach_km or len(edges_km) < 3:
        edges_km.append(edges_km[-1] + min(max(_RING_SHARE * edges_km[-1], _FINEST_KM), _COARSEST_KM))
    steps_km = np.diff(edges_km)
    rings_km = edges_km[:-1] + steps_km / 2
    spokes_deg = np.degrees(SPOKE_RAD * np.arange(SPOKES))[:, None]
    latitudes, longitudes = map(np.ravel, destination(centre.latitude, centre.longitude, spokes_deg, rings_km))
    return rings_km, steps_km, local_frames(latitudes, longitudes), region_index(regions, latitudes, longitudes)
