"""The smallest event that the network would detect at each place, from its stations' noise."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from portal.monitoring.noise import NoiseKey, noise_readings
from portal.monitoring.targets import element_places, load_scales, offsets_km
from portal.stations.models import Station
from processing.earth.geodesy import distance_and_azimuth
from processing.source.magnitudes import NORWAY
from processing.source.thresholds import REGIONAL_BAND_HZ, SIGMA, detectable_magnitude, detection_thresholds
from processing.waveforms.noise_levels import GROUND_UNIT

_LEAST_SHARE = 0.5  # Of the time in which any station had data.


@dataclass(frozen=True, kw_only=True)
class Listener:
    """A station, and the median noise of its calibrated verticals in the regional band."""

    station: Station
    noise_nm_s: float
    channels: int


def listeners(stations: Sequence[Station], start_s: float, end_s: float) -> list[Listener]:
    """The stations with such channels that were up for at least half as long as the network."""
    readings = defaultdict(list)
    for station in stations:
        for name, logs in noise_readings(station, start_s, end_s).items():
            if NoiseKey.named(name)[1:] == (GROUND_UNIT, True, REGIONAL_BAND_HZ):
                readings[station].append(logs)
    counts = {station: np.isfinite(logs).sum(axis=0) for station, logs in readings.items()}
    network = np.count_nonzero(sum(counts.values()))
    return [
        Listener(
            station=station,
            noise_nm_s=float(10 ** np.nanmedian(readings[station])),
            channels=math.floor(np.median(count[count > 0])),
        )
        for station, count in counts.items()
        if np.count_nonzero(count) >= _LEAST_SHARE * network
    ]


def capability(listening: Sequence[Listener], least: int, latitudes: NDArray, longitudes: NDArray) -> NDArray:
    """The ML whose P wave `least` stations detect with 90% probability. NaN where too few are within reach of ML."""
    # Each place has the scale of the smallest box around it.
    scales = [NORWAY, *sorted(load_scales(), key=lambda scale: -scale.box.area_deg2)]
    thresholds = np.full((len(listening), *latitudes.shape), np.nan)
    for row, one in zip(thresholds, listening, strict=True):
        place = one.station.latitude, one.station.longitude
        distances_km, layout = distance_and_azimuth(*place, latitudes, longitudes)[0], element_places(one.station)
        for scale in scales:
            inside = scale.box.contains(latitudes, longitudes)
            row[inside] = detection_thresholds(
                scale, distances_km[inside], one.noise_nm_s, one.channels, offsets_km(*place, layout)
            )
    return detectable_magnitude(thresholds, SIGMA, least)
