import math
import random
from dataclasses import replace
from datetime import datetime

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose

from processing.errors import FormatError
from processing.formats.calibration import Stage, response_from_stages
from processing.formats.css_stations import read_css_channels, read_css_sites
from processing.formats.obspy_objects import metadata_from_inventory
from processing.formats.sniffing import Format, sniff
from processing.formats.station_csv import read_station_csv
from processing.formats.station_text import read_station_text
from processing.formats.stationxml import read_stationxml

SITE = """\
EL0     1996160  2002156   48.836800   13.701900    1.0220 A ring, in a forest    ss   RING  -0.9230  0.0080 20080919 12:00:00
EL0     2002157  2286324   48.836900   13.701900    1.0224 A ring, in a forest    ss   RING  -0.9241  0.0238 20170726 12:00:00
EL1     1996160       -1   48.845100   13.701600    1.1320 -                      ss   RING   0.0000  0.0000 08-SEP-19
RING    1996160       -1   48.845100   13.701600    1.1320 -                      ar   RING   0.0000  0.0000 -
LONE    1996160       -1   10.000000  350.000000 -999.0000 -                      ss   LONE   0.0000  0.0000 -
LOST    1996160       -1 -999.000000 -999.000000 -999.0000 -                      ss   -      0.0000  0.0000 -
"""  # noqa: E501
SITECHAN = """\
EL0    sz        1996160      435  2002156 n       0.0000   -1.0    0.0 vertical   20080919 12:00:00
EL0    se        1996160      436  2002156 n       0.0000   90.0   90.0 east       20080919 12:00:00
EL0    se        2002156      436  2286324 n       0.0000  270.0   90.0 east       20080919 12:00:00
RING   cb        1996160      437       -1 b       0.0000   -1.0    0.0 beam       20080919 12:00:00
"""
XML = """\
<?xml version="1.0"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">
<Network code="XX" startDate="2010-01-01T00:00:00">
<Station code="NONE"><Elevation>1</Elevation></Station>
<Station code="GOOD"><Latitude>60</Latitude><Longitude>10</Longitude>
<Channel code="BHZ" locationCode="--" startDate="2005-01-01T00:00:00Z"><Dip>90</Dip></Channel>
</Station></Network></FDSNStationXML>
"""
TEXT = """\
#net|sta|loc|chan|lat|lon|elev|depth|azimuth|dip|instrument|scale|scalefreq|scaleunits|samplerate|start|end
AU|A0|00|BHZ|-21.5|119.8|305.0|30.0|0.0|-90.0|KS2000, 120 s|3.358E9|0.05|M/S|40|2011-01-01T00:00:00|2599-12-31T23:59:59
AU|A0|--|BDF|-21.5|119.8|305.0|0.0|||barometer|5000|1|PA|20|2011-01-01T00:00:00|2012-01-01T00:00:00
"""
CSV = "station,latitude,longitude,sensitivity,unit\nA,60,10,2e9,m/s\nB,60,11,2,NM/S\nC,,,,\nD,60,12,5,Pa\n"


def utc(text):
    return datetime.fromisoformat(text + "T00:00Z").timestamp()


@pytest.fixture
def read(tmp_path):
    def read(reader, text):
        (path := tmp_path / "input").write_text(text)
        skipped = []
        return reader(path, skipped), skipped

    return read


@pytest.fixture(scope="module")
def inventory():
    return obspy.read_inventory()


def test_stationxml_is_read_as_obspy_reads_it(inventory, tmp_path):
    inventory.write(tmp_path / "s.xml", "STATIONXML")
    metadata = read_stationxml(tmp_path / "s.xml", [])
    assert replace(metadata, notes=()) == metadata_from_inventory(inventory)
    assert {site.code for site in metadata.sites} == {"FUR", "WET", "RJOB"}
    assert len(metadata.channels) == len(inventory.get_contents()["channels"])


@pytest.mark.parametrize("in_hertz", [False, True])
def test_the_response_agrees_with_evalresp_in_the_passband(inventory, tmp_path, in_hertz):
    one = inventory.select(station="RJOB", channel="EHZ", time=obspy.UTCDateTime(2007, 1, 1)).copy()
    response, frequencies_hz = one[0][0][0].response, np.array([0.3, 1.0, 5.0])
    expected = np.abs(response.get_evalresp_response_for_frequencies(frequencies_hz, "DISP")) * 1e-9
    if in_hertz:
        stage = response.response_stages[0]
        stage.poles = [complex(pole) / (2 * np.pi) for pole in stage.poles]
        stage.zeros = [complex(zero) / (2 * np.pi) for zero in stage.zeros]
        stage.pz_transfer_function_type = "LAPLACE (HERTZ)"
    one.write(tmp_path / "s.xml", "STATIONXML")
    (channel,) = read_stationxml(tmp_path / "s.xml", []).channels
    assert_allclose(np.abs(channel.response.counts_per_nm(frequencies_hz)), expected, rtol=0.03)


@pytest.mark.shared
@pytest.mark.filterwarnings("ignore:The StationXML file has version")
@pytest.mark.parametrize("folder", ["grf-1991", "yka-2012", "grsn-regional"])
def test_real_stationxml_is_calibrated_in_velocity(shared_data, folder):
    path = shared_data / folder / "stations.xml"
    metadata = read_stationxml(path, [])
    assert replace(metadata, notes=()) == metadata_from_inventory(obspy.read_inventory(path))
    assert {channel.response.unit for channel in metadata.channels} == {"m/s"}


def test_a_station_without_coordinates_spoils_no_other_and_a_channel_keeps_its_dates(read):
    metadata, skipped = read(read_stationxml, XML)
    assert [site.code for site in metadata.sites] == ["GOOD"]
    assert ["NONE has no coordinates" in message for message in skipped] == [True]
    (channel,) = metadata.channels
    assert (channel.location, channel.start_s, channel.dip_deg, channel.response) == ("", utc("2005-01-01"), 90, None)
    assert "start before their network" in metadata.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "shift_jis", "gbk"])
def test_xml_is_read_in_any_encoding(tmp_path, encoding):
    text = XML.replace("?>", f' encoding="{encoding}"?>').replace(
        "<Channel ", "<Description>松代</Description><Channel "
    )
    (tmp_path / "s.xml").write_text("\n" + text, encoding)
    assert [site.latitude for site in read_stationxml(tmp_path / "s.xml", []).sites] == [60]


def test_xml_that_is_cut_short_is_refused(read):
    with pytest.raises(FormatError, match=r"not well-formed XML.*line 6"):
        read(read_stationxml, XML[:330])


@pytest.mark.parametrize(("value", "unit"), [(2e9, "M/S"), (2, "nm/s"), (2e3, "um/sec"), (2e9, "meters per second")])
def test_one_sensor_in_any_unit_has_one_gain(value, unit):
    assert abs(response_from_stages(value, unit, 1.0).counts_per_nm(3.0)) == pytest.approx(2 * 2 * math.pi * 3)


@pytest.mark.parametrize("unit", ["PA", "V", "COUNTS", "rad/s", "m/m", None])
def test_what_is_not_ground_motion_has_no_response(unit):
    assert response_from_stages(1e9, unit, 1.0) is None


def test_the_stages_fill_in_a_missing_unit_or_sensitivity():
    stages = [Stage(input_unit="M/S**2", gain=20, gain_frequency_hz=2), Stage(input_unit="V", gain=4e5)]
    assert response_from_stages(8e6, None, 2, stages).unit == "m/s**2"
    assert response_from_stages(None, None, None, stages) == response_from_stages(8e6, "m/s/s", 2)


def test_stages_in_displacement_under_a_sensitivity_in_velocity_stay_flat_in_velocity():
    response = response_from_stages(1e9, "M/S", 1.0, [Stage(input_unit="M", zeros_rad_s=(0j,))])
    assert_allclose(np.abs(response.counts_per_nm([1.0, 5.0])), [2 * np.pi, 10 * np.pi])


def test_csv_gives_sites_and_a_sensitivity_for_all_their_channels(read):
    metadata, skipped = read(read_station_csv, CSV)
    assert [site.code for site in metadata.sites] == ["A", "B", "D"]
    assert [(one.site, one.channel, one.response.sensitivity) for one in metadata.channels] == [
        ("A", "*", 2e9),
        ("B", "*", 2e9),
    ]
    assert "line 4: station C has no coordinates" in skipped[0]
    assert "'Pa' is not ground motion" in metadata.notes[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1,2,,\nA,1,3,,", "line 3: A is also on line 2"),
        ("A,1,2,R,yes\nB,1,3,R,x", "A is already the reference"),
        ("A,1,2,R,\nB,1,3,r,", "r is spelt R above"),
    ],
)
def test_a_csv_that_contradicts_itself_is_refused(read, rows, message):
    with pytest.raises(FormatError, match=message):
        read(read_station_csv, "station,lat,lon,array,reference\n" + rows)


def test_a_column_that_seems_meant_but_is_not_understood_is_mentioned(read):
    metadata, _ = read(read_station_csv, "station,lat,lon,Elevation (ft)\nA,1,2,300\n")
    assert metadata.sites[0].elevation_m is None
    assert "'Elevation (ft)' was not read" in metadata.notes[0]


@pytest.mark.parametrize(
    "text",
    [TEXT, TEXT.partition("\n")[2], TEXT.replace("|", ";"), TEXT.replace("\n", "|\n"), TEXT.replace("dip", "tilt")],
)
def test_station_text_is_read_whatever_its_header_or_delimiter(read, tmp_path, text):
    metadata, _ = read(read_station_text, text)
    assert sniff(tmp_path / "input") is Format.STATION_TEXT
    seismic, pressure = metadata.channels
    assert [(site.code, site.latitude, site.elevation_m) for site in metadata.sites] == [("A0", -21.5, 305)]
    assert (seismic.dip_deg, seismic.end_s, seismic.response.frequency_hz) == (-90, math.inf, 0.05)
    assert (pressure.location, pressure.end_s, pressure.response) == ("", utc("2012-01-01"), None)


@pytest.mark.parametrize(("level", "channels"), [("station", 0), ("channel", 30)])
def test_station_text_from_obspy_is_read_at_both_levels(inventory, tmp_path, level, channels):
    inventory.write(str(tmp_path / "s.txt"), "STATIONTXT", level=level)
    metadata = read_station_text(tmp_path / "s.txt", [])
    assert {site.code: site.latitude for site in metadata.sites} == {s.code: s.latitude for n in inventory for s in n}
    assert len(metadata.channels) == channels


def test_css_sites_form_arrays_and_keep_their_earlier_positions(read):
    metadata, skipped = read(read_css_sites, SITE)
    assert {(s.code, s.array, s.reference, s.latitude, s.longitude, s.elevation_m) for s in metadata.sites} == {
        ("EL0", "RING", False, 48.8369, 13.7019, 1022.4),
        ("EL1", "RING", True, 48.8451, 13.7016, 1132),
        ("LONE", None, False, 10, -10, None),
    }
    (earlier,) = metadata.channels
    assert (earlier.latitude, earlier.start_s, earlier.end_s) == (48.8368, utc("1996-06-08"), utc("2002-06-06"))
    assert "line 6: station LOST has no coordinates" in skipped[0]


@pytest.mark.parametrize("title", ["Station", "Sta", "Code"])
def test_a_station_s_code_goes_before_its_name(read, title):
    metadata, _ = read(read_station_csv, f"Name,{title},Lat,Lon\nHagfors,HFS,60.1,13.7\n")
    assert [site.code for site in metadata.sites] == ["HFS"]


def test_a_refsta_that_is_an_element_is_the_reference(read):
    metadata, _ = read(read_css_sites, "\n".join(SITE.replace("RING", "EL0").splitlines()[:3]))
    assert {(site.code, site.array, site.reference) for site in metadata.sites} == {
        ("EL0", "EL0", True),
        ("EL1", "EL0", False),
    }


def test_css_channels_have_seed_angles_and_epochs_that_abut(read):
    metadata, _ = read(read_css_channels, SITECHAN)
    assert [(one.channel, one.azimuth_deg, one.dip_deg, one.end_s) for one in metadata.channels] == [
        ("sz", 0, -90, utc("2002-06-06")),
        ("se", 90, 0, utc("2002-06-05")),
        ("se", 270, 0, math.inf),
    ]


def test_css_tables_from_obspy_keep_their_horizontals_horizontal(inventory, tmp_path):
    inventory.write(str(tmp_path / "db"), "CSS")
    metadata = read_css_channels(tmp_path / "db.sitechan", [])
    assert {(one.channel[-1], one.dip_deg) for one in metadata.channels} == {("Z", -90), ("N", 0), ("E", 0)}


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (read_css_sites, SITE), (read_css_channels, SITECHAN), (read_stationxml, XML), (read_station_text, TEXT),
        (read_station_csv, CSV),
    ],
    ids=["site", "sitechan", "xml", "text", "csv"],
)  # fmt: skip
def test_a_mangled_file_gives_possible_positions_or_an_error_that_names_it(read, reader, text):
    chance, messages = random.Random(1), []
    for _ in range(150):
        letters = list(text)
        for _ in range(3):
            letters[chance.randrange(len(letters))] = chance.choice([*'09-.,|"<e \n\0', "", "99999", "é"])
        try:
            metadata, _ = read(reader, "".join(letters))
        except FormatError as error:
            messages.append(str(error))
        else:
            assert all(abs(site.latitude) <= 90 and abs(site.longitude) <= 180 for site in metadata.sites)
    assert all("input" in message for message in messages)
