import numpy as np
import obspy
import pytest
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from obspy import UTCDateTime
from obspy.geodetics import locations2degrees

from portal.exchange.fdsn import station
from portal.reporting import Reporter
from portal.stations.importing import import_stations
from portal.stations.models import Channel, Element, Station
from processing.waveforms.response import Response
from tests.portal.exchange.fdsn.centre import T0, ask, import_text, inventory, lines, record
from tests.portal.rows import add_event, at

pytestmark = pytest.mark.django_db

TWO_EPOCHS = """\
NO|A||BHZ|60|10|100|0|0|-90||1e9|1|m/s|10|2010-01-01T00:00:00|2015-01-01T00:00:00
NO|A||BHZ|60|10|100|0|0|-90||2e9|1|m/s|10|2015-01-01T00:00:00|
"""


def cells(client, *columns, body=None, **parameters):
    rows = (line.split("|") for line in lines(ask(client, "station", body, format="text", **parameters)))
    return [" ".join(row[column] for column in columns) for row in rows]


def test_every_level_is_valid_and_holds_no_more_than_it_should(client, tmp_path):
    import_text(tmp_path, TWO_EPOCHS + "NO|B||BH1|61|11|5|0|-30|0|||||40|2012-01-01T00:00:00|\n")
    Station.objects.filter(code="A").update(code='<&|"\x01>', kind="array")
    (network,) = inventory(client, level="network", sta="B")
    assert (network.total_number_of_stations, network.selected_number_of_stations, len(network)) == (2, 1, 0)
    assert network.start_date == UTCDateTime(2010, 1, 1)
    for name in "xml", "text":
        assert inventory(client, level="network", format=name)[0].code == "NO"
        a, b = inventory(client, format=name)[0]
        assert (a.latitude, a.longitude, a.elevation, a.end_date, a.channels) == (60, 10, 100, None, [])
        a, b = inventory(client, level="channel", format=name)[0]
        assert [one.response.instrument_sensitivity.value for one in a] == [1e9, 2e9]
        assert (a[0].end_date, a[0].response.response_stages) == (UTCDateTime(2015, 1, 1), [])
        assert (b[0].azimuth, b[0].dip, b[0].sample_rate, b[0].response) == (330, 0, 40, None)
    assert len(inventory(client, level="response")[0][0][0].response.response_stages) == 1


def test_times_filter_each_epoch_and_an_open_end_is_in_the_future(client, tmp_path):
    import_text(tmp_path, TWO_EPOCHS)
    for asked, years in [
        ({"startbefore": "2012-01-01"}, "2010"),
        ({"startbefore": "2015-01-01"}, "2010"),
        ({"startafter": "2010-01-01"}, "2015"),
        ({"endafter": "2999-01-01"}, "2015"),
        ({"endbefore": "2999-01-01"}, "2010"),
        ({"startbefore": "2016-01-01", "endafter": "2014-01-01"}, "2010 2015"),
        ({"startbefore": "2012-01-01", "endafter": "2016-01-01"}, ""),
        ({"start": "2015-01-01", "end": "2015-01-01"}, "2015"),
        ({"end": "2009-12-31"}, ""),
    ]:
        assert " ".join(start[:4] for start in cells(client, 15, level="channel", **asked)) == years, asked
        assert len(cells(client, 1, **asked)) == bool(years)
    assert cells(client, 11, body="level=channel\nNO A -- BHZ 2011-01-01 2012-01-01") == ["1000000000.0"]


def test_boxes_and_rings_cross_the_antimeridian_in_both_services(client):
    places = [(0, 179), (0.5, -179.5), (1, 180), (-1, -180), (0, 175), (0, -170), (0, 0), (89, 20), (-60, 100)]
    for number, (latitude, longitude) in enumerate(places):
        place = {"latitude": latitude, "longitude": longitude}
        owner = Station.objects.create(code=str(number), kind="single", **place)
        Element.objects.create(station=owner, code=str(number), **place)
        add_event(None, at(f"{2000 + number}-01-01"), **place)

    def found(**asked):
        sites = [int(code) for code in cells(client, 1, **asked)]
        events = lines(ask(client, "event", format="text", orderby="time-asc", **asked))
        assert [int(line.split("|")[1][:4]) - 2000 for line in events] == sites
        return sites

    assert found(minlongitude=175, maxlongitude=-175) == found(minlon=175, maxlon=185) == [0, 1, 2, 3, 4]
    assert found(minlon=179.5) == [2, 3]
    assert found(minlon=-175, maxlon=175, minlat=0, maxlat=0) == [4, 5, 6]
    assert found(latitude=0, longitude=179.5, maxradius=2) == [0, 1, 2, 3]
    assert found(lat=89, lon=20, maxradius=0) == [7]

    @settings(max_examples=10)
    @given(st.integers(-90, 90), st.integers(-180, 180), st.integers(0, 90), st.integers(0, 89))
    def check(latitude, longitude, inner, width):
        inner, outer = inner + 0.123, inner + width + 0.321
        degrees = locations2degrees(latitude, longitude, *np.transpose(places))
        expected = np.flatnonzero((degrees >= inner) & (degrees <= outer)).tolist()
        assert found(lat=latitude, lon=longitude, minradius=inner, maxradius=outer) == expected

    check()


@pytest.mark.slow
def test_a_csv_station_is_described_by_what_the_archive_holds(client, tmp_path):
    import_text(tmp_path, "station,latitude,longitude,sensitivity,unit\nA,60,10,2,nm/s\nB,61,10,,\nC,62,10,,")
    record("NO.A.00.BHE", 0, 10, rate_hz=39.99998)
    record(".B..sz", 0, 10)
    record("NO.UNPLACED..BHZ", 0, 10)
    assert cells(client, 0, 1) == ["NO A", "XX B", "XX C"]
    assert cells(client, 1, cha="?*") == cells(client, 1, matchtimeseries=True) == ["A", "B"]
    for options in {"level": "response"}, {"level": "channel", "format": "text"}:
        found = inventory(client, **options)
        assert found.get_contents()["channels"] == ["NO.A.00.BHE", "XX.B..sz"]
        a, b = found[0][0][0], found[1][0][0]
        assert (a.azimuth, a.dip, a.sample_rate, a.response.instrument_sensitivity.value) == (90, 0, 40, 2e9)
        assert (b.dip, b.response, b.start_date, b.end_date) == (-90, None, UTCDateTime(T0.date), None)
    flat = inventory(client, level="response").get_response("NO.A.00.BHE", T0)
    assert_allclose(flat.get_evalresp_response_for_frequencies([0.01, 1, 15], "VEL"), 2e9)


@pytest.mark.slow
def test_waveform_headers_fill_in_and_each_change_starts_an_epoch(client, tmp_path):
    import_text(tmp_path, "station,latitude,longitude\nA,60,10")
    for from_s, sensitivity in (0, 5.0), (100, 5.0), (200, -7.0), (300, 5.0):
        record("NO.A..BH1", from_s, from_s + 50, azimuth_deg=30.0, response=Response(sensitivity=sensitivity, unit="m"))
    found = inventory(client, level="response")
    assert [(one.azimuth, one.end_date) for one in found[0][0]] == [(30, T0 + 200), (30, T0 + 300), (30, None)]
    gains = [one.response.get_evalresp_response_for_frequencies([2.0], "DISP")[0] for one in found[0][0]]
    assert_allclose(gains, [5, -7, 5])


def test_samples_outside_the_stated_epochs_get_one_of_their_own(client, tmp_path):
    import_text(tmp_path, TWO_EPOCHS.splitlines()[0])
    record("NO.A..BHZ", 0, 10)
    assert cells(client, 11, 15, level="channel") == ["1000000000.0 2010-01-01T00:00:00", " 2020-02-28T00:00:00"]


def test_a_channel_named_without_a_location_takes_that_of_its_data(client, tmp_path):
    import_text(tmp_path, "station,latitude,longitude\nA,60,10")
    for code in "BHZ", "SHZ":
        Channel.objects.create(element=Element.objects.get(), location="*", code=code, dip_deg=90)
    record("NO.A.00.BHZ", 0, 10)
    assert cells(client, 2, 3, 9, 15, level="channel") == [
        " SHZ 90.0 1900-01-01T00:00:00",
        "00 BHZ 90.0 1900-01-01T00:00:00",
    ]


def test_the_time_series_can_be_matched_and_told(client, tmp_path):
    import_text(tmp_path, TWO_EPOCHS)
    record("NO.A..BHZ", 0, 10)
    record("NO.A..BHZ", 50, 60)
    assert cells(client, 15, level="channel", matchtimeseries=True) == ["2015-01-01T00:00:00"]
    assert cells(client, 1, matchtimeseries=True, start=T0 + 20, end=T0 + 40) == []
    old, new = inventory(client, level="channel", includeavailability=True)[0][0]
    assert (old.data_availability, new.data_availability.start, new.data_availability.end) == (None, T0, T0 + 59.9)


@pytest.mark.slow
def test_updatedafter_gives_the_sites_that_changed_since_the_last_query(client, tmp_path):
    import_text(tmp_path, "network,station,latitude,longitude\nNO,A,60,10\nNO,B,61,10\nNO,C,62,10")
    for site in "ABC":
        record(f"NO.{site}..BHZ", 0, 10)
    assert cells(client, 1, updatedafter="2000-01-01") == ["A", "B", "C"]
    asked = timezone.now().isoformat()
    Element.objects.filter(code="A").update(elevation_m=5)
    record("NO.B..BHN", 0, 10)
    record("NO.C..BHZ", 10, 20)
    assert cells(client, 1, updatedafter=asked) == ["A", "B"]


def test_too_many_epochs_get_413(client, tmp_path, monkeypatch):
    monkeypatch.setattr(station, "MOST_EPOCHS", 1)
    import_text(tmp_path, TWO_EPOCHS)
    assert ask(client, "station", level="channel").status_code == 413


def served_and_original(client, path):
    import_stations([path], Reporter())
    return inventory(client, level="response"), obspy.read_inventory(path)


@pytest.mark.slow
def test_removing_the_served_response_gives_the_same_ground_motion(client, tmp_path):
    obspy.read_inventory().select(station="RJOB").write(str(tmp_path / "rjob.xml"), "STATIONXML")
    served, original = (
        obspy.read()[0].remove_response(one, "DISP", pre_filt=(0.2, 0.5, 8, 12), water_level=None).data
        for one in served_and_original(client, tmp_path / "rjob.xml")
    )
    assert np.abs(served - original).max() < 0.02 * np.abs(original).max()


@pytest.mark.slow
def test_a_negative_normalization_keeps_the_polarity(client, tmp_path):
    given = obspy.read_inventory().select(station="FUR", channel="BHZ")
    poles = [-0.148 + 0.148j, -0.148 - 0.148j, -314]
    given[0][0][0].response = obspy.core.inventory.Response.from_paz(
        [0, 0, 999], poles, 800, input_units="M/S", output_units="COUNTS", normalization_factor=-0.3144
    )
    given.write(str(tmp_path / "given.xml"), "STATIONXML")
    served, original = (
        one[0][0][0].response.get_evalresp_response_for_frequencies([0.1, 1, 10])
        for one in served_and_original(client, tmp_path / "given.xml")
    )
    assert original[1].real > 0
    assert_allclose(served, original, rtol=0.001)


@pytest.mark.slow
@pytest.mark.shared
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["yka-2012", "grf-1991", "grsn-regional"])
def test_real_responses_are_served_as_they_were_given(client, shared_data, name):
    served, original = served_and_original(client, shared_data / name / "stations.xml")
    for network in original:
        for site in network:
            for channel in site:
                same = served.select(network.code, site.code, channel.location_code, channel.code)[0][0]
                (ours,) = (one.response for one in same if one.start_date == channel.start_date)
                band_hz = np.geomspace(0.1, channel.sample_rate / 5, 8)
                ratio = np.divide(
                    *(one.get_evalresp_response_for_frequencies(band_hz) for one in (ours, channel.response))
                )
                assert_allclose(ratio, 1, atol=0.03, err_msg=f"{site.code} {channel.code}")


def test_our_stationxml_brings_the_array_its_reference_and_the_simulated_label_along(client, tmp_path):
    rows = "A0,60,10,RING,\nA1,60.01,10,RING,\nA2,60.02,10,RING,yes\nB,70,10,,"
    import_text(tmp_path, f"station,latitude,longitude,array,reference\n{rows}")
    Station.objects.filter(code="RING").update(simulated=True)
    (tmp_path / "served.xml").write_bytes(ask(client, "station", level="response").body)
    Station.objects.all().delete()
    imported = import_stations([tmp_path / "served.xml"], Reporter())
    assert [(one.code, one.latitude, one.simulated) for one in imported] == [("B", 70, False), ("RING", 60.02, True)]
