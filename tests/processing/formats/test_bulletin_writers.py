"""Each bulletin format is read back with ObsPy, and with our own importers."""

import io
import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.io.quakeml.core import _validate

from processing.formats.bulletins import read_bulletin
from processing.formats.columns import decimal, slashed_time
from processing.formats.css_writer import EVENT_TABLES, CssWriter
from processing.formats.event_types import QUAKEML_TYPES
from processing.formats.gse2_bulletin_writer import gse2_section
from processing.formats.ims_writer import ims_lines
from processing.formats.nordic_writer import nordic_lines
from processing.formats.quakeml_writer import Contents, quakeml_lines
from processing.formats.short_codes import short_codes
from tests.processing.formats.catalogues import LONG, NOON, REFERENCE, bare_event, made_event

pytestmark = pytest.mark.filterwarnings(
    "ignore:Depth indicator", "ignore:Missing minimum", "ignore:Cannot check whether"
)

WRITERS = {
    "QUAKEML": quakeml_lines,
    "IMS10BULLETIN": lambda events: ims_lines(events, "Bulletin"),
    "NORDIC": lambda events: nordic_lines(events, NOON),
    "GSE2": lambda events: ["BEGIN GSE2.0\nMSG_TYPE DATA\nMSG_ID 1 NAO\n", *gse2_section(events, "Bulletin"), "STOP\n"],
}
each_format = pytest.mark.parametrize("kind", WRITERS)


def text_of(kind, *events):
    return "".join(WRITERS[kind](events))


@pytest.fixture
def saved(tmp_path):
    def save(kind, *events):
        if kind == "CSS":
            for table, lines in css_tables(*events).items():
                (tmp_path / f"db.{table}").write_text("".join(lines), encoding="ascii")
            return tmp_path / "db.origin"
        (path := tmp_path / "bulletin").write_text(text_of(kind, *events), encoding="ascii")
        return path

    return save


@pytest.fixture
def obspy_reads(saved):
    return lambda kind, *events: obspy.read_events(str(saved(kind, *events)), kind)


def css_tables(*events):
    rows = list(CssWriter("NAO", NOON).events(events))
    return {table: [line for name, line in rows if name == table] for table in EVENT_TABLES}


def is_valid(text):
    return _validate(io.BytesIO(text.encode()), verbose=True)


def pick_of(event, phase):
    return next(pick for pick in event.picks if pick.phase_hint == phase)


@each_format
def test_obspy_reads_the_same_values_in_its_own_units(kind, obspy_reads):
    (event,) = obspy_reads(kind, made_event())
    origin, pn, tenth_s = event.preferred_origin(), pick_of(event, "Pn"), 0.051 if kind == "GSE2" else 1e-3
    assert abs(origin.time - obspy.UTCDateTime(NOON)) < tenth_s
    assert (origin.latitude, origin.longitude, origin.depth) == (67.5, 20, 10_000)
    # IMS1.0 and GSE2.0 give the depth's error at 90%, which is 1.645 standard deviations.
    assert origin.depth_errors.uncertainty == (5000 if kind in ("QUAKEML", "NORDIC") else pytest.approx(8200))
    ellipse = origin.origin_uncertainty
    assert ellipse.max_horizontal_uncertainty == pytest.approx(30_000, abs=20)
    assert ellipse.min_horizontal_uncertainty == pytest.approx(12_000, abs=20)
    assert ellipse.azimuth_max_horizontal_uncertainty % 180 == pytest.approx(140, abs=0.1)
    assert (origin.quality.azimuthal_gap, origin.quality.standard_error, origin.quality.used_station_count) == (
        210,
        0.4,
        1,
    )
    assert [(one.magnitude_type, one.mag) for one in event.magnitudes] == [("ML", 2.8)]

    assert abs(pn.time - obspy.UTCDateTime("2019-01-01T12:00:43.75")) < tenth_s
    assert (pn.waveform_id.station_code, pn.backazimuth) == ("NORTH", 183)
    assert pn.horizontal_slowness == pytest.approx(13.90, abs=0.005)  # 8 km/s
    assert (pn.evaluation_mode, pick_of(event, "Lg").evaluation_mode) == ("automatic", "manual")
    arrivals = {one.phase: one for one in origin.arrivals}
    assert (arrivals["Pn"].time_residual, arrivals["Pn"].backazimuth_residual, arrivals["Pn"].azimuth) == (-0.3, 3, 0)
    assert arrivals["Pn"].distance == pytest.approx(2.5, abs=0.001)
    assert (arrivals["Pn"].time_weight, arrivals["Sx"].time_weight or 0, arrivals["Sx"].time_residual) == (1, 0, None)
    if kind != "NORDIC":
        assert arrivals["Pn"].horizontal_slowness_residual == pytest.approx(-1.11, abs=0.02)
        assert [one.mag for one in event.station_magnitudes] == [2.6]
        assert origin.quality.used_phase_count == 2
    (peak,) = (one for one in event.amplitudes if one.period == 0.5)
    assert peak.generic_amplitude == pytest.approx(100 if kind == "GSE2" else 1e-7)  # ObsPy leaves GSE2.0's in nm.


@pytest.mark.parametrize("kind", [*WRITERS, "CSS"])
def test_our_importer_reads_back_what_was_written(kind, saved):
    bulletin = read_bulletin(saved(kind, made_event(event_type="earthquake"), bare_event()))
    (event, bare), origin = bulletin.events, bulletin.events[0].prime
    assert bulletin.faults == bulletin.skipped == bulletin.warnings == []
    assert origin.time_s == pytest.approx(NOON.timestamp(), rel=0, abs=0.051 if kind == "GSE2" else 1e-3)
    assert (origin.latitude, origin.longitude, origin.depth_km, origin.agency) == (67.5, 20, 10, "NAO")
    assert (origin.depth_uncertainty_km, origin.time_uncertainty_s) == pytest.approx((5, 0.5), rel=0.01)
    assert (origin.ellipse.major_km, origin.ellipse.minor_km, origin.ellipse.azimuth_deg) == pytest.approx(
        (30, 12, 140), 0.002
    )
    assert (origin.event_type, [(one.type, one.value) for one in event.magnitudes]) == ("earthquake", [("ML", 2.8)])
    assert (bare.prime.longitude, bare.prime.depth_km, bare.prime.ellipse, bare.magnitudes) == (-179.5, None, None, ())


@each_format
def test_what_is_unknown_stays_unknown(kind, obspy_reads):
    bare, event = obspy_reads(kind, bare_event(), made_event())
    assert (bare.origins[0].depth, bare.magnitudes, bare.picks) == (None, [], [])
    assert (pick_of(event, "Lg").backazimuth, pick_of(event, "Lg").horizontal_slowness) == (None, None)


@each_format
def test_residuals_stay_with_our_origin_when_another_is_preferred(kind, obspy_reads):
    (event,) = obspy_reads(kind, made_event(reference=REFERENCE))
    assert [origin.latitude for origin in event.origins if origin.arrivals] == [67.5]
    assert event.preferred_origin().latitude == (67.5 if kind in ("NORDIC", "GSE2") else 67.6)
    assert len(event.origins) == len(event.magnitudes) == (1 if kind == "GSE2" else 2)


@pytest.mark.parametrize("kind", ["IMS10BULLETIN", "NORDIC", "CSS", "QUAKEML"])
def test_only_quakeml_has_the_opinions_that_an_analyst_replaced(kind, saved):
    event = made_event(origin={"status": "reviewed"})
    earlier = replace(event.preferred, id=20, latitude=60.0, status="automatic")
    (found,) = read_bulletin(saved(kind, replace(event, origins=(event.preferred, earlier)))).events
    assert [one.latitude for one in found.origins] == ([67.5, 60] if kind == "QUAKEML" else [67.5])


@each_format
@pytest.mark.parametrize("before_s", [0.0004, 0.04, 42.5004])
def test_times_carry_through_the_end_of_the_year(kind, before_s, obspy_reads):
    time = datetime(2021, 1, 1, tzinfo=UTC) - timedelta(seconds=before_s)
    (event,) = obspy_reads(kind, made_event(time))
    start, slack_s = obspy.UTCDateTime(time), 0.0501 if kind == "GSE2" else 0.00501
    assert abs(event.origins[0].time - start) < slack_s
    assert [pick_of(event, phase).time - start for phase in ("Pn", "Lg")] == pytest.approx([42.5, 80], abs=slack_s)


@each_format
def test_a_long_station_code_and_a_value_too_large_move_no_column(kind, obspy_reads):
    huge = {
        "snr": 3e7,
        "amplitude_nm": 4e11,
        "time_residual_s": -1234.56,
        "backazimuth_deg": 359.9996,
        "phase": "PKiKP",
    }
    vague = {"major_km": 25_000.0, "time_uncertainty_s": 1e5, "latitude": -89.99999, "longitude": -179.99999}
    (event,) = obspy_reads(
        kind, made_event(station=LONG, reading=huge, origin=vague | {"agency": "Ålesund observatory"})
    )
    pick, origin = pick_of(event, "PKiKP"), event.origins[0]
    assert (pick.waveform_id.station_code, pick.backazimuth) == ("ROA0", 0)
    assert pick.horizontal_slowness == pytest.approx(13.9, abs=0.005)
    assert (origin.latitude, origin.longitude, origin.depth) == pytest.approx((-90, -180, 10_000))
    assert origin.time_errors.uncertainty > 9000
    assert origin.arrivals[0].time_residual in (None, -1234.56)


@pytest.mark.parametrize("kind", [*WRITERS, "CSS"])
@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"simulated": True}, "simulated"),
        ({"grade": "C", "screened_by": "coda of event 7"}, "probably false"),
        ({"origin": {"status": "rejected", "rejection_reason": "spike or noise"}}, "rejected"),
    ],
)
def test_every_format_says_what_a_reader_must_not_miss(kind, fields, words):
    def text(event):
        return "".join(css_tables(event)["remark"]) if kind == "CSS" else text_of(kind, event)

    assert words in text(made_event(**fields)).lower()
    assert words not in text(made_event()).lower()


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, (None, None, "automatic", "preliminary")),
        ({"grade": "C"}, ("not existing", "suspected", "automatic", "rejected")),
        (
            {"origin": {"status": "rejected"}, "event_type": "earthquake"},
            ("not existing", "known", "manual", "rejected"),
        ),
        (
            {"grade": "C", "origin": {"status": "reviewed"}, "event_type": "ice quake"},
            ("ice quake", "suspected", "manual", "reviewed"),
        ),
        (
            {"grade": "C", "reference": REFERENCE, "event_type": "mining explosion"},
            ("mining explosion", "known", None, None),
        ),
        ({"event_type": "frost boil"}, ("other event", "suspected", "automatic", "preliminary")),
    ],
)
def test_quakeml_gives_the_standing_of_an_event_in_its_own_fields(fields, expected, obspy_reads):
    (event,) = obspy_reads("QUAKEML", made_event(**fields))
    origin = event.preferred_origin()
    assert (event.event_type, event.event_type_certainty, origin.evaluation_mode, origin.evaluation_status) == expected


def test_our_list_of_event_types_is_quakemls():
    assert set(obspy.core.event.header.EventType) >= QUAKEML_TYPES
    assert is_valid(text_of("QUAKEML", *(replace(bare_event(), event_type=name) for name in QUAKEML_TYPES)))


@pytest.mark.parametrize("arrivals", [False, True])
def test_quakeml_leaves_out_what_the_event_service_is_not_asked_for(arrivals):
    contents = Contents(all_origins=False, all_magnitudes=False, arrivals=arrivals)
    text = "".join(quakeml_lines([made_event(reference=REFERENCE)], contents))
    (event,) = obspy.read_events(io.BytesIO(text.encode()), "QUAKEML")
    assert is_valid(text)
    assert [len(one.arrivals) for one in event.origins] == ([0, 3] if arrivals else [0])
    assert (len(event.magnitudes), bool(event.picks), bool(event.amplitudes)) == (1, arrivals, arrivals)
    assert event.preferred_magnitude().mag == 2.8


def test_quakeml_ids_are_distinct_lead_somewhere_and_outlast_a_new_measurement():
    from lxml import etree

    event = made_event(reference=REFERENCE)
    tree = etree.fromstring(text_of("QUAKEML", event).encode())
    names = tree.xpath("//@publicID")
    links = {one.text for one in tree.iter() if one.tag.endswith("ID") and one.text}
    assert len(names) == len(set(names))
    assert {one for one in links if one.startswith("smi:") and one.split("/")[1] in ("origin", "pick")} <= set(names)
    again = replace(event, magnitudes=(replace(event.magnitudes[0], id=99), event.magnitudes[1]))
    assert text_of("QUAKEML", again) == text_of("QUAKEML", event)


WORDS = st.text(max_size=150) | st.sampled_from(["(#PRIME)", "a\nSTOP\nEvent 5", "<b>&\x00\ud800", "id with space"])
NUMBERS = st.none() | st.floats(-1e12, 1e12) | st.sampled_from([math.nan, math.inf, 0.0, 9999.99, -99.96])
SIZES = NUMBERS.map(lambda value: value and abs(value))


@pytest.mark.slow
@given(words=WORDS, number=NUMBERS, size=SIZES)
def test_any_words_and_numbers_keep_every_format_in_shape(words, number, size):
    named = dict.fromkeys(["region", "agency", "author", "comment", "earth_model", "method"], words)
    errors = dict.fromkeys(["major_km", "minor_km", "rms_s", "time_uncertainty_s", "depth_uncertainty_km"], size)
    reading = dict.fromkeys(["time_residual_s", "backazimuth_residual_deg", "slowness_residual_s_per_km"], number)
    reading |= dict.fromkeys(["snr", "amplitude_nm", "period_s", "slowness_s_per_km", "backazimuth_deg"], size)
    event = made_event(
        origin=named | errors, reading=reading | {"phase": words[:8]}, event_type=words, reference=REFERENCE
    )
    assert is_valid(text_of("QUAKEML", event))
    assert {len(line) for line in text_of("NORDIC", event).encode("ascii").splitlines()} == {80}
    ims = text_of("IMS10BULLETIN", event).encode("ascii").decode().splitlines()
    assert [len(line) for line in ims if line.startswith(("2019/", "NORTH"))] == [136] * 2 + [122] * 4
    assert (ims.count("STOP"), sum("#PRIME" in line and line.startswith(" (") for line in ims)) == (1, 1)
    assert [len(line) for line in text_of("GSE2", event).splitlines() if line.startswith("NORTH")] == [132] * 4
    for table, lines in css_tables(event).items():
        assert {len(line) - 1 for line in lines} <= {CSS_WIDTHS[table]}


CSS_WIDTHS = {
    "event": 76,
    "origin": 237,
    "origerr": 257,
    "arrival": 223,
    "assoc": 152,
    "netmag": 110,
    "stamag": 117,
    "amplitude": 181,
    "site": 155,
    "remark": 116,
}


def test_css_tables_hold_the_values_in_the_schemas_units():
    tables = css_tables(made_event(reference=REFERENCE))
    first = {table: lines[0].split() for table, lines in tables.items()}
    assert first["event"][:3] == ["11", "Sweden", "22"]
    assert first["arrival"][:4] == ["NORTH", "1546344043.75000", "31", "2019001"]
    assert first["arrival"][9:19] == [
        "0.050",
        "183.00",
        "2.00",
        "13.90",
        "1.11",
        "-1.00",
        "-1.000",
        "7.50",
        "0.25",
        "1.48",
    ]
    # The event is due south of the station.
    assert first["assoc"][:14] == [
        "31",
        "21",
        "NORTH",
        "Pn",
        "-1.0",
        "2.500",
        "180.00",
        "0.00",
        "-0.300",
        "d",
        "3.0",
        "d",
        "-1.11",
        "d",
    ]
    assert tables["assoc"][2].split()[8:14] == ["-999.000", "n", "-999.0", "n", "-999.00", "n"]
    assert first["stamag"][:8] == ["41", "NORTH", "31", "22", "11", "Pn", "ML", "2.60"]
    assert [line.split()[4] for line in tables["origin"]] == ["22", "21"]


@pytest.mark.shared
def test_css_rows_agree_with_the_idcs_for_the_2006_nuclear_test(shared_data):
    def theirs(table):
        return (shared_data / "geres-2006" / f"DPRK_test.{table}").read_text().splitlines()[0]

    def ends(line):
        """The column of each number's last digit, before the load date."""
        words = line[:-18] + " "
        return {at for at in range(len(words) - 1) if words[at].isdigit() and words[at + 1] == " "}

    ellipse = {"major_km": 20.6035, "minor_km": 13.5992, "major_azimuth_deg": 67.2}
    tables = css_tables(made_event(origin=ellipse))
    for table in "origin", "origerr", "arrival", "assoc", "amplitude":
        assert len(tables[table][0]) - 1 == len(theirs(table))
    for table in "origin", "origerr":
        assert ends(tables[table][0][:-1]) == ends(theirs(table))
    ours, published = tables["origerr"][0].split(), theirs("origerr").split()
    assert [float(ours[at]) for at in (1, 2, 5)] == pytest.approx([float(published[at]) for at in (1, 2, 5)], rel=0.002)


@pytest.mark.shared
@pytest.mark.parametrize(
    ("kind", "name", "starts"),
    [
        ("IMS10BULLETIN", "isc-2010-01-01.isf", ("   Date", "Magnitude", "Sta ")),
        ("GSE2", "gse_2.0_standard.txt", ("   Date", "       rms", "Sta ")),
        ("NORDIC", "dos-file.sfile", (" STAT SP",)),
    ],
)
def test_headings_are_those_of_real_bulletins(kind, name, starts, shared_data):
    real = (shared_data / "bulletins" / name).read_text("latin-1").splitlines()
    ours = [line for line in text_of(kind, made_event()).splitlines() if line.startswith(starts)]
    assert len(ours) == len(starts)
    assert set(ours) <= set(real)


def test_nordic_carries_a_fourth_magnitude_on_another_line(obspy_reads):
    event = made_event()
    more = tuple(replace(event.magnitudes[0], type=name, station_values=()) for name in ("ML", "mb", "Ms", "Mc", "odd"))
    (found,) = obspy_reads("NORDIC", replace(event, magnitudes=more))
    assert ([one.magnitude_type for one in found.magnitudes], len(found.origins)) == (["ML", "mb", "Ms", "Mc"], 1)


@given(st.floats(allow_nan=False, allow_infinity=False, width=32), st.integers(3, 12), st.integers(0, 5))
def test_a_number_fills_its_field_with_a_point_or_is_left_blank(value, width, decimals):
    text = decimal(value, width, decimals)
    assert len(text) == width
    if text.strip():
        assert abs(float(text) - value) <= 0.50001 * 10 ** -len(text.split(".")[1])
    else:
        assert len(str(round(value))) >= width


def test_seconds_never_read_60():
    assert slashed_time(datetime(2016, 12, 31, 23, 59, 59, 999600, tzinfo=UTC), 3) == "2017/01/01 00:00:00.000"


def test_a_long_code_gives_way_to_its_reference_element_or_to_a_numbered_start():
    stand_ins = {
        "ARRAY-NORTH": "ARA0",
        "ARRAY-SOUTH": "TOOLONG",
        "ARRAY": "",
        "Ørland": "",
        "STOP": "",
        "ARRAY3": "ARA0",
    }
    assert short_codes(stand_ins, reserved=frozenset({"ARRA1"})) == {
        "ARRAY-NORTH": "ARA0",
        "ARRAY-SOUTH": "ARRA2",
        "ARRAY": "ARRAY",
        "Ørland": "ORLAN",
        "STOP": "XSTOP",
        "ARRAY3": "ARRA3",
    }


@given(st.dictionaries(st.text("ABé 1", max_size=8), st.text("AB", max_size=6), max_size=30))
def test_short_codes_are_distinct_and_fit(stand_ins):
    codes = list(short_codes(stand_ins).values())
    assert len(set(codes)) == len(stand_ins)
    assert all(code.isascii() and code.isalnum() and len(code) <= 5 for code in codes)
