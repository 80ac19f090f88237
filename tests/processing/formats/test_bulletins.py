"""Reference bulletins. ObsPy, which reads and writes most of these formats, gives the right answers."""

import io
import warnings

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.core import event as qml

from processing.errors import FormatError
from processing.formats.bulletins import bulletin_format, find_bulletins, read_bulletin

TIME = obspy.UTCDateTime("2020-02-29T23:59:58.5")
IMS = """\
DATA_TYPE BULLETIN IMS1.0:short
A made-up bulletin
Event 17 Tromsø
   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist  Mdist Qual   Author      OrigID
2020/02/29 23:59:58.50   0.50 1.100  69.6000  -18.9000  12.0   6.0  70  10.0f        21   13  83   4.44  67.60 m i km AAA              1
 (#PRIME)
2020/02/29 23:59:59                  69.7000  -19.0000                                                                BBB              2

Magnitude  Err Nsta Author      OrigID
mB     3.3          BBB              2
Ms   < 2.0          AAA              1
ML     2.5 0.2    3 AAA              1

Event 18
   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist  Mdist Qual   Author      OrigID
2020/03/01 01:00:00.00               10.0000   20.0000
2020/03/01 01:00:01.00               11.0000   21.0000
STOP
"""  # noqa: E501
NORDIC = " 2020  229 2359 58.5 LE 69.600 -18.900 10.0F AAA  6 1.3 2.5LAAA                1\n"
CSS = (
    "  69.6000  -18.9000   10.0000  1583020798.50000 {orid:8} {evid:8}  2020060    4    4   -1       -1       -1 qb"
    "      -999.0000 f -999.00       -1 -999.00       -1    2.50       -1 -               AU{orid}"
    "             -1 2020-03-01\n"
)


def read(tmp_path, text, name="bulletin", encoding="utf-8"):
    (path := tmp_path / name).write_bytes(text.encode(encoding))
    return read_bulletin(path)


def quakeml(*origins, **event):
    origins = [qml.Origin(**{"time": TIME, "latitude": 69.6, "longitude": -18.9} | one) for one in origins]
    catalog = qml.Catalog([qml.Event(origins=origins, preferred_origin_id=origins[-1].resource_id, **event)])
    catalog.write(file := io.BytesIO(), format="QUAKEML")
    return file.getvalue().decode()


@pytest.mark.shared
@pytest.mark.parametrize(
    "name",
    [
        "bulletins/03-0345-23L.S202101", "bulletins/dos-file.sfile", "bulletins/gse_2.0_2_events.txt",
        "bulletins/gse_2.0_standard.txt", "bulletins/isc-2010-01-01.isf", "grf-1991/event.xml", "yka-2012/event.xml",
        "grsn-regional/events.xml", "noa-swarm-2021/event.xml",
    ],
)  # fmt: skip
def test_real_bulletins_agree_with_obspy(shared_data, name):
    bulletin = read_bulletin(shared_data / name)
    with warnings.catch_warnings(action="ignore"):
        catalog = obspy.read_events(shared_data / name)
    assert bulletin.faults == bulletin.skipped == bulletin.warnings == []
    for ours, theirs in zip(bulletin.events, catalog, strict=True):
        located = [one for one in theirs.origins if one.latitude is not None]
        ordered = sorted(located, key=lambda one: one is not (theirs.preferred_origin() or located[0]))
        for origin, expected in zip(ours.origins, ordered, strict=True):
            depth_km = None if expected.depth is None else expected.depth / 1000
            place = expected.time.timestamp, expected.latitude, expected.longitude, depth_km
            assert (origin.time_s, origin.latitude, origin.longitude, origin.depth_km) == pytest.approx(place, abs=1e-4)
        # The DOS file has a stray magnitude line of another year, which ObsPy counts.
        magnitudes = theirs.magnitudes[:1] if "dos" in name else theirs.magnitudes
        assert {one.value for one in ours.magnitudes} == {one.mag for one in magnitudes}


@pytest.mark.shared
def test_css_tables_give_the_origin_with_its_errors(shared_data):
    problems = []
    (path,) = find_bulletins([*(shared_data / "geres-2006").glob("DPRK*"), shared_data / "geres-2006"], problems)
    (event,) = read_bulletin(path).events
    assert event.prime.time_s == pytest.approx(obspy.UTCDateTime("2006-10-09T01:35:27.58").timestamp, abs=0.01)
    assert (event.prime.latitude, event.prime.depth_km, event.prime.depth_fixed) == (41.3119, 0, True)
    assert (event.prime.ellipse.major_km, event.prime.ellipse.azimuth_deg) == pytest.approx((20.6035, 67.2))
    assert ([(one.type, one.value) for one in event.magnitudes], problems) == ([("mb", 4.08), ("ML", 3.89)], [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        IMS,
        NORDIC + " Tromsø".ljust(79) + "3\n",
        CSS.format(orid=1, evid=1),
        quakeml({"depth": 10_000, "region": "Tromsø"}, magnitudes=[qml.Magnitude(mag=2.5, magnitude_type="Ml")]),
        "Origin time;Lat;Lon;Depth (m);Mag;MagType;Place\n2020-02-29 23:59:58,5;69,6;341,1;10000;2,5;ML;Tromsø\n",
        "date,time,latitude,longitude,depth,ML\n2020-02-29,23:59:58.5,69.6,-18.9,10,2.5\n",
        "#EventID|Time|Latitude|Longitude|Depth/km|MagType|Magnitude\n7|2020-02-29T23:59:58.5|69.6|-18.9|10|ML|2.5\n",
    ],
    ids=["ims", "nordic", "css", "quakeml", "spreadsheet", "two-columns", "fdsn-text"],
)
def test_each_format_gives_the_same_event_in_any_encoding(tmp_path, text, encoding):
    bulletin = read(tmp_path, text.replace("\n", "\r\n"), encoding=encoding)
    origin, magnitude = bulletin.events[0].prime, bulletin.events[0].magnitudes[0]
    assert (origin.time_s, origin.latitude, origin.longitude, origin.depth_km) == (TIME.timestamp, 69.6, -18.9, 10)
    assert (magnitude.type, magnitude.value, bulletin.faults) == ("ML", 2.5, [])


def test_quakeml_lengths_are_metres_and_its_ellipse_is_brought_to_90_percent(tmp_path):
    ellipse = qml.OriginUncertainty(
        max_horizontal_uncertainty=2000, min_horizontal_uncertainty=1000, azimuth_max_horizontal_uncertainty=200,
        confidence_level=39.35,
    )  # fmt: skip
    fields = {"depth": 10_000, "depth_errors": qml.QuantityError(5000), "origin_uncertainty": ellipse}
    (event,) = read(tmp_path, quakeml({"latitude": 1}, fields)).events
    assert (event.prime.depth_km, event.prime.depth_uncertainty_km, event.origins[1].latitude) == (10, 5, 1)
    # One standard deviation holds 39.35%, and 2.146 hold 90%.
    assert (event.prime.ellipse.major_km, event.prime.ellipse.azimuth_deg) == pytest.approx((4.292, 20), abs=0.001)


def test_quakeml_depths_that_look_like_kilometres_are_kept_with_a_warning(tmp_path):
    bulletin = read(tmp_path, quakeml({"depth": 10}))
    assert bulletin.events[0].prime.depth_km == 0.01
    assert "QuakeML gives depths in metres" in bulletin.warnings[0]


def test_unknown_quakeml_types_keep_the_event_and_warn(tmp_path):
    text = quakeml({"origin_type": "centroid"}, event_type="earthquake")
    bulletin = read(tmp_path, text.replace("centroid", "guess").replace("earthquake", "frost quake"))
    assert bulletin.events[0].prime.event_type == "frost quake"
    assert ["'frost quake'" in bulletin.warnings[0], "'guess'" in bulletin.warnings[1]] == [True, True]


def test_withdrawn_events_and_rejected_origins_are_not_imported(tmp_path):
    assert read(tmp_path, quakeml({}, event_type="not existing")).events == []
    (event,) = read(tmp_path, quakeml({"latitude": 1}, {"evaluation_status": "rejected"})).events
    assert [origin.latitude for origin in event.origins] == [1]
    bulletin = read(tmp_path, quakeml({"evaluation_status": "rejected"}))
    assert (bulletin.events, bulletin.skipped) == ([], [])
    assert "all its origins are rejected" in bulletin.warnings[0]


@pytest.mark.parametrize(("level", "known"), [("GT1", True), ("GT5", True), ("GT25", False), (None, None)])
def test_quakeml_ground_truth_level(tmp_path, level, known):
    (event,) = read(tmp_path, quakeml({"quality": qml.OriginQuality(ground_truth_level=level)})).events
    assert event.prime.ground_truth is known


def test_cut_quakeml_keeps_its_whole_events(tmp_path):
    bulletin = read(tmp_path, quakeml({}).partition("</event>")[0] + "</event><event><orig")
    assert len(bulletin.events) == 1
    assert "cut short" in bulletin.faults[0].message


def test_ims_prime_is_the_marked_origin_or_else_the_last(tmp_path):
    first, second = read(tmp_path, IMS).events
    assert [origin.agency for origin in first.origins] == ["AAA", "BBB"]
    assert (first.prime.event_type, first.prime.depth_fixed) == ("mining explosion", True)
    assert [(one.type, one.value) for one in first.magnitudes] == [("ML", 2.5), ("mB", 3.3)]
    assert (second.prime.latitude, second.prime.depth_km) == (11, None)


def test_an_event_never_gets_the_prime_origin_of_the_one_before(tmp_path):
    first, second = read(tmp_path, IMS.replace("Event 18\n", "Event 18\n (#PRIME)\n")).events
    assert not set(first.origins) & set(second.origins)


def test_a_message_without_its_stop_may_be_cut_short(tmp_path):
    assert "no STOP" in read(tmp_path, "BEGIN IMS1.0\n" + IMS.replace("STOP", "")).warnings[0]


def test_a_css_event_row_that_cannot_be_read_is_a_fault(tmp_path):
    (tmp_path / "db.event").write_text(f"{1:8} {'-':15} {-1:8} -\nx{2:7} {'-':15} {2:8} -\n")
    assert [one.place for one in read(tmp_path, CSS.format(orid=1, evid=1), "db.origin").faults] == [
        "line 2 of db.event"
    ]


@pytest.mark.parametrize(
    "damage",
    [
        ("69.7000", "99.7000"),
        ("69.7000", "6x.7000"),
        ("69.7000", " " * 7),
        ("59     ", "59       "),
        ("2020/02/29 23:59:59", "2O20/02/29 23:59:59"),
        ("2020/02/29 23:59:59", "########## 23:59:59"),
    ],
)
def test_a_damaged_ims_line_is_named_and_the_others_are_read(tmp_path, damage):
    bulletin = read(tmp_path, IMS.replace(*damage))
    assert [len(event.origins) for event in bulletin.events] == [1, 2]
    assert "line 7: an origin cannot be read" in bulletin.faults[0].message


def test_nordic_as_obspy_writes_it_keeps_its_extra_digits(tmp_path):
    origins = [qml.Origin(time=TIME + 3.012 * n, latitude=-33.12345, longitude=-170.54321, depth=1234) for n in (0, 1)]
    with warnings.catch_warnings(action="ignore"):
        qml.Catalog([qml.Event(origins=[origin]) for origin in origins]).write(tmp_path / "select", format="NORDIC")
    for event, expected in zip(read_bulletin(tmp_path / "select").events, origins, strict=True):
        assert (event.prime.latitude, event.prime.longitude, event.prime.depth_km) == (-33.12345, -170.54321, 1.234)
        assert event.prime.time_s == pytest.approx(expected.time.timestamp, abs=1e-3)


def test_nordic_lines_are_events_in_a_compact_list_and_origins_if_another_agency_s(tmp_path):
    text = (
        NORDIC
        + NORDIC.replace("58.5", "57.0").replace("AAA", "BBB")
        + NORDIC.replace("2020", "  99").replace("229", "228")
    )
    events = read(tmp_path, text).events
    assert [len(event.origins) for event in events] == [2, 1]
    assert obspy.UTCDateTime(events[1].prime.time_s).year == 1999


def test_css_origins_are_grouped_by_event_and_the_event_table_names_the_prime(tmp_path):
    rows = [CSS.format(orid=orid, evid=evid) for orid, evid in ((1, 7), (2, 7), (3, 8), (4, 8), (5, -1), (6, -1))]
    (tmp_path / "db.event").write_text(f"{7:8} {'Mine 12 north':15} {1:8} {'me':15} {-1:8} 2020-03-01\n")
    events = read(tmp_path, "".join(rows), "db.origin").events
    assert [[one.agency for one in event.origins] for event in events] == [
        ["AU1", "AU2"],
        ["AU4", "AU3"],
        ["AU5"],
        ["AU6"],
    ]


def test_a_bad_csv_row_refuses_the_file(tmp_path):
    rows = [
        "2020-01-01T00:00,60,10,,yes",
        "2020-01-02T00:00,60,10,12000,",
        "01/02/2020,60,10,,",
        "2020-01-04,60,10,-1,",
    ]
    header = "time,latitude,longitude,depth_km,ground_truth"
    bulletin = read(tmp_path, "\n".join([header, rows[0], rows[3]]))
    assert [(event.prime.depth_km, event.prime.ground_truth) for event in bulletin.events] == [
        (None, True),
        (-1, False),
    ]
    with pytest.raises(
        FormatError, match=r"line 3: no source is 12000 km deep.*\n.*line 4: time '01/02/2020' is ambig"
    ):
        read(tmp_path, "\n".join([header, *rows]))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "time,latitude\n", "no column longitude"),
        ("a.csv", "time,latitude,longitude,depth_ft\n", "the unit of the column 'depth_ft'"),
        ("a.xml", "<FDSNStationXML/>", "is not a bulletin that can be read"),
        ("a.isf", "", "is empty"),
        ("a.rar", "Rar!", "Unpack it first"),
    ],
)
def test_a_file_that_is_no_bulletin_gets_one_clear_error(tmp_path, name, text, message):
    with pytest.raises(FormatError, match=message):
        read(tmp_path, text, name)


@pytest.mark.parametrize("header", ["station,latitude,longitude", "station,time,latitude,longitude", "station,time"])
def test_lists_of_stations_and_picks_are_not_taken_for_events(tmp_path, header):
    (path := tmp_path / "list.csv").write_text(header + "\n")
    assert bulletin_format(path) is None


@given(st.data())
def test_no_damage_ends_in_a_crash(tmp_path_factory, data):
    text = data.draw(st.sampled_from([IMS, NORDIC * 2, CSS.format(orid=1, evid=1) * 2, quakeml({"depth": 1000})]))
    at = data.draw(st.integers(0, len(text)))
    text = text[:at] + data.draw(st.text("9e-. x\n", max_size=4)) + text[at + data.draw(st.integers(0, 40)) :]
    try:
        events = read(tmp_path_factory.getbasetemp(), text).events
    except FormatError:
        events = []
    assert all(abs(origin.latitude) <= 90 and abs(origin.time_s) < 3e11 for one in events for origin in one.origins)
