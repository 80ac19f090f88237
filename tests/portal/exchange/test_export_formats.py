"""From the database to each format. The layouts themselves are tested in tests/processing/formats."""

import csv
import io
import json
import zipfile
from datetime import timedelta

import obspy
import pytest
from django.core.management import CommandError, call_command
from obspy.io.quakeml.core import _validate

from portal.events.models import Arrival, Event, Origin
from portal.events.origins import choose_preferred_origin
from portal.exchange.exporting import DETECTION_FORMATS, EVENT_FORMATS, event_lines
from portal.exchange.selection import all_events
from processing.errors import ArraywatchError
from tests.portal.rows import add_detection, add_event, add_station, at

pytestmark = [pytest.mark.django_db, pytest.mark.filterwarnings("ignore:Depth indicator")]

NOON = at("2019-01-01T12:00")


def export(*words):
    out = io.TextIOWrapper(io.BytesIO(), write_through=True)
    call_command("export", *map(str, words), stdout=out)
    return out.buffer.getvalue()


def read_back(format_name, *words):
    return obspy.read_events(io.BytesIO(export("events", "--format", format_name, *words)))


def add_origin(event, **fields):
    origin = Origin.objects.create(event=event, time=NOON, longitude=20.0, **fields)
    choose_preferred_origin(event)
    return origin


def test_an_empty_home_exports_in_every_format():
    for subject, formats in ("events", EVENT_FORMATS), ("detections", DETECTION_FORMATS):
        found = {name: export(subject, "--format", name) for name in formats}
        assert json.loads(found["geojson"]) == {"type": "FeatureCollection", "features": []}
        assert zipfile.ZipFile(io.BytesIO(found["css"])).read("arraywatch.arrival") == b""
    assert len(read_back("quakeml")) == 0


@pytest.mark.parametrize("format_name", ["quakeml", "ims", "nordic"])
def test_arrivals_go_with_the_automatic_origin_and_then_with_the_analysts(format_name):
    event = add_event(add_station(), NOON, latitude=61.0)
    add_origin(event, latitude=62.0, status="reference", method="imported", agency="HEL")
    assert [one.latitude for one in read_back(format_name)[0].origins if one.arrivals] == [61]

    for latitude in 63.0, 64.0:
        add_origin(event, latitude=latitude, status="reviewed", method="analyst", author="ann", created=NOON)
    moved = {"pick_time": NOON + timedelta(seconds=41), "pick_backazimuth_deg": 200.0, "pick_slowness_s_per_km": 0.1}
    Arrival.objects.filter(phase="Pn").update(**moved)
    (found,) = read_back(format_name)
    assert [one.latitude for one in found.origins if one.arrivals] == [found.preferred_origin().latitude] == [64]
    pn, lg = found.picks
    assert (pn.time - found.preferred_origin().time, pn.backazimuth) == (41, 200)
    assert pn.horizontal_slowness == pytest.approx(11.12, abs=0.005)
    assert (pn.evaluation_mode, lg.evaluation_mode) == ("manual", "automatic")


def test_a_direction_that_the_location_left_out_has_its_residual_but_no_weight():
    add_event(add_station(), NOON)
    Arrival.objects.update(backazimuth_residual_deg=40.0, slowness_residual_s_per_km=0.01)
    Arrival.objects.filter(phase="Lg").update(direction_defining=False)

    arrivals = read_back("quakeml")[0].origins[0].arrivals
    weights = [(one.time_weight, one.backazimuth_weight, one.horizontal_slowness_weight) for one in arrivals]
    assert weights == [(1, 1, 1), (1, 0, 0)]
    assert [one.backazimuth_residual for one in arrivals] == [40, 40]
    lines = export("events", "--format", "ims").decode().splitlines()
    assert [line[73:76] for line in lines if line.startswith("NORTH")] == ["TAS", "T__"]
    assoc = zipfile.ZipFile(io.BytesIO(export("events", "--format", "css"))).read("arraywatch.assoc").decode()
    assert [line[73] + line[83] + line[93] for line in assoc.splitlines()] == ["ddd", "dnn"]
    (event,) = json.loads(export("events", "--format", "json"))
    assert [one["direction_defining"] for one in event["arrivals"]] == [True, False]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--format json", "good false reviewed rejected confirmed"),
        ("--format ims", "good reviewed confirmed"),
        ("--format ims --status reviewed", "reviewed"),
        ("--format ims --status automatic", "good"),
        ("--format ims --status Rejected --status reviewed", "reviewed rejected"),
        ("--format ims --grade a,C", "good false reviewed confirmed"),
        ("--format json --grade A", "good rejected"),
    ],
)
def test_doubtful_events_go_to_other_centres_only_if_they_are_named(words, expected, capsys):
    kinds = {
        "good": ("A", "automatic"), "false": ("C", "automatic"), "reviewed": ("C", "reviewed"),
        "rejected": ("A", "rejected"), "confirmed": ("C", "reference"),
    }  # fmt: skip
    for name, (grade, status) in kinds.items():
        add_event(None, NOON, grade=grade, status=status, region=name)
    text = export("events", *words.split()).decode()
    if "json" in words:
        assert [one["region"] for one in json.loads(text)] == expected.split()
    else:
        marked = {"false": "PROBABLY FALSE: false", "rejected": "REJECTED: rejected"}
        labels = [line[15:] for line in text.splitlines() if line.startswith("Event")]
        assert labels == [marked.get(name, name) for name in expected.split()]
    assert ("Left out 2 rejected or grade C events" in capsys.readouterr().err) == (words == "--format ims")


def test_a_depth_of_10_km_and_an_id_with_a_space_survive_import_and_export(tmp_path):
    (tmp_path / "theirs.xml").write_text(
        '<quakeml><event publicID="an id"><type>frost boil</type><origin publicID="o 1"><type>guess</type>'
        "<time><value>2019-01-01T12:00:00Z</value></time><latitude><value>60</value></latitude>"
        "<longitude><value>5</value></longitude><depth><value>10000</value><uncertainty>5000</uncertainty></depth>"
        "</origin><magnitude><mag><value>2</value></mag><type>M L</type></magnitude></event></quakeml>"
    )
    call_command("import_events", tmp_path / "theirs.xml")
    (found,), (event,) = json.loads(export("events")), read_back("quakeml")
    assert (found["depth_km"], found["depth_uncertainty_km"]) == (10, 5)
    assert (event.origins[0].depth, event.origins[0].depth_errors.uncertainty) == (10_000, 5000)
    assert _validate(io.BytesIO(export("events", "--format", "quakeml")), verbose=True)


@pytest.mark.slow
@pytest.mark.parametrize("format_name", ["quakeml", "ims", "nordic", "css"])
def test_another_arraywatch_imports_the_files_under_our_agency(format_name, tmp_path, settings):
    settings.AGENCY = "NAO"
    add_event(add_station("LONG-NAMED ARRAY"), NOON)
    assert export("events", "--format", format_name, "--output", tmp_path / "bulletin") == b""
    assert any(b"LON0" in path.read_bytes() for path in tmp_path.iterdir())
    Event.objects.all().delete()
    call_command("import_events", tmp_path, "--strict")
    (found,) = json.loads(export("events"))
    assert (found["time"], found["latitude"], found["agency"]) == ("2019-01-01T12:00:00.000Z", 67.84, "NAO")
    assert found["ellipse"] == pytest.approx({"major_km": 30, "minor_km": 12, "azimuth_deg": 140}, abs=0.05)


def test_css_goes_to_a_zip_a_prefix_or_a_folder(tmp_path):
    add_event(add_station(simulated=True), NOON)
    for name in "tables.zip", "db", ".":
        export("detections", "--format", "css", "--output", tmp_path / name)
    tables = ["arrival", "remark", "site"]
    expected = [f"{prefix}.{table}" for prefix in ("arraywatch", "db") for table in tables]
    assert sorted(path.name for path in tmp_path.iterdir()) == [*expected, "tables.zip"]
    rows = zipfile.ZipFile(tmp_path / "tables.zip").read("arraywatch.arrival").decode().splitlines()
    assert [(row.split()[7], row.split()[12]) for row in rows] == [("Pn", "13.90"), ("Lg", "27.80")]
    assert "Simulated" in (tmp_path / "db.remark").read_text()


def test_a_failed_export_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def failing(*_):
        yield "half"
        raise OSError(28, "No space left on device")

    (path := tmp_path / "events.json").write_text("old")
    monkeypatch.setattr("portal.exchange.exporting.event_lines", failing)
    with pytest.raises(ArraywatchError, match="cannot be written: no space left"):
        export("events", "--output", path)
    assert {one.name: one.read_text() for one in tmp_path.iterdir()} == {"events.json": "old"}


def test_geojson_has_longitude_first_and_the_json_objects_as_properties():
    add_event(add_station(), NOON)
    for subject, place in ("events", [20.19, 67.84]), ("detections", [25.5, 69.5]):
        feature = json.loads(export(subject, "--format", "geojson"))["features"][0]
        assert feature["geometry"] == {"type": "Point", "coordinates": place}
        assert feature["properties"].items() >= json.loads(export(subject))[0].items()


def test_the_text_list_has_a_word_for_every_column():
    station = add_station("A B", simulated=True)
    add_detection(station, NOON, backazimuth_deg=359.97, flags=["spike"])
    add_detection(station, NOON, backazimuth_deg=None, slowness_s_per_km=0.0, snr=1e9, beam="")
    heading, *lines = (line.split() for line in export("detections", "--format", "text").decode().splitlines())
    first, second = (dict(zip(heading[1:], line, strict=True)) for line in lines)
    assert [first[name] for name in ("station", "baz_deg", "vel_km_s", "flags")] == [
        "A_B",
        "0.0",
        "8.00",
        "spike,simulated",
    ]
    assert [second[name] for name in ("beam", "baz_deg", "vel_km_s", "event")] == ["-"] * 4


def test_a_spreadsheet_takes_no_text_for_a_formula():
    add_event(None, NOON, agency="=1+1", longitude=-20.0)
    (row,) = csv.DictReader(io.StringIO(export("events", "--format", "csv").decode()))
    assert (row["agency"], row["longitude"]) == ("'=1+1", "-20.0")


@pytest.mark.parametrize("format_name", ["quakeml", "css"])
def test_queries_do_not_grow_with_the_events(format_name, django_assert_max_num_queries):
    station = add_station()
    for _ in range(12):
        add_event(station, NOON)
    with django_assert_max_num_queries(8):
        list(event_lines(all_events(), format_name))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("detections --format quakeml", "has no format quakeml. Use json, csv, geojson, css, text"),
        ("uptime --grade A", "Only `export events` takes --grade"),
        ("events --status good", "'good' is not one of automatic"),
        ("events --output /no/such/folder/file", "cannot be written: no such file"),
    ],
)
def test_a_bad_request_says_how_to_mend_it(words, message):
    with pytest.raises((ArraywatchError, CommandError), match=message):
        export(*words.split())
