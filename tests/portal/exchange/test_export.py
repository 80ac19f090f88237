import csv
import io
import json
import math

import pytest
from django.core.management import call_command

from portal.events.models import Site
from portal.stations.models import Beam
from processing.errors import ParameterError
from tests.portal.rows import add_arrival, add_beam, add_detection, add_event, add_station, archive_pulse, at

pytestmark = pytest.mark.django_db


def export(*words):
    out = io.StringIO()
    call_command("export", *words, stdout=out)
    return list(csv.DictReader(io.StringIO(out.getvalue()))) if "csv" in words else json.loads(out.getvalue())


@pytest.mark.parametrize("subject", ["detections", "events", "beams"])
def test_an_empty_home_exports_an_empty_list(subject):
    assert export(subject) == export(subject, "--format", "csv") == []


def test_a_detection_has_the_promised_fields_and_null_for_the_unknown():
    detection = add_detection(add_station(), at("2019-01-01T00:27:50.25"), phase_class="regional_p", flags=["spike"])
    promised = {
        "id": detection.pk, "station": "NORTH", "time": "2019-01-01T00:27:50.250Z", "detector": "beam", "beam": "V1",
        "snr": 12.5, "backazimuth_deg": 230, "slowness_s_per_km": 0.125, "velocity_km_s": 8, "relative_power": None,
        "period_s": None, "amplitude_nm": None, "phase_class": "regional_p", "flags": ["spike"], "event": None,
        "phase": None, "component": None, "simulated": False,
    }  # fmt: skip
    (found,) = export("detections")
    assert {name: found[name] for name in promised} == promised


def test_numbers_at_the_edges_stay_valid_json_and_in_range():
    add_detection(add_station(), at("2019-01-01"), backazimuth_deg=359.9999999, slowness_s_per_km=0.0, snr=math.inf)
    (found,) = export("detections")
    assert (found["backazimuth_deg"], found["velocity_km_s"], found["snr"]) == (0, None, None)


def test_an_event_and_its_detections_point_at_each_other():
    station = add_station()
    event = add_event(station, at("2019-01-01T00:27:08"))
    add_arrival(event, station, "Sx", 90, coda=True)
    (found,), detections = export("events"), export("detections")
    assert (found["time"], found["latitude"], found["longitude"]) == ("2019-01-01T00:27:08.000Z", 67.84, 20.19)
    assert (found["method"], found["status"], found["grade"], found["screened_by"]) == (
        "single_array",
        "automatic",
        "B",
        None,
    )
    assert found["ellipse"] == {"major_km": 30, "minor_km": 12, "azimuth_deg": 140}
    assert [(one["detection"], one["phase"], one["time"]) for one in found["arrivals"]] == [
        (one["id"], one["phase"], one["time"]) for one in detections
    ]
    assert [(one["event"], one["flags"]) for one in detections] == [
        (event.pk, []),
        (event.pk, []),
        (event.pk, ["coda"]),
    ]


def test_an_event_names_its_site_and_the_quality_of_its_origin():
    event = add_event(None, at("2019-01-01"), azimuthal_gap_deg=210.0, rms_s=0.4)
    event.site, event.site_distance_km = Site.objects.create(name="Pit", latitude=67.8, longitude=20.2), 4.5
    event.save()
    (found,), (row,) = export("events"), export("events", "--format", "csv")
    assert found["site"] == {"name": "Pit", "kind": "mine", "distance_km": 4.5}
    assert (found["azimuthal_gap_deg"], found["rms_s"], found["agency"]) == (210, 0.4, "arraywatch")
    assert (row["site"], row["site_distance_km"], row["azimuthal_gap_deg"]) == ("Pit", "4.5", "210.0")


def test_csv_holds_the_same_values_flat():
    add_event(add_station(), at("2019-01-01T00:27:08"), region='Baltics, "Belarus"', depth_km=None)
    (row,) = export("events", "--format", "csv")
    assert (row["region"], row["depth_km"], row["ellipse_major_km"]) == ('Baltics, "Belarus"', "", "30.0")
    assert (row["stations"], row["phases"]) == ("NORTH", "NORTH:Pn NORTH:Lg")
    assert list(export("detections", "--format", "csv")[0]) == list(export("detections")[0])


@pytest.mark.parametrize("subject", ["detections", "events", "beams"])
@pytest.mark.parametrize(("format_name", "labels"), [("json", {False, True}), ("csv", {"no", "yes"})])
def test_every_export_labels_simulated_rows(subject, format_name, labels):
    for station in add_station(), add_station("SOUTH", simulated=True):
        add_event(station, at("2019-01-01"))
        add_beam(station)
    assert {row["simulated"] for row in export(subject, "--format", format_name)} == labels


@pytest.mark.parametrize(
    ("subject", "add"), [("detections", add_detection), ("events", lambda _, time: add_event(None, time))]
)
def test_a_span_includes_its_start_and_excludes_its_end(subject, add):
    station = add_station()
    _, inside, _ = (add(station, at(text)) for text in ("2018-12-31T23:59:59.999", "2019-01-01", "2019-01-02"))
    found = export(subject, "--start", "2019-01-01", "--end", "2019-01-02T01:00+01:00")
    assert [one["id"] for one in found] == [inside.pk]


def test_a_station_keeps_its_events_whole_and_once():
    north, south = add_station(), add_station("SOUTH")
    add_arrival(add_event(north, at("2019-01-01")), south, "Pn", 100)
    add_event(south, at("2019-01-02"))
    (found,) = export("events", "--station", "north")
    assert [one["station"] for one in found["arrivals"]] == ["NORTH", "NORTH", "SOUTH"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["events", "--station", "WEST"], "no station 'WEST'. Use one of NORTH"),
        (["events", "--station", "NOR1"], "element of NORTH"),
        (["beams", "--start", "2019-01-01"], "Leave out --start"),
        (["events", "--start", "2019-01-02", "--end", "2019-01-01"], "--end must be later"),
    ],
)
def test_a_bad_request_says_how_to_mend_it(words, message):
    add_station()
    with pytest.raises(ParameterError, match=message):
        export(*words)


def test_an_unprocessed_array_exports_its_designed_beams_and_takes_them_back(tmp_path):
    archive_pulse(add_station(elements=3), at("2019-01-01T12:00"))
    designed, path = export("beams"), tmp_path / "beams.csv"
    assert any(beam["velocity_km_s"] for beam in designed)
    with path.open("w") as file:
        call_command("export", "beams", "--format", "csv", stdout=file)
    Beam.objects.all().delete()
    call_command("import_beams", path, "--array", "NORTH")
    assert [beam | {"id": 0} for beam in export("beams")] == [beam | {"id": 0} for beam in designed]
