"""The page of a spectrogram detection, for a simulated wave whose truth is known."""

import numpy as np
import pytest

from portal.archive.intake import store_traces
from portal.detections.models import Detection
from portal.reporting import Reporter
from portal.stations.importing import store_metadata
from processing.simulation.phases import true_phases
from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.stations import large_array
from processing.times import to_datetime
from tests.planted import T0, turn_deg
from tests.portal.waveforms.scenes import detect
from tests.portal.waveforms.test_detection_page import answer, figures, fk_peak, series

pytestmark = pytest.mark.django_db

ARRAY = large_array("XSTOR", 61.0, 12.0, sites_per_subarray=2)
QUAKE = Source(name="quake", kind=SourceKind.EARTHQUAKE, time_s=T0 + 10, latitude=63.5, longitude=9.0, magnitude=2.0)
SCENARIO = Scenario(stations=(ARRAY,), sources=(QUAKE,), start_s=T0, end_s=T0 + 120)


def test_the_figures_show_the_rise_at_the_onset_and_the_direction(client):
    from plotly.graph_objects import Figure

    (station,) = store_metadata(SCENARIO.metadata(), Reporter())
    store_traces(record(SCENARIO, ARRAY), Reporter())
    detection = detect(station, {"name": "deaf", "low_hz": 1.0, "high_hz": 2.0, "threshold": 1e6})[0]
    phase, found = true_phases(SCENARIO, QUAKE, ARRAY)[0], figures(client, detection)
    assert list(found) == ["contrast-beam", "amplitudes", "contrast", "elements", "fk"]
    assert all(Figure(figure).data for figure in found.values())

    times_s, beam = series(found["contrast-beam"]["data"][0])
    assert 10 ** np.nanmax(beam) == pytest.approx(detection.snr, rel=0.05)
    assert T0 + times_s[np.nanargmax(beam)] == pytest.approx(phase.time_s, abs=1.5)
    times_s, logs = series(found["amplitudes"]["data"][0], "z")
    before, after = (logs[:, np.abs(T0 + times_s - phase.time_s - by_s).argmin()] for by_s in (-2.5, 0.5))
    times_s, contrast = series(found["contrast"]["data"][0], "z")
    assert contrast[:, np.abs(T0 + times_s - phase.time_s + 1).argmin()] == pytest.approx(after - before, abs=0.15)
    backazimuth_deg, slowness_s_per_km = fk_peak(found["fk"])
    assert abs(turn_deg(backazimuth_deg, phase.backazimuth_deg)) < 5
    assert slowness_s_per_km == pytest.approx(phase.slowness_s_per_km, abs=0.015)

    Detection.objects.filter(pk=detection.pk).update(time=to_datetime(T0 + 25))
    changed = answer(client, detection)
    assert "have changed" in changed["notes"][0]
    assert changed["panels"]["contrast"]["figure"]
