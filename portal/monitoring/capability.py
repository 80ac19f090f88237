"""The smallest event that the network would detect at each place, from its stations' noise."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from django.db.models import Exists, OuterRef, Subquery
from numpy.typing import NDArray

from portal.events.inputs import load_scales
from portal.events.models import Arrival, Event, Magnitude
from portal.monitoring.noise import DAY_S, NoiseKey, daily_noise, noise_readings
from portal.monitoring.targets import element_places, offsets_km
from portal.stations.models import Station
from processing.earth.geodesy import distance_and_azimuth
from processing.source.magnitudes import NORWAY
from processing.source.thresholds import DETECTION_SIGMA, REGIONAL_BAND_HZ, detectable_magnitude, detection_thresholds
from processing.times import to_datetime
from processing.waveforms.noise_levels import GROUND_UNIT

_LEAST_SHARE = 0.5  # Of the time in which any station had data.
_FITTED_DAYS, _LEAST_EVENTS, _MOST_ARRIVALS = 30, 3, 500


@dataclass(frozen=True, kw_only=True)
class Listener:
    """A station, and the median noise of its calibrated verticals in the regional band.

    `correction` is what its detections of `event_count` events add to the threshold that this noise stands for.
    """

    station: Station
    noise_nm_s: float
    channels: int
    correction: float = 0.0
    event_count: int = 0


def listeners(stations: Sequence[Station], start_s: float, end_s: float) -> list[Listener]:
    """The stations with such channels that were up for at least half as long as the network."""
    readings = defaultdict(list)
    for station in stations:
        for name, logs in noise_readings(station, start_s, end_s).items():
            if _counts(name):
                readings[station].append(logs)
    counts = {station: np.isfinite(logs).sum(axis=0) for station, logs in readings.items()}
    network = np.count_nonzero(sum(counts.values()))
    found = [
        Listener(
            station=station,
            noise_nm_s=float(10 ** np.nanmedian(readings[station])),
            channels=math.floor(np.median(count[count > 0])),
        )
        for station, count in counts.items()
        if np.count_nonzero(count) >= _LEAST_SHARE * network
    ]
    return [_fitted(one, math.ceil(end_s / DAY_S) * DAY_S) for one in found]


def capability(listening: Sequence[Listener], least: int, latitudes: NDArray, longitudes: NDArray) -> NDArray:
    """The ML whose P wave `least` stations detect with 90% probability. NaN where too few are within reach of ML."""
    thresholds = [_thresholds(one, latitudes, longitudes) for one in listening]
    return detectable_magnitude(np.reshape(thresholds, (len(listening), *latitudes.shape)), DETECTION_SIGMA, least)


def _counts(name: str) -> bool:
    return NoiseKey.named(name)[1:] == (GROUND_UNIT, True, REGIONAL_BAND_HZ)


def _thresholds(listener: Listener, latitudes: NDArray, longitudes: NDArray) -> NDArray:
    place = listener.station.latitude, listener.station.longitude
    distances_km, found = distance_and_azimuth(*place, latitudes, longitudes)[0], np.full(latitudes.shape, np.nan)
    layout_km = offsets_km(*place, element_places(listener.station))
    # Each place has the scale of the smallest box around it.
    for scale in NORWAY, *sorted(load_scales(), key=lambda scale: -scale.box.area_deg2):
        inside = scale.box.contains(latitudes, longitudes)
        found[inside] = detection_thresholds(
            scale, distances_km[inside], listener.noise_nm_s, listener.channels, layout_km
        )
    return found + listener.correction


def _fitted(listener: Listener, end_s: float) -> Listener:
    """The detector has many bands, and picks the best. An event shows how far it could have shrunk and been seen."""
    start_s = end_s - _FITTED_DAYS * DAY_S
    local = Magnitude.objects.filter(event=OuterRef("event"), type__iexact="ML").values("value")[:1]
    arrivals = Arrival.objects.filter(
        detection__station=listener.station,
        detection__time__range=(to_datetime(start_s), to_datetime(end_s)),
        detection__snr__gt=0,
        detection__threshold__gt=0,
        phase__in=("P", "Pn", "Pg"),
    ).filter(Exists(Event.objects.undoubted().filter(pk=OuterRef("event"))))
    rows = arrivals.annotate(ml=Subquery(local)).exclude(ml=None).order_by("-detection__time").values_list(
        "event", "detection__time", "ml", "detection__snr", "detection__threshold",
        "event__preferred_origin__latitude", "event__preferred_origin__longitude",
    )  # fmt: skip
    days = {
        day: np.median(logs)
        for day, summary in daily_noise(listener.station, start_s, end_s).items()
        if (logs := [median for name, (median, _) in summary.items() if _counts(name)])
    }
    # Of an event's P waves the first stays, as it comes last.
    by_event = {
        event: (ml - math.log10(snr / threshold) - days[day] + math.log10(listener.noise_nm_s), *place)
        for event, time, ml, snr, threshold, *place in rows[:_MOST_ARRIVALS]
        if snr and threshold and (day := int(time.timestamp() // DAY_S)) in days
    }
    seen, latitudes, longitudes = np.array(list(by_event.values()), dtype=float).reshape(-1, 3).T
    misses = seen - _thresholds(listener, latitudes, longitudes)
    if len(misses := misses[np.isfinite(misses)]) < _LEAST_EVENTS:
        return listener
    return replace(listener, correction=float(np.median(misses)), event_count=len(misses))
