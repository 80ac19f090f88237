import math
from dataclasses import replace

import obspy
import pytest

from portal.jobs.ledger import plan_jobs
from portal.jobs.models import Job
from portal.jobs.windows import window_at
from portal.reporting import Reporter
from portal.stations.importing import import_stations, store_metadata
from portal.stations.metadata import station_metadata
from portal.stations.models import Channel, Element, Station
from processing.errors import ArraywatchError
from processing.formats.obspy_objects import metadata_from_inventory
from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata
from processing.waveforms.response import Response

pytestmark = pytest.mark.django_db

LINE = "station,lat,lon\nA0,60.00,10\nA1,60.01,10\nA2,60.02,10\nFAR,65,20\n"


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (path := tmp_path / "list.csv").write_text(text)
        import_stations([path], reporter := Reporter(), **options)
        return reporter

    return load


def layout():
    return {station.code: [str(element) for element in station.elements.all()] for station in Station.objects.all()}


def rows():
    return [list(model.objects.order_by("pk").values()) for model in (Station, Element, Channel)]


def store_epochs(*epochs):
    sites = (Site(code="A0", latitude=60, longitude=10),)
    (station,) = store_metadata(StationMetadata(sites=sites, channels=epochs), reporter := Reporter())
    return station_metadata(station).channels, reporter


def test_singles_regroup_into_an_array_and_stay_there(load):
    load(LINE)
    plan_jobs("any", "A0", {window_at(0): "x"})
    load(LINE, array="ROW", select="a?")
    before = rows()
    load(LINE)
    assert layout() == {"ROW": ["A0", "A1", "A2"], "FAR": ["FAR"]}
    assert Station.objects.get(code="ROW").latitude == 60.01
    assert rows() == before
    assert not Job.objects.exists()


def test_the_reference_marked_last_places_the_array(load):
    load("station,lat,lon,array,reference\nA0,60,10,R,yes\nA1,60.01,10,R,\nA2,60.02,10,R,\n")
    load("station,lat,lon,array,reference\nA2,60.02,10,R,yes\n")
    assert [element.code for element in Element.objects.filter(reference=True)] == ["A2"]
    assert Station.objects.get().latitude == 60.02


def test_stationxml_adds_to_a_csv_and_station_text_takes_nothing_away(load, tmp_path):
    inventory = obspy.read_inventory().select(station="FUR")
    inventory.write(tmp_path / "s.xml", "STATIONXML")
    inventory.write(str(tmp_path / "s.txt"), "STATIONTXT")
    load("station,lat,lon,array\nFUR,48.163,11.275,BAY\nB1,48.17,11.28,BAY\n")
    import_stations([tmp_path / "s.xml"], Reporter())
    before = rows()
    import_stations([tmp_path / "s.xml", tmp_path / "s.txt"], Reporter())
    import_stations([tmp_path / "s.txt"], Reporter())
    assert rows() == before
    assert layout() == {"BAY": ["B1", "GR.FUR"]}
    assert set(station_metadata(Station.objects.get()).channels) == set(metadata_from_inventory(inventory).channels)


def test_a_change_of_gain_gives_two_epochs_that_meet_without_a_warning():
    old = ChannelEpoch(site="A0", location="", channel="BHZ", start_s=0, end_s=1e9, response=Response(sensitivity=1e9))
    new = replace(old, start_s=1e9, end_s=math.inf, dip_deg=90, response=Response(sensitivity=2e9))
    channels, reporter = store_epochs(new, old)
    assert (channels, reporter.warnings) == ((old, new), [])


def test_an_epoch_left_open_is_kept_with_a_warning_until_a_later_file_closes_it():
    old = ChannelEpoch(site="A0", location="", channel="BHZ", start_s=0)
    channels, reporter = store_epochs(old, new := replace(old, start_s=1e9))
    assert channels == (old, new)
    assert "overlapping epochs of BHZ, first at 2001-09-09" in reporter.warnings[0]
    channels, reporter = store_epochs(closed := replace(old, end_s=1e9))
    assert (channels, reporter.warnings) == ((closed, new), [])


def test_one_code_in_two_networks_is_two_stations(load):
    for _ in range(2):
        load("network,station,lat,lon\nAA,ONE,60,10\nBB,ONE,-20,100\n")
    assert layout() == {"ONE": ["AA.ONE"], "BB.ONE": ["BB.ONE"]}


@pytest.mark.parametrize("order", [1, -1])
def test_a_row_that_stands_for_an_array_is_that_array(load, order):
    for text in ["station,lat,lon\nROW,60,10\n", "station,lat,lon,array\nA0,60,10,ROW\nA1,60.01,10,ROW\n"][::order]:
        load(text)
    assert layout() == {"ROW": ["A0", "A1"]}


def test_a_distant_namesake_of_an_array_stays_a_station(load):
    load("network,station,lat,lon\nXX,ROW,-30,10\n")
    load(LINE, array="ROW", select="A0,A1")
    assert layout() == {"ROW": ["A0", "A1"], "XX.ROW": ["XX.ROW"]}


def test_bad_inputs_get_one_message_each_and_the_rest_goes_in(tmp_path):
    (tmp_path / "good.csv").write_text("station,lat,lon\nA0,60,10\nA1,,\n")
    (tmp_path / "wrong.csv").write_text("station,lat,lon\nB0,60,10\nB1,600,10\n../A2,60,11\n")
    (tmp_path / "stations.xml").write_text("<FDSNStationXML><Network")
    import_stations([tmp_path, tmp_path / "missing"], reporter := Reporter())
    assert layout() == {"A0": ["A0"]}
    expected = "A1 has no coordinates", "'../A2' cannot be", "wrong.csv, line 3", "not well-formed", "does not exist"
    assert [sum(part in message for message in reporter.skipped) for part in expected] == [1] * 5
    assert len(reporter.skipped) == 4


def test_importing_nothing_is_an_error(load):
    with pytest.raises(ArraywatchError, match=r"--select X\* matches none of the stations: A0, A1, A2, FAR"):
        load(LINE, select="X*")
    with pytest.raises(ArraywatchError, match="--array: 'a/b' cannot be"):
        load(LINE, array="a/b")


def test_single_stations_that_stand_close_together_get_a_hint(load):
    assert not any("--array" in note for note in load(LINE).notes)
    assert "within 3.3 km. If they are an array" in load(LINE.replace("65,20", "60.03,10")).notes[-1]


def test_an_array_as_wide_as_a_country_is_questioned(load):
    assert "use --select" in load(LINE, array="ALL").warnings[0]


@pytest.mark.shared
def test_the_nordic_css_tables_give_six_arrays_with_their_reference_elements(shared_data):
    import_stations([shared_data / "nordic-arrays"], reporter := Reporter())
    references = dict(Element.objects.filter(reference=True).values_list("station__code", "code"))
    assert references == {
        "ARCES": "ARA0", "FINES": "FIA0", "GERES": "GEC2", "HFS": "HFC2", "NOA": "NB200", "SPITS": "SPA0",
    }  # fmt: skip
    assert (Station.objects.count(), reporter.skipped) == (6, [])
    assert not Element.objects.filter(code__in=references).exists()
