"""A ripple-fired blast, 300 km from some stations. S has a quarter of the energy of P."""

import numpy as np

from portal.archive.intake import store_traces
from portal.discriminants.measuring import measure_window
from portal.discriminants.planning import KIND, plan_discriminants
from portal.events.magnitude_planning import plan_magnitudes
from portal.jobs.ledger import run_job
from portal.jobs.models import Job
from portal.reporting import Reporter
from portal.stations.models import Channel
from processing.earth.geodesy import destination
from processing.waveforms.trace import Trace
from tests.portal.planted_events import MINE, NOON
from tests.portal.rows import add_arrival, add_event, add_station
from tests.shots import P_S, coda, fired, noise, times_s, tone

PN_S, SN_S, DELAY_S = 44.0, 77.0, 0.25


def station_at(code, azimuth_deg=0, distance_km=300, elements=1):
    station = add_station(code, *map(float, destination(*MINE, azimuth_deg, distance_km)), elements=elements)
    for element in station.elements.all():
        Channel.objects.create(element=element, code="BHZ", dip_deg=-90, sensitivity=2e9, unit="m/s")
    return station


def archive(station, from_s=-50, to_s=50, *, ratio=4.0, origin=NOON):
    """The part between two times after P."""
    elements, part = list(station.elements.all()), (times_s() >= from_s) & (times_s() < to_s)
    s_s = SN_S - PN_S
    waves = coda(sensors=len(elements)) + tone(4, 2000, 0.2, 1.2) + tone(4, 2000 / np.sqrt(ratio), s_s + 0.2, s_s + 1.2)
    counts = np.round(10 * (fired(waves, 40, DELAY_S, [1] * 4) + noise(sensors=len(elements)))).astype(np.int32)
    start_s = origin.timestamp() + PN_S + max(from_s, -P_S)
    common = {"network": "XX", "channel": "BHZ", "sampling_rate_hz": 40.0, "start_s": start_s}
    traces = [Trace(site=one.code, samples=row[part], **common) for one, row in zip(elements, counts, strict=True)]
    store_traces(traces, Reporter())


def blast(*stations, phases=(("Pn", PN_S), ("Sn", SN_S)), time=NOON, **fields):
    event = add_event(None, time, latitude=MINE[0], longitude=MINE[1], **fields)
    for station in stations:
        for phase, after_s in phases:
            add_arrival(event, station, phase, after_s, distance_km=300)
    return event


def lacking(reasons):
    """A white coda has no corner but by chance."""
    return {name: reason for name, reason in reasons.items() if reason != "no_corner"}


def measure():
    """Run the due jobs of this stage alone, so that no detector replaces the made-up arrivals. Return their number."""
    plan_magnitudes(None, None)
    plan_discriminants(None, None)
    jobs = Job.objects.filter(kind=KIND)
    due = list(jobs.unfinished().values_list("pk", flat=True))
    for key in due:
        run_job(key, measure_window)
    assert list(jobs.exclude(state=Job.State.DONE).values_list("error", flat=True)) == []
    return len(due)
