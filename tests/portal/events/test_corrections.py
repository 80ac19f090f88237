"""Corrections, from the files and the known events to the bulletin."""

from datetime import timedelta

import pytest
from django.core.management import call_command

from portal.detections.models import Detection
from portal.events.learning import teaching_sample
from portal.events.models import Event, Origin, PathCorrection, SlownessCorrection, TravelTimeGrid
from portal.events.origins import choose_preferred_origin
from portal.jobs.models import Job
from processing.errors import FormatError, ParameterError
from tests.portal.planted_events import (
    MINE,
    NOON,
    add_network,
    automatic_error_km,
    exported,
    import_rows,
    plant,
    run_process,
)

pytestmark = pytest.mark.django_db

LATE_S = {"NORTH": 2.5, "WEST": -1.5}
KNOWN_TIMES = [NOON + timedelta(minutes=7 * number) for number in range(1, 6)]
# Every regional wave is measured 12 degrees too far clockwise.
TURNED = "0 0 2\n1\n10 40 0 360 0 12 1 5\n"


def import_corrections(tmp_path, text, code="NORTH", *words):
    (tmp_path / "corrections").write_text(text)
    call_command("import_corrections", str(tmp_path / "corrections"), "--array", code, *words)


def flat_grid(correction_s):
    nodes = [(y, x, phase) for y in (64, 68) for x in (18, 26) for phase in ("Pn", "Sn", "Lg")]
    return "latitude,longitude,phase,correction_s\n" + "".join(
        f"{y},{x},{name},{correction_s}\n" for y, x, name in nodes
    )


def assert_settled():
    before = exported()
    assert run_process().notes == ["Nothing is due: all data have been processed."]
    assert exported() == before


@pytest.fixture
def slow_paths():
    add_network()
    for time in (NOON, *KNOWN_TIMES):
        plant(time, late_s=LATE_S)
    run_process()
    assert automatic_error_km(NOON) > 8


def test_ground_truth_corrects_another_event_in_one_pass(slow_paths, tmp_path):
    import_rows(tmp_path / "a.csv", *({"time": time, "ground_truth": "yes"} for time in KNOWN_TIMES))
    run_process()
    learnt = PathCorrection.objects.filter(phase="Pn").values_list("station__code", "correction_s", "events")
    assert sorted(learnt) == [("EAST", 0, 5), ("NORTH", 2.5, 5), ("WEST", -1.5, 5)]
    assert automatic_error_km(NOON) < 1
    assert_settled()


def test_a_plain_reference_teaches_nothing_and_four_known_events_are_too_few(slow_paths, tmp_path):
    import_rows(tmp_path / "a.csv", *({"time": time, "ground_truth": time != KNOWN_TIMES[0]} for time in KNOWN_TIMES))
    run_process()
    assert not PathCorrection.objects.exists()


def test_reviewed_events_teach_until_one_is_rejected(slow_paths):
    def review(event, time, status):
        Origin.objects.create(
            event=event, method="analyst", status=status, time=time, latitude=MINE[0], longitude=MINE[1]
        )
        choose_preferred_origin(event)

    events = list(Event.objects.in_time_order())[1:]
    for event, time in zip(events, KNOWN_TIMES, strict=True):
        review(event, time, "reviewed")
    run_process()
    assert automatic_error_km(NOON) < 1
    assert_settled()
    review(events[0], KNOWN_TIMES[0], "rejected")
    run_process()
    assert automatic_error_km(NOON) > 8


def test_a_path_that_is_switched_off_stays_off_when_it_is_learnt_again(slow_paths, tmp_path, admin_client):
    import_rows(tmp_path / "a.csv", *({"time": time, "ground_truth": "yes"} for time in KNOWN_TIMES))
    run_process()
    assert "2.5" in admin_client.get("/admin/events/pathcorrection/").text
    PathCorrection.objects.update(active=False)
    import_rows(tmp_path / "b.csv", {"ground_truth": "yes"})
    run_process()
    assert set(PathCorrection.objects.values_list("events", "active")) == {(6, False)}
    assert automatic_error_km(NOON) > 8


def test_a_slowness_table_moves_the_event_and_reruns_only_its_array_s_windows(tmp_path, admin_client):
    north, *others = add_network()
    plant(turn_deg=12, stations=[north])
    plant(NOON + timedelta(days=3), stations=others)
    run_process()
    assert automatic_error_km(NOON) > 70
    measured, elsewhere = list(Detection.objects.values()), Job.objects.filter(start__gt=NOON + timedelta(days=2))
    untouched = list(elsewhere.values())

    import_corrections(tmp_path, TURNED, "north")
    run_process()
    assert automatic_error_km(NOON) < 2
    assert (list(Detection.objects.values()), list(elsewhere.values())) == (measured, untouched)
    import_corrections(tmp_path, TURNED)
    assert_settled()

    url = f"/admin/events/slownesscorrection/{SlownessCorrection.objects.get().pk}/change/"
    assert "10.0 to 40.0" in admin_client.get(url).text
    admin_client.post(url, {})
    run_process()
    assert automatic_error_km(NOON) > 70


def test_grids_correct_the_times_and_a_new_one_replaces_the_old(slow_paths, tmp_path, admin_client):
    import_corrections(tmp_path, flat_grid(-9))
    for code, late_s in LATE_S.items():
        import_corrections(tmp_path, flat_grid(late_s), code, "--earth-model", "fescan")
    run_process()
    assert automatic_error_km(NOON) < 1
    import_corrections(tmp_path, flat_grid(2.5), "NORTH", "--earth-model", "FESCAN")
    assert_settled()
    assert (
        "4 positions"
        in admin_client.get(f"/admin/events/traveltimegrid/{TravelTimeGrid.objects.last().pk}/change/").text
    )


def test_a_faulty_import_changes_nothing(tmp_path):
    add_network()
    with pytest.raises(FormatError, match=r"the Rg grid cannot be used\. Its positions span no area"):
        import_corrections(tmp_path, flat_grid(1) + "60,10,Rg,1\n")
    with pytest.raises(ParameterError, match="unknown Earth model 'prem'"):
        import_corrections(tmp_path, flat_grid(1), "NORTH", "--earth-model", "prem")
    with pytest.raises(ParameterError, match="no station 'SOUTH'"):
        import_corrections(tmp_path, TURNED, "SOUTH")
    assert (TravelTimeGrid.objects.count(), SlownessCorrection.objects.count()) == (0, 0)


def test_the_reviews_that_teach_change_only_when_their_number_has_doubled():
    samples = [teaching_sample(range(count)) for count in range(5, 100_000, 7)]
    assert len(set(samples)) == 15  # 5, 10, 20 and so on to 81,920.
    assert [len(teaching_sample(range(count))) for count in (4, 9, 10, 100_000)] == [4, 5, 10, 2560]
    assert teaching_sample(range(100_000))[-1] > 80_000
