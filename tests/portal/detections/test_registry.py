"""What every registered detector gets: its jobs, and the storing of its detections."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from portal.detections import tasks
from portal.detections.detector import Detector, Needs
from portal.detections.models import Detection
from portal.detections.planning import plan_detector
from portal.detections.registry import Registration
from portal.detections.storing import Ownership, outcome_of, store_detections
from portal.jobs.models import Job
from portal.jobs.windows import window_at
from portal.stations.models import Station
from processing.detection import result
from processing.times import parse_time
from tests.conftest import ROOT
from tests.planted import T0, Scene
from tests.portal.detections.test_processing import archive

pytestmark = pytest.mark.django_db

OWNS = Ownership(detectors=("one", "two"), same_onset_s=2.0, without_flag="directed")
FOUND = result.Detection(time_s=T0 + 10, detector="one")


@pytest.fixture
def station():
    archive(Scene(length_s=30))
    return Station.objects.get()


def store(station, *found, owns=OWNS):
    store_detections(owns, station, None, window_at(T0), found)
    return list(Detection.objects.order_by("pk").values_list("pk", "detector", "flags"))


def test_a_row_that_keeps_its_id_keeps_the_flags_of_the_association(station):
    ((key, *_),) = store(station, FOUND)
    Detection.objects.update(flags=["coda", "masked"])
    assert store(station, replace(FOUND, time_s=T0 + 11, flags=("spike",))) == [(key, "one", ["spike", "masked"])]
    ((other, _, flags),) = store(station, replace(FOUND, time_s=T0 + 14))
    assert (other != key, flags) == (True, [])


def test_an_id_stays_with_its_own_detector_where_two_see_one_onset(station):
    before = store(station, FOUND, replace(FOUND, time_s=T0 + 11, detector="two"))
    assert store(station, replace(FOUND, time_s=T0 + 11), replace(FOUND, detector="two")) == before


def test_two_kinds_of_job_share_a_detector_value_by_a_flag(station):
    directed = replace(OWNS, with_flag="directed", without_flag=None)
    theirs = store(station, replace(FOUND, flags=("directed",)), owns=directed)
    both = store(station, FOUND)
    assert (len(both), store(station)) == (2, theirs)
    ours = store(station, FOUND)[1:]
    assert store(station, owns=directed) == ours


def test_jobs_follow_the_needs_and_a_station_that_is_no_longer_served_loses_its_detections(station, monkeypatch):
    def run(needs):
        detector = Detector(
            kind="test",
            description="Testing",
            owns=OWNS,
            needs=lambda _: needs,
            run=lambda job: outcome_of(OWNS, station, None, job.window, [FOUND]),
            spread_s=(0, 0),
        )
        monkeypatch.setattr(tasks, "detectors", lambda: [detector])
        plan_detector(detector, None, None)
        due = list(Job.objects.filter(state=Job.State.DUE))
        for job in due:
            tasks.detect_window(job.pk)
        return len(due), Detection.objects.count()

    needs = Needs(lead_in_s=0, tail_s=0, settings=1)
    assert [run(None), run(needs), run(needs)] == [(0, 0), (1, 1), (0, 1)]
    assert run(replace(needs, inputs=lambda start_s, end_s: "a new detection")) == (1, 1)
    assert [run(None), run(None)] == [(1, 0), (0, 0)]


@pytest.mark.parametrize(
    ("names", "message"), [(("other",), r"stores \['loudest'\]"), (("loudest", "x" * 17), "more than 16 characters")]
)
def test_a_registration_whose_names_cannot_work_is_refused(names, message):
    with pytest.raises(ValueError, match=message):
        Registration("tests.portal.detections.toy_detector", names).load()


@pytest.mark.slow
def test_one_module_and_one_registration_get_a_detector_processed_exported_filtered_and_shown(tmp_path):
    """In a process of its own, since stages, filters and the schema read the registry when they are imported."""
    env = {**os.environ, "ARRAYWATCH_HOME": str(tmp_path), "DATABASE_URL": ""}
    env["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    command = [sys.executable, "-m", "tests.portal.detections.toy_installation"]
    seen = json.loads(subprocess.check_output(command, env=env, cwd=ROOT, timeout=600))
    (toy,) = (one for one in seen["exported"] if one["detector"] == "loudest")
    assert 0 < parse_time(toy["time"]).timestamp() - (T0 + 100) < 3  # The wave is planted 100 s after T0.
    assert {one["detector"] for one in seen["exported"]} > {"loudest"}
    assert seen["filtered"] == [toy]
    assert '<option value="loudest" selected>' in seen["list"]
    assert f'href="/detections/{toy["id"]}/"' in seen["list"]
    assert "The loudest detector" in seen["page"]
    assert all(seen["panels"][name]["figure"] for name in ("beam", "spectrogram", "elements", "fk"))
    (choice,) = (
        one for one in seen["schema"]["paths"]["/api/v1/detections/"]["get"]["parameters"] if one["name"] == "detector"
    )
    assert "loudest" in choice["schema"]["items"]["enum"]
    assert "loudest" in seen["schema"]["components"]["schemas"]["Detection"]["properties"]["detector"]["description"]
