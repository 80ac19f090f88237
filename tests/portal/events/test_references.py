"""Reference origins, and how they live beside the automatic ones."""

import io
import json
import re
from datetime import timedelta

import pytest
from django.core.management import call_command

from portal.detections.models import Detection
from portal.events import views
from portal.events.bulletin import bulletin_text
from portal.events.models import Event, Magnitude, Origin
from portal.events.reference_import import import_events
from portal.operations.running import run_on_paths
from portal.reporting import Reporter
from processing.errors import ArraywatchError, ParameterError
from tests.portal.planted_events import MINE, NOON, add_network, exported, import_rows, plant, run_process
from tests.portal.rows import add_detection, add_event
from tests.processing.formats.test_bulletins import CSS, IMS, NORDIC, quakeml

pytestmark = pytest.mark.django_db

NEARBY = {"latitude": 66.05, "agency": "AAA", "magnitude": 2.1, "magnitude_type": "ML", "type": "quarry blast"}


def later(seconds):
    return NOON + timedelta(seconds=seconds)


def rows():
    return [list(model.objects.order_by("pk").values()) for model in (Event, Origin, Magnitude)]


def compare(*words):
    call_command("compare", *map(str, words), "--format", "json", stdout=(output := io.StringIO()))
    return json.loads(output.getvalue())


def test_an_event_of_a_reference_alone_is_exported_without_a_grade_and_is_in_no_bulletin(tmp_path, client):
    import_rows(tmp_path / "a.csv", NEARBY)
    (event,) = exported()
    assert (event["status"], event["method"], event["grade"], event["depth_km"]) == (
        "reference",
        "imported",
        None,
        None,
    )
    assert (event["agency"], event["event_type"], event["ground_truth"]) == ("AAA", "quarry blast", False)
    assert [(one["type"], one["value"], one["agency"]) for one in event["magnitudes"]] == [("ML", 2.1, "AAA")]
    assert "66.05" not in bulletin_text()
    assert "ML 2.1 (AAA)" in client.get(f"/events/{event['id']}/").text


@pytest.mark.parametrize("reference_first", [True, False])
def test_a_reference_joins_its_automatic_event_whichever_comes_first_and_survives_reprocessing(
    tmp_path, reference_first
):
    stations = add_network()
    plant()
    steps = [lambda: import_rows(tmp_path / "a.csv", NEARBY), run_process]
    for step in steps if reference_first else steps[::-1]:
        step()
    (event,) = exported()
    assert (event["status"], event["latitude"], event["grade"], len(event["arrivals"])) == ("reference", 66.05, "A", 9)
    assert [origin["status"] for origin in event["origins"]] == ["reference", "automatic"]
    assert "automatic origin: 12:" in bulletin_text()

    Detection.objects.filter(station=stations[0]).delete()
    run_process()
    assert [(one["id"], one["status"], len(one["arrivals"])) for one in exported()] == [(event["id"], "reference", 6)]

    Detection.objects.all().delete()
    run_process()
    assert [(one["id"], one["grade"], len(one["origins"])) for one in exported()] == [(event["id"], None, 1)]


def test_a_reference_joins_an_event_that_a_new_location_brings_near_it(tmp_path):
    stations = add_network()
    plant(turn_deg=25, stations=stations[:1])
    run_process()
    import_rows(tmp_path / "a.csv", NEARBY)
    assert sorted(len(event["origins"]) for event in exported()) == [1, 1]
    plant(stations=stations[1:])
    run_process()
    (event,) = [event for event in exported() if event["grade"] == "A"]
    assert [origin["status"] for origin in event["origins"]] == ["reference", "automatic"]
    assert event["magnitudes"][0]["value"] == 2.1


def test_review_goes_before_ground_truth_and_that_before_a_reference(tmp_path):
    event = add_event(None, NOON, latitude=MINE[0], longitude=MINE[1])
    import_rows(tmp_path / "a.csv", NEARBY)
    import_rows(tmp_path / "b.csv", {"latitude": 66.02, "ground_truth": "yes"})
    assert [(one["latitude"], one["ground_truth"], len(one["origins"])) for one in exported()] == [(66.02, True, 3)]
    Origin.objects.create(event=event, method="analyst", status="reviewed", time=NOON, latitude=66.01, longitude=22)
    import_rows(tmp_path / "c.csv", {"agency": "CCC", "ground_truth": "yes"})
    assert [(one["latitude"], one["status"]) for one in exported()] == [(66.01, "reviewed")]


def test_what_one_bulletin_lists_as_two_events_stays_two(tmp_path):
    add_event(None, later(2.5), latitude=MINE[0], longitude=MINE[1])
    import_rows(tmp_path / "a.csv", {"agency": "AAA", "id": 1}, {"agency": "AAA", "id": 2, "time": later(3)})
    import_rows(tmp_path / "b.csv", {"agency": "AAA", "id": 3, "time": later(4)})
    assert [event["grade"] for event in exported()] == [None, "B", None]


def test_a_revised_origin_replaces_the_earlier_one_and_keeps_the_event_s_id(tmp_path):
    import_rows(tmp_path / "a.csv", NEARBY)
    (before,) = exported()
    reporter = import_rows(tmp_path / "final.csv", NEARBY | {"latitude": 66.1, "magnitude": 2.3, "ground_truth": "yes"})
    (after,) = exported()
    assert (after["id"], after["latitude"], after["ground_truth"], len(after["origins"])) == (
        before["id"],
        66.1,
        True,
        1,
    )
    assert [one["value"] for one in after["magnitudes"]] == [2.3]
    assert "1 updated" in reporter.notes[0]


def test_an_origin_that_is_revised_far_away_leaves_its_event(tmp_path):
    add_event(None, NOON, latitude=MINE[0], longitude=MINE[1])
    import_rows(tmp_path / "a.csv", NEARBY | {"id": 1})
    import_rows(tmp_path / "a.csv", NEARBY | {"id": 1, "latitude": 56.05})
    found = [(one["status"], one["grade"], len(one["magnitudes"])) for one in exported()]
    assert found == [("automatic", "B", 0), ("reference", None, 1)]


@pytest.mark.shared
def test_all_real_bulletins_go_in_and_repeating_that_changes_nothing(shared_data):
    paths = [shared_data / name for name in ("bulletins", "geres-2006", "grf-1991", "grsn-regional")]
    import_events(paths, reporter := Reporter())
    assert (reporter.skipped, Event.objects.count()) == ([], 1 + 1 + 2 + 15 + 1 + 1 + 5)
    isc = [event for event in exported() if event["time"].startswith("2010")]
    assert {event["agency"] for event in isc} == {"ISC"}
    assert sum(len(event["origins"]) for event in isc) == 85
    before = rows()
    import_events(paths, Reporter())
    assert rows() == before


def test_a_bad_file_stops_no_other_and_odd_texts_fit_either_database(tmp_path):
    (tmp_path / "good.csv").write_text(
        f"time,lat,lon,agency\n2020-01-01,60,10,{'A' * 50}\n2020-01-01,60,10,{'A' * 50}\n"
    )
    import_events([tmp_path / "missing.xml", tmp_path / "good.csv"], reporter := Reporter())
    assert (Origin.objects.get().agency, "does not exist" in reporter.skipped[0]) == ("A" * 32, True)
    with pytest.raises(ArraywatchError, match="No events could be imported"):
        import_events([tmp_path / "missing.xml"], Reporter())


@pytest.mark.parametrize(
    ("name", "text", "place", "sound"),
    [
        ("a.isf", IMS.replace("69.6000", "6x.6000"), "line 5", 2),
        ("a.nordic", NORDIC + "\n" + NORDIC.replace("69.600", "99.600"), "line 3", 1),
        ("a.origin", CSS.format(orid=1, evid=1) + CSS.format(orid=2, evid=2)[:40], "line 2", 1),
        ("a.xml", quakeml({}).partition("</event>")[0] + "</event><event><orig", "cut short", 1),
    ],
    ids=["IMS", "Nordic", "CSS", "QuakeML"],
)
def test_a_damaged_bulletin_is_refused_whole_unless_a_part_is_asked_for(tmp_path, capsys, name, text, place, sound):
    (path := tmp_path / name).write_text(text)
    (good := tmp_path / "good.csv").write_text("time,lat,lon\n2019-01-01,60,10\n")
    call_command("import_events", path, good)
    said = capsys.readouterr().err
    assert (Event.objects.count(), place in said, "--partial" in said) == (1, True, True)
    call_command("import_events", path, "--partial")
    assert Event.objects.count() == 1 + sound


def test_every_fault_of_a_bulletin_is_placed(tmp_path):
    (path := tmp_path / "a.nordic").write_text("\n".join([NORDIC] + [NORDIC.replace("69.600", "99.600")] * 150))
    with pytest.raises(ArraywatchError, match="No events could be imported"):
        import_events([path], reporter := Reporter())
    assert re.findall(r"line (\d+)", " ".join(reporter.skipped)) == [str(line) for line in range(3, 303, 2)]


@pytest.mark.parametrize(
    "text",
    [
        NORDIC + "\n" + NORDIC.replace("69.600 -18.900", " " * 14),
        IMS.replace("10.0000   20.0000", "").replace("11.0000   21.0000", ""),
        CSS.format(orid=1, evid=1) + CSS.format(orid=2, evid=2).replace("  69.6000  -18.9000", "-999.0000 -999.0000"),
        quakeml({}).replace(
            "</event>", "</event><event><origin><time><value>2020-01-01T00:00:00Z</value></time></origin></event>"
        ),
    ],
    ids=["Nordic", "IMS", "CSS", "QuakeML"],
)
def test_an_event_that_was_never_located_is_no_fault(tmp_path, text):
    (path := tmp_path / "bulletin").write_text(text)
    import_events([path], reporter := Reporter())
    assert (Event.objects.count(), ["not been located" in one for one in reporter.skipped]) == (1, [True])


def test_the_admin_marks_ground_truth_which_an_import_keeps_and_removes_an_origin(tmp_path, admin_client):
    add_event(None, NOON, latitude=MINE[0], longitude=MINE[1])
    import_rows(tmp_path / "a.csv", NEARBY)
    import_rows(tmp_path / "b.csv", {"agency": "BBB"})
    url = "/admin/events/origin/{}/{}/".format
    first, second = Origin.objects.filter(status="reference").order_by("pk")
    assert "BBB" in admin_client.get("/admin/events/origin/").text
    admin_client.post(url(second.pk, "change"), {"ground_truth": "on"})
    import_rows(tmp_path / "b.csv", {"agency": "BBB"})
    assert [(one["agency"], one["ground_truth"]) for one in exported()] == [("BBB", True)]
    for origin in (second, first):
        admin_client.post(url(origin.pk, "delete"), {"post": "yes"})
    assert [(one["status"], one["magnitudes"]) for one in exported()] == [("automatic", [])]


@pytest.mark.parametrize("named", [True, False])
def test_run_points_out_event_files_and_imports_none(tmp_path, named):
    (tmp_path / "stations.csv").write_text("station,latitude,longitude\nAAA,60,10\n")
    (tmp_path / "events.csv").write_text("time,latitude,longitude\n2020-01-01,60,10\n")
    run_on_paths(reporter := Reporter(), sorted(tmp_path.iterdir()) if named else [tmp_path], None, None, 1)
    assert (reporter.skipped, Event.objects.count()) == ([], 0)
    assert any("Not imported" in note and "events.csv" in note for note in reporter.notes)


@pytest.fixture
def bulletins(tmp_path):
    """Of four reference events, two are found 0.1 and 0.3 degrees off. One of three automatic events is false."""
    station = add_network()[0]
    add_detection(station, NOON, detector="imported")
    run_process()
    for seconds, latitude, grade in (
        (1, 66.1, "A"),
        (300, 66.3, "B"),
        (600, 66, "C"),
        (1500, 66, "A"),
        (90000, 66, "A"),
    ):
        add_event(None, later(seconds), latitude=latitude, longitude=22, grade=grade, ellipse_major_km=5.0)
    references = [{"time": later(300 * number), "magnitude": 3 - number, "agency": "AAA"} for number in range(4)]
    unseen = [{"time": later(-7200), "agency": "AAA"}, {"time": later(60), "latitude": 0, "agency": "AAA"}]
    import_rows(tmp_path / "a.csv", *references, *unseen)
    return tmp_path / "a.csv"


@pytest.mark.parametrize("from_file", [False, True])
def test_compare_scores_the_automatic_origins_and_not_the_preferred_ones(bulletins, from_file):
    found = compare(*[bulletins] * from_file)
    assert (found["recall"], found["false_share"], found["left_out"]) == (0.5, 0.3333, 2)
    assert found["median_error_km"] == pytest.approx(0.2 * 111.5, abs=0.3)
    assert [one["outcome"] for one in found["events"]] == ["found", "found", "missed", "missed", "false"]
    assert found["events"][0]["time_error_s"] == 1


@pytest.mark.parametrize(
    ("words", "counts"),
    [
        (["--grade", "a"], (1, 3, 1)),
        (["--grade", "A,B,C"], (3, 1, 1)),
        (["--within-km", 20], (1, 3, 2)),
        (["--within-s", 0.5], (1, 3, 2)),
        (["--min-magnitude", 2.5], (1, 0, 1)),
        (["--max-distance-km", 20000], (2, 3, 1)),
        (["--start", "2020-06-01T12:12", "--end", "2020-06-03"], (1, 2, 2)),
        (["--reference", "aaa"], (2, 2, 1)),
    ],
)
def test_compare_takes_other_criteria(bulletins, words, counts):
    found = compare(*words)
    assert (found["found"], found["missed"], found["false"]) == counts


def test_events_are_not_missed_before_the_detections_have_been_processed(tmp_path):
    add_network()
    plant()
    import_rows(tmp_path / "a.csv", NEARBY)
    assert (compare()["recall"], compare()["left_out"]) == (None, 1)
    run_process()
    assert compare()["recall"] == 1


def test_compare_says_what_is_wrong(bulletins):
    with pytest.raises(ParameterError, match=r"no reference 'ISC'\. Use one of AAA"):
        compare("--reference", "ISC")
    with pytest.raises(ParameterError, match="--within-km: Enter a number"):
        compare("--within-km", "nan")


def test_the_page_gives_the_command_s_scores(bulletins, client):
    page = client.get("/compare/").text
    assert all(text in page for text in ("50.0%", "33.3%", "2 of 4 reference events", "Missed"))
    assert 'href="/compare/"' in client.get("/events/").text
    for query in ("start=soon", "grade=D", "within_s=-1", "reference=none", "reference=%00", "end=9999-12-31T23:59:59"):
        assert client.get(f"/compare/?{query}").status_code == 400


@pytest.mark.parametrize(
    ("query", "refused"),
    [
        ("", "reference"),
        ("start=2020-06-01T12:14", None),
        ("start=2020-06-01T12:14&grade=A,B,C&end=2020-06-03", "automatic"),
    ],
)
def test_the_page_refuses_a_span_with_too_many_events_on_either_side(bulletins, client, monkeypatch, query, refused):
    monkeypatch.setattr(views, "MOST_COMPARED", 3)
    answer = client.get(f"/compare/?{query}")
    assert answer.status_code == (400 if refused else 200)
    assert (f"more than 3 {refused} events" in answer.text) == bool(refused)


def test_a_span_without_a_reference_event_still_has_false_ones(bulletins):
    assert compare("--start", "2020-06-02T12:30", "--end", "2020-06-03")["false"] == 1


def test_the_page_says_how_to_get_a_reference(client):
    assert "arraywatch import_events" in client.get("/compare/").text
