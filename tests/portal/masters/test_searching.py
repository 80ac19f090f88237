"""From archived waveforms to masters and their repeats."""

import math
from datetime import timedelta

import pytest
from django.core.management import call_command

from portal.archive.retention import expire_waveforms
from portal.detections import correlation
from portal.detections.models import Detection
from portal.events import new_masters
from portal.events.master_editing import change_master
from portal.events.models import Event
from portal.events.new_masters import MasterChoice, add_master
from portal.exchange.selection import all_events
from portal.jobs.models import Change, Job
from portal.jobs.scheduler import advance, due_jobs
from portal.masters import waveforms
from portal.masters.models import Master, Match, Template
from portal.operations.pipeline import reprocess
from portal.operations.stages import STAGES, TASKS
from portal.reporting import Reporter
from portal.stations.models import BeamTable
from processing.detection.parameters import parameters_from
from processing.errors import ParameterError
from processing.times import format_time, to_datetime
from tests.planted import T0
from tests.portal.masters.matched import FIRST_S, SOURCE, cut_master, record_repeats
from tests.portal.planted_events import run_process

pytestmark = pytest.mark.django_db
slow = pytest.mark.slow

SIZES = {FIRST_S: 20.0, 270.0: 2.0, 450.013: 0.25}
BAND_HZ = 2.0, 8.0  # That of the planted waves. In a narrower one the weakest would be near the threshold.


def repeats():
    return [one for one in all_events() if one.match]


def times_s():
    return [one.time.timestamp() - T0 for one in repeats()]


@pytest.fixture
def searched(monkeypatch):
    """The number of templates in each search."""
    counts, search = [], correlation.search
    monkeypatch.setattr("portal.operations.pipeline.core_count", lambda: 1)
    monkeypatch.setattr(correlation, "search", lambda *given: counts.append(len(given[5])) or search(*given))
    return counts


@slow
def test_a_stations_parameters_set_the_threshold_of_its_matches():
    record_repeats(SIZES)
    cut_master(band_hz=BAND_HZ)
    run_process()
    _, higher, _ = sorted(Match.objects.values_list("snr", flat=True))
    names = "threshold", "unchecked_threshold", "weak_threshold"
    BeamTable.objects.update(parameters={"correlation": dict.fromkeys(names, higher - 1)})
    Job.objects.update(fingerprint="")
    run_process()
    assert times_s() == pytest.approx(list(SIZES)[:2], abs=0.02)
    with pytest.raises(ParameterError, match="weak_threshold"):
        parameters_from({"correlation": {"threshold": 4.5}})


def test_a_master_finds_what_no_beam_does_and_sizes_it_by_its_own_magnitude():
    record_repeats(SIZES)
    run_process()
    located = list(Event.objects.in_time_order().believable())
    assert not Job.objects.filter(kind__in=("correlate", "repeats")).exists()
    call_command(
        "add_master",
        "quarry",
        "--event",
        located[0].pk,
        "--band",
        *BAND_HZ,
        "--time",
        format_time(to_datetime(T0 + FIRST_S)),
    )
    size = located[0].magnitudes.get().value
    run_process()
    assert times_s() == pytest.approx(list(SIZES), abs=0.02)
    assert ([one.pk for one in repeats()[:2]], Event.objects.believable().count()) == ([one.pk for one in located], 3)
    expected = [size + math.log10(one / SIZES[FIRST_S]) for one in SIZES.values()]
    assert [one.magnitudes.all()[0].value for one in repeats()] == pytest.approx(expected, abs=0.15)
    # The weakest lies under the noise, so no ML is read from its waveforms.
    assert [(one.grade, one.magnitudes.count()) for one in repeats()] == [("A", 2), ("A", 2), ("A", 1)]
    assert run_process().notes == ["Nothing is due: all data have been processed."]


@slow
def test_only_what_has_changed_is_searched_again(searched, monkeypatch):
    record_repeats(SIZES)
    first = cut_master(band_hz=BAND_HZ)
    run_process()
    cut_master("second", 270.0, band_hz=BAND_HZ)
    run_process()
    for active in (False, True):
        change_master(first, {"active": active})
        run_process()
    assert (searched, [one.match.master_name for one in repeats()]) == ([1, 1], ["quarry", "second", "quarry"])
    ids = [one.pk for one in repeats()], set(Detection.objects.values_list("pk"))
    monkeypatch.setattr(waveforms, "BATCH_BYTES", 1)
    reprocess(Reporter(), to_datetime(T0), to_datetime(T0 + 600))
    assert (searched, [one.pk for one in repeats()], set(Detection.objects.values_list("pk"))) == ([1] * 4, *ids)


@slow
def test_short_windows_find_each_repeat_once(settings):
    settings.WINDOW_S = 300
    record_repeats(
        {FIRST_S: 20.0, 280.0: 0.5, 600.0: 0.5, 870.0: 0.5}, 1000.0
    )  # On an edge: P, the origin, the window.
    cut_master(window_s=(30.0, 70.0), band_hz=(2.0, 8.0))
    run_process()
    assert times_s() == pytest.approx([FIRST_S, 280, 600, 870], abs=0.02)


@slow
def test_the_schedule_follows_a_master_that_comes_and_goes():
    def drain():
        while Change.objects.exists():
            advance(STAGES, lambda *span: None)
            for job in due_jobs(TASKS):
                TASKS[job.kind](job.pk)

    record_repeats(SIZES)
    drain()
    master = cut_master(band_hz=BAND_HZ, search_from=to_datetime(T0 + 200))
    drain()
    assert times_s() == pytest.approx(list(SIZES)[1:], abs=0.02)
    master.delete()
    drain()
    assert (times_s(), Match.objects.count(), Event.objects.believable().count()) == ([], 0, 2)


@slow
def test_a_master_and_its_repeats_outlive_the_waveforms(settings):
    record_repeats(SIZES)
    master = cut_master(magnitude=2.0, band_hz=BAND_HZ)
    run_process()
    settings.RETENTION_DAYS = 1
    assert expire_waveforms(Reporter())
    change_master(master, {"magnitude": 3.0})
    run_process()
    assert [one.magnitudes.all()[0].value for one in repeats()] == pytest.approx([3.0, 2.0, 1.1], abs=0.15)
    assert [one.magnitudes.count() for one in repeats()] == [2, 2, 1]
    record_repeats({2 * FIRST_S: 0.3}, 300.0, start_s=86400.0)
    run_process()
    assert times_s()[-1] == pytest.approx(86400 + 2 * FIRST_S, abs=0.02)


def test_a_master_is_made_once_and_replaced_only_on_request():
    record_repeats({FIRST_S: 20.0}, 200.0)
    master, key = cut_master(band_hz=(2.0, 12.0)), Template.objects.get().pk
    template = master.templates.get()
    assert template.from_s < 30.5 < 60 < template.to_s
    assert (template.low_hz, template.high_hz < 10, template.channels) == (2.0, True, 9)
    choice = {"name": "quarry", "time": master.time, **SOURCE}
    for replace in (False, True):
        assert add_master(MasterChoice(**choice, band_hz=(2.0, 12.0)), Reporter(), replace=replace) == (master, False)
    assert Template.objects.get().pk == key
    with pytest.raises(ParameterError, match="already another master 'quarry'"):
        cut_master(band_hz=(3.0, 8.0))
    assert add_master(MasterChoice(**choice, band_hz=(3.0, 8.0)), Reporter(), replace=True) == (master, True)
    assert Template.objects.get().low_hz == 3.0


def test_a_master_that_cannot_be_is_refused_with_the_reason(monkeypatch):
    record_repeats({FIRST_S: 20.0}, 200.0)
    faults = {
        "name cannot be": {"name": "a/b"},
        "latitude cannot be 91": {"latitude": 91.0},
        "longitude is nan": {"longitude": math.nan},
        "needs its latitude": {"latitude": None},
        "no event type": {"event_type": "bang"},
        "nothing of Ms": {"magnitude_type": "MS"},
        "no event 7": {"event_id": 7},
        "no station 'NOWHERE'": {"stations": ["NOWHERE"]},
        "window is 301 s long": {"window_s": (0.0, 301.0)},
        "band runs from 8 to 2": {"band_hz": (8.0, 2.0)},
        "No station recorded it": {"origin_s": -timedelta(days=1).total_seconds()},
        "TEST: ": {"band_hz": (15.0, 19.0)},
    }
    for reason, choice in faults.items():
        with pytest.raises(ParameterError, match=reason):
            cut_master(**choice)
    monkeypatch.setattr(new_masters, "MOST_MASTERS", 0)
    with pytest.raises(ParameterError, match="limit"):
        cut_master()
    assert not Master.objects.exists()
