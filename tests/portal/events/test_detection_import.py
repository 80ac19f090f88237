import pytest
from django.core.management import call_command

from portal.detections.models import Detection
from portal.events.detection_import import import_detections
from portal.reporting import Reporter
from portal.stations.models import Station
from processing.errors import ArraywatchError
from processing.times import to_datetime
from tests.portal.events.readings import processed
from tests.portal.rows import add_station
from tests.processing.association.planted import ARCES, KIRUNA

pytestmark = pytest.mark.django_db
HEADER = "station,time,backazimuth_deg,velocity_km_s\n"
BLAST = "".join(
    f"ARCES,{to_datetime(one.time_s).isoformat()},{one.backazimuth_deg},{one.velocity_km_s}\n"
    for one in (pick.detection for pick in KIRUNA.picks([ARCES]))
)


@pytest.fixture
def load(tmp_path):
    def run(*texts):
        paths, reporter = [tmp_path / f"{number}.csv" for number in range(len(texts))], Reporter()
        for path, text in zip(paths, texts, strict=True):
            if text is not None:
                path.write_text(text)
        import_detections(paths, reporter)
        return reporter

    return run


def test_a_direction_and_a_velocity_make_an_array_reading_even_at_a_single_station(load):
    assert add_station("ARCES", ARCES.latitude, ARCES.longitude, elements=1).kind == Station.Kind.SINGLE
    load(HEADER + BLAST)
    (event,) = processed()
    assert (event.grade, event.preferred_origin.method) == ("B", "single_array")
    assert KIRUNA.km_from(event.preferred_origin) < 3


def test_a_repeat_changes_nothing_and_a_new_value_keeps_the_id(load):
    add_station()
    row = "NORTH,2020-01-01T12:00:00.123456Z,{},7.7\n"
    assert "1 new detection." in load(HEADER + row.format(230)).notes[0]
    (first,) = Detection.objects.values()
    assert "0 new detections, 1 already there" in load(HEADER + row.format(230)).notes[0]
    assert list(Detection.objects.values()) == [first]
    assert "1 updated" in load(HEADER + row.format(231)).notes[0]
    assert list(Detection.objects.values()) == [first | {"backazimuth_deg": 231}]


@pytest.mark.parametrize("code", ["north", "NOR1", "XX.NOR1"])
def test_an_array_may_be_named_by_an_element(load, code):
    station = add_station()
    load(f"station,time\n{code},2020-01-01 12:00:00\n")
    assert Detection.objects.get().station == station


def test_an_unknown_station_or_a_bad_file_does_not_stop_the_rest(load):
    add_station("ARCES")
    skipped = load(None, "place,when\n", HEADER + BLAST + "MARS,2020-01-01 12:00:00,,\n").skipped
    assert ["line 5" in skipped[0], "MARS" in skipped[0], "0.csv" in skipped[1], "1.csv" in skipped[2]] == [True] * 4
    assert Detection.objects.count() == 3


def test_a_bad_row_keeps_its_whole_file_out_but_no_other_file(load):
    add_station("ARCES")
    rows = "ARCES,2020-01-01 11:00:00,999,8\nARCES,2020-01-01 11:01:00,99,8\nARCES,noon,99,8\n"
    (skipped,) = load(HEADER + rows, HEADER + BLAST).skipped
    assert [line.split(", ")[1][:6] for line in skipped.splitlines()] == ["line 2", "line 4"]
    assert Detection.objects.count() == 3


@pytest.mark.parametrize("rows", [BLAST, "NORTH,yesterday,,\n"], ids=["unknown station", "bad row"])
def test_it_is_an_error_if_nothing_can_be_imported(load, rows):
    add_station()
    with pytest.raises(ArraywatchError, match="No detections could be imported"):
        load(HEADER + rows)


def test_two_lines_for_one_onset_give_one_detection_and_a_warning(load):
    add_station()
    (warning,) = load(HEADER + "NORTH,2020-01-01 12:00:00,10,8\nNORTH,2020-01-01 12:00:00,20,8\n").warnings
    assert "line 3: the same station and time as line 2" in warning
    assert Detection.objects.get().backazimuth_deg == 10


def test_the_command_imports_a_file(tmp_path):
    add_station("ARCES")
    (tmp_path / "list.csv").write_text(HEADER + BLAST)
    call_command("import_detections", tmp_path / "list.csv")
    assert Detection.objects.filter(detector="imported").count() == 3
