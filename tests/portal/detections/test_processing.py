"""From the archive to stored detections."""

from dataclasses import replace

import numpy as np
import pytest

from portal.archive.intake import store_traces
from portal.detections import detecting
from portal.detections.models import Detection
from portal.events.models import Event
from portal.jobs.models import Job
from portal.operations.pipeline import process
from portal.reporting import Reporter
from portal.stations.importing import store_metadata
from portal.stations.models import Beam, BeamTable, Station
from processing.times import to_datetime
from processing.waveforms.metadata import ChannelEpoch
from processing.waveforms.response import Response
from tests.planted import T0, Scene, turn_deg, with_gap

pytestmark = pytest.mark.django_db

HOUR_S = 1800  # After T0.


def archive(scene, traces=None, array="TEST"):
    sites = tuple(replace(site, array=array) for site in scene.metadata.sites)
    store_metadata(replace(scene.metadata, sites=sites), Reporter())
    store_traces(traces or scene.traces(), Reporter())


def run(**span):
    process(reporter := Reporter(), **span)
    return reporter


def rows():
    return list(Detection.objects.values())


def onsets_s():
    return [one.time.timestamp() - T0 for one in Detection.objects.exclude(phase_class="noise")]


def blast_on_the_hour():
    """P just before a window's edge, and S just after."""
    scene = Scene(rate_hz=20, length_s=HOUR_S + 300)
    return scene.plant(HOUR_S - 10, 220, 7.0, 4, decay_s=0.7).plant(HOUR_S + 15, 220, 4.0, 6, decay_s=0.7)


def test_a_second_run_changes_nothing():
    archive(blast_on_the_hour())
    run()
    before = rows(), list(Job.objects.values()), list(Event.objects.values())
    assert run().notes == ["Nothing is due: all data have been processed."]
    assert (rows(), list(Job.objects.values()), list(Event.objects.values())) == before
    assert onsets_s() == pytest.approx([HOUR_S - 10, HOUR_S + 15], abs=0.2)
    assert Event.objects.get().arrivals.count() == 2


def test_the_results_do_not_depend_on_the_length_of_the_windows(settings):
    scene = Scene(rate_hz=20, length_s=HOUR_S + 600, horizontals=[0, 4, 6, 8])
    for time_s in np.arange(60, HOUR_S + 580, 30.0):  # One in ten is on an edge of the short windows.
        motion = {scene.rng.choice(["up", "transverse"]): scene.rng.lognormal(0.9, 1.2)}
        scene.plant(time_s, scene.rng.uniform(0, 360), scene.rng.uniform(3.3, 9), **motion)
    archive(scene)
    run()
    hourly = list(Detection.objects.all())
    settings.WINDOW_S = 300
    run()
    short = list(Detection.objects.all())
    assert len(hourly) > 40
    assert {job.window.end_s - job.window.start_s for job in Job.objects.all()} == {300}
    for first, second in (hourly, short), (short, hourly):
        for one in (one for one in first if one.snr > 1.02 * one.threshold):
            (twin,) = (other for other in second if abs((other.time - one.time).total_seconds()) <= 0.1)
            assert turn_deg(twin.backazimuth_deg or 0, one.backazimuth_deg or 0) <= 1


def test_late_data_rerun_only_their_window_and_ids_survive():
    scene = blast_on_the_hour().plant(600, 10, 8.0, 5, decay_s=0.7)
    parts = [with_gap(trace, 500, 700) for trace in scene.traces()]
    archive(scene, [part for pair in parts for part in pair])
    run()
    ids, later = set(Detection.objects.values_list("pk", flat=True)), Job.objects.filter(kind="detect").latest("start")
    archive(scene)
    run()
    assert onsets_s() == pytest.approx([600, HOUR_S - 10, HOUR_S + 15], abs=0.2)
    assert ids < set(Detection.objects.values_list("pk", flat=True))
    assert Job.objects.get(pk=later.pk).finished == later.finished


def test_a_new_beam_table_or_calibration_is_applied_and_its_version_named():
    archive(scene := Scene().plant(60, 220, 7.0, 5))
    run()
    first = Detection.objects.get()
    archive(scene.describe(*(ChannelEpoch(site=f"S{n:02}", response=Response(sensitivity=1e9)) for n in range(9))))
    BeamTable.objects.update(parameters={"phases": {"p_km_s": 8}})
    run()
    second = Detection.objects.get()
    assert (first.amplitude_nm, first.phase_class, first.beam_table_version.number) == (None, "regional_p", 1)
    assert (second.pk, second.phase_class, second.beam_table_version.number) == (first.pk, "regional_s", 2)
    assert second.amplitude_nm > 0
    Beam.objects.update(threshold=1000)
    run()
    assert rows() == []


def test_a_span_runs_only_its_windows():
    archive(blast_on_the_hour())
    run(start=to_datetime(T0 + HOUR_S))
    assert onsets_s() == pytest.approx([HOUR_S + 15], abs=0.2)


def test_a_window_that_fails_stops_no_other_and_is_tried_again(monkeypatch):
    def read(station, start_s, end_s, notes, sound=detecting.read_traces):
        if start_s < T0:
            raise OSError("Input/output error")
        return sound(station, start_s, end_s, notes)

    archive(blast_on_the_hour())
    with monkeypatch.context() as patch:
        patch.setattr(detecting, "read_traces", read)
        (message,) = run().skipped
    assert "detect TEST from 2020-09-13 12:00 UTC" in message
    assert "Input/output error" in message
    assert len(onsets_s()) == 1
    assert (run().skipped, len(onsets_s())) == ([], 2)


def test_an_array_gets_horizontal_beams_when_its_horizontals_arrive():
    archive(Scene())
    run()
    assert not Beam.objects.filter(kind="transverse").exists()
    archive(Scene(horizontals=[0, 4, 6, 8]))
    run()
    assert Beam.objects.filter(kind="transverse", table__station=Station.objects.get()).exists()
