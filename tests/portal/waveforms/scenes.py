"""Planted scenes in the archive."""

from dataclasses import replace

import numpy as np

from portal.archive.intake import store_traces
from portal.detections.detecting import detect_window
from portal.detections.models import Detection
from portal.jobs.models import Job
from portal.jobs.windows import window_at
from portal.reporting import Reporter
from portal.stations.importing import store_metadata
from portal.stations.models import Beam, BeamTable
from processing.detection import beams
from processing.times import format_time
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.trace import Trace
from tests.planted import ARCES_LIKE, T0, sites_at
from tests.portal.rows import at

MIDNIGHT_S = at("2020-06-01").timestamp()
SPIKE_S, SPIKE_COUNTS, GAP_S = 40_000.0, 1_000_000, (60_000, 60_600)


def archive(scene, traces=None, array="TEST"):
    sites = tuple(replace(site, array=array if len(scene.offsets_km) > 1 else None) for site in scene.metadata.sites)
    (station,) = store_metadata(replace(scene.metadata, sites=sites), Reporter())
    store_traces(traces or scene.traces(), Reporter())
    return station


def detect(station, *rows):
    """The detections in the hour of T0, with these beams or else with designed ones."""
    if rows:
        table, _ = BeamTable.objects.update_or_create(station=station, defaults={"designed": False})
        table.beams.all().delete()
        Beam.objects.bulk_create(Beam.of(table, beams.Beam(**row)) for row in rows)
    window = window_at(T0)
    detect_window(Job(subject=station.code, start=window.start, end=window.end)).store()
    return list(Detection.objects.filter(station=station))


def archive_noise(code="DAY", *, elements=25, rate_hz=4, start_s=MIDNIGHT_S, length_s=86400):
    """Noise of at most 100 counts. Element 3 has a spike and element 7 a gap, if the span reaches them."""
    codes = [f"{code[0]}{number:02}" for number in range(elements)]
    sites = tuple(replace(site, array=code) for site in sites_at(ARCES_LIKE[:elements], codes=codes))
    (station,) = store_metadata(StationMetadata(sites=sites), Reporter())
    traces = []
    for number, site in enumerate(codes):
        samples = np.random.default_rng(number).integers(-100, 101, length_s * rate_hz, dtype=np.int32)
        if number == 3 and length_s > SPIKE_S:
            samples[round(SPIKE_S * rate_hz)] = SPIKE_COUNTS
        for from_s, to_s in [(0, GAP_S[0]), (GAP_S[1], length_s)] if number == 7 else [(0, length_s)]:
            if len(part := samples[from_s * rate_hz : to_s * rate_hz]):
                header = {"network": "XX", "site": site, "channel": "BHZ", "sampling_rate_hz": rate_hz}
                traces.append(Trace(start_s=start_s + from_s, samples=part, **header))
    store_traces(traces, Reporter())
    return station


def span(start_s, end_s):
    return {"start": format_time(start_s), "end": format_time(end_s)}
