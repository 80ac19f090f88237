"""Made-up stations, detections and events for the tests of pages and exports."""

from datetime import UTC, datetime, timedelta

import numpy as np
from obspy.geodetics import gps2dist_azimuth

from portal.archive.intake import store_traces
from portal.detections.models import Detection
from portal.events.models import Arrival, Event, Origin
from portal.reporting import Reporter
from portal.stations.models import Beam, BeamTable, Channel, Element, Station
from processing.waveforms.trace import Trace


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def add_station(code="NORTH", latitude=69.5, longitude=25.5, *, elements=3, simulated=False):
    kind = Station.Kind.ARRAY if elements > 1 else Station.Kind.SINGLE
    station = Station.objects.create(code=code, kind=kind, latitude=latitude, longitude=longitude, simulated=simulated)
    for number in range(elements):
        place = {"latitude": latitude - 0.009 * (number == 1), "longitude": longitude - 0.02 * (number > 1)}
        Element.objects.create(station=station, network="XX", code=f"{code[:3]}{number}", reference=not number, **place)
    return station


def add_beam(station, name="V1", **fields):
    table, _ = BeamTable.objects.get_or_create(station=station, defaults={"designed": False})
    return Beam.objects.create(table=table, name=name, **{"low_hz": 2.0, "high_hz": 4.0} | fields)


def add_detection(station, time, **fields):
    usual = {"detector": "beam", "beam": "V1", "snr": 12.5, "backazimuth_deg": 230.0, "slowness_s_per_km": 0.125}
    return Detection.objects.create(station=station, time=time, **usual | fields)


def add_arrival(event, station, phase, after_s, *, distance_km=287.0, coda=False, **measured):
    detection = add_detection(station, event.preferred_origin.time + timedelta(seconds=after_s), **measured)
    return Arrival.objects.create(
        event=event, detection=detection, phase=phase, distance_km=distance_km, coda=coda, defining=not coda,
        time_residual_s=None if coda else 0.5,
    )  # fmt: skip


def add_event(station, time, *, grade="B", screened_by="", **fields):
    """An event with Pn after 42 s and Lg after 81 s at the station, if one is given."""
    usual = {
        "method": "single_array", "latitude": 67.84, "longitude": 20.19, "depth_km": 0.0, "region": "Sweden",
        "ellipse_major_km": 30.0, "ellipse_minor_km": 12.0, "ellipse_azimuth_deg": 140.0,
    }  # fmt: skip
    event = Event.objects.create(grade=grade, screened_by=screened_by)
    event.preferred_origin = Origin.objects.create(event=event, time=time, **usual | fields)
    event.save()
    if station:
        add_arrival(event, station, "Pn", 42)
        add_arrival(event, station, "Lg", 81, slowness_s_per_km=0.25)
    return event


def archive_pulse(station, onset):
    """Archive a 4 Hz pulse of 1000 nm/s from 230 degrees at 8 km/s, and a gap from 20 to 25 s after it."""
    times_s = np.arange(-100 * 40, 150 * 40) / 40
    traces = []
    for number, element in enumerate(station.elements.all()):
        Channel.objects.create(element=element, code="BHZ", dip_deg=-90, sensitivity=2e9, unit="m/s")
        metres, azimuth_deg, _ = gps2dist_azimuth(
            station.latitude, station.longitude, element.latitude, element.longitude
        )
        local_s = times_s + metres / 8000 * np.cos(np.radians(azimuth_deg - 230))
        counts = 2000 * np.sin(8 * np.pi * local_s) * np.exp(-(((local_s - 0.5) / 0.3) ** 2))
        counts += np.random.default_rng(number).normal(0, 30, len(times_s))
        for part in times_s < 20, times_s >= 25:
            channel = {"network": "XX", "site": element.code, "channel": "BHZ", "sampling_rate_hz": 40.0}
            traces.append(
                Trace(start_s=onset.timestamp() + times_s[part][0], samples=counts[part].astype(np.int32), **channel)
            )
    store_traces(traces, Reporter())
