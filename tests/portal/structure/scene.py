"""Simulated Rayleigh and Love waves of a known Earth at four stations, from events in line with their pairs."""

import itertools

import numpy as np
from obspy.geodetics import gps2dist_azimuth
from scipy import fft
from scipy.interpolate import PchipInterpolator

from portal.archive.intake import store_traces
from portal.reporting import Reporter
from portal.stations.importing import store_metadata
from processing.earth.geodesy import destination
from processing.simulation.stations import SENSOR, single_station
from processing.structure.references import TABLE_KM_S, TABLE_PERIODS_S
from processing.times import to_datetime
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.trace import Trace
from tests.long_waves import T0
from tests.portal.planted_events import import_rows

STATIONS = [single_station(*one) for one in (("XA", 50, 8), ("XB", 50.5, 12), ("XC", 52.5, 9.5), ("XD", 48, 11))]
LENGTH_S = 4096


def true_km_s(wave, periods_s):
    """Midway between two of the reference Earths, and so none of them."""
    mean_km_s = np.mean([TABLE_KM_S[wave][name] for name in ("shield", "mountains")], axis=0)
    return PchipInterpolator(TABLE_PERIODS_S, mean_km_s)(np.clip(periods_s, 8, 250))


def in_line(first, second, off_deg=0.0, distance_km=5000):
    (one, *_), (other, *_) = first.sites, second.sites
    azimuth_deg = gps2dist_azimuth(one.latitude, one.longitude, other.latitude, other.longitude)[1]
    return tuple(map(float, destination(one.latitude, one.longitude, azimuth_deg + 180 + off_deg, distance_km)))


def recorded(station, place, origin_s, size, random):
    (site,), frequencies_hz = station.sites, np.maximum(fft.rfftfreq(LENGTH_S), 1e-6)
    metres, backazimuth_deg, _ = gps2dist_azimuth(site.latitude, site.longitude, *place)
    source = size * np.exp(-0.5 * (np.log(frequencies_hz * 35) / 0.8) ** 2) / (1 + (frequencies_hz / 0.11) ** 16)
    up, across = (
        source * np.exp(-2j * np.pi * frequencies_hz * metres / 1000 / true_km_s(wave, 1 / frequencies_hz))
        for wave in ("rayleigh", "love")
    )
    angle, away = np.radians(backazimuth_deg), 0.7j * up
    motions = up, across * np.sin(angle) - away * np.cos(angle), -across * np.cos(angle) - away * np.sin(angle)
    rows = fft.irfft(np.array(motions) * SENSOR.counts_per_nm(frequencies_hz) / frequencies_hz) + random.normal(
        0, 20, (3, LENGTH_S)
    )
    return [
        Trace(
            network="XX",
            site=site.code,
            channel=f"BH{axis}",
            start_s=origin_s,
            sampling_rate_hz=1.0,
            samples=row.round().astype(np.int32),
        )
        for axis, row in zip("ZNE", rows, strict=True)
    ]


def archive(folder, stations, places=None, size=2e4, **columns):
    """Without places, one event for each pair."""
    places = places or [in_line(*pair) for pair in itertools.combinations(stations, 2)]
    sites, channels = [one.sites[0] for one in stations], [epoch for one in stations for epoch in one.channels()]
    store_metadata(StationMetadata(sites=tuple(sites), channels=tuple(channels)), Reporter())
    times_s, random = T0 + 14400 * np.arange(len(places)), np.random.default_rng(5)
    events = list(zip(places, times_s.tolist(), strict=True))
    store_traces(
        [trace for event in events for one in stations for trace in recorded(one, *event, size, random)], Reporter()
    )
    import_rows(
        folder / "events.csv",
        *(
            {"time": to_datetime(time_s), "latitude": place[0], "longitude": place[1]} | columns
            for place, time_s in events
        ),
    )
