"""FDSN data centres, over real sockets."""

import io
import time
import tracemalloc
from dataclasses import replace

import numpy as np
import obspy
import pytest
from django.core.management import call_command
from numpy.testing import assert_array_equal
from obspy.clients.fdsn import header as fdsn

from portal.archive import centre as centre_module
from portal.archive import fetching
from portal.archive.fetching import fetch, follow
from portal.archive.models import RecordedChannel, Segment
from portal.archive.presets import CENTRE, PRESETS
from portal.archive.selection import choose
from portal.reporting import Reporter
from portal.stations.models import Channel, Element, Station
from processing.errors import ArraywatchError, ParameterError
from processing.formats import limits
from tests.fdsn_server import SENSITIVITY, FdsnServer, inventory_of
from tests.feeds import StopWhen, obspy_trace, records_of
from tests.planted import SMALL, Scene, sites_at
from tests.portal.archive.test_archive import NOISE, T0, read

pytestmark = pytest.mark.django_db

HOUR_S = 3600
SITES = sites_at(SMALL[:3], codes=["A0", "A1", "B0"])
HTML = b"<!DOCTYPE html><html><body>Please log in</body></html>"


def recorded(start_s=T0 - 100, count=6 * HOUR_S + 200):
    return records_of(obspy_trace(NOISE[n : n + count], start_s, site.code, rate_hz=1) for n, site in enumerate(SITES))


RECORDS = recorded()


@pytest.fixture(autouse=True)
def _quick_and_local(monkeypatch):
    monkeypatch.setattr(centre_module, "RETRY_DELAYS_S", (0.0, 0.0))
    for name in fdsn.URL_MAPPINGS:
        monkeypatch.setitem(fdsn.URL_MAPPINGS, name, "no real centre is ever asked")


@pytest.fixture
def centre():
    with FdsnServer(inventory_of(SITES, ("BHZ", "VM1"), rate_hz=1), RECORDS) as server:
        yield server


def run(centre, hours=6.0, **options):
    fetch(
        centre.url,
        choose(**{"array": "RING", "select": "A*"} | options),
        T0,
        T0 + hours * HOUR_S,
        reporter := Reporter(),
    )
    return reporter


def assert_whole(count=6 * HOUR_S, first=100):
    traces = read(Station.objects.get())
    assert [trace.id for trace in traces] == ["XX.A0..BHZ", "XX.A1..BHZ"]
    for n, trace in enumerate(traces):
        assert_array_equal(trace.samples, NOISE[first + n :][:count])


def test_stations_responses_and_just_the_span_come_and_a_repeat_asks_for_nothing(centre):
    reporter = run(centre, select="XX.A[01]")
    assert (reporter.warnings, reporter.skipped, len(centre.asked), Segment.objects.count()) == ([], [], 6, 2)
    assert_whole()
    assert list(Channel.objects.values_list("code", "sensitivity", "unit")) == [("BHZ", SENSITIVITY, "m/s")] * 2
    assert run(centre, select=None).notes[-1] == "The archive already has these waveforms."
    assert len(centre.asked) == 6


def test_no_data_not_found_an_empty_answer_a_web_page_and_a_busy_centre(centre, settings):
    centre.replies["dataselect"] = [(204, b""), (404, b"Error 404"), (200, b""), (200, HTML), (503, b"Busy"), None]
    reporter = run(centre)
    assert [("404" in one, "web page" in one) for one in reporter.skipped] == [(True, False), (False, True)]
    assert centre.asked[4] == centre.asked[5]
    assert read(Station.objects.get())[0].start_s > T0 + 3.9 * HOUR_S
    assert not any(b"html" in path.read_bytes() for path in settings.ARCHIVE_ROOT.rglob("*") if path.is_file())
    centre.asked.clear()
    assert not run(centre).skipped
    assert [(lines[0][1] - T0) // HOUR_S for lines in centre.asked] == [0, 1, 2, 3]
    assert_whole()


def test_a_gap_is_asked_for_again_until_it_is_filled(centre):
    header, _ = late = next(one for one in RECORDS[30:] if one[0]["station"] == "A1")
    centre.records.remove(late)
    run(centre)
    centre.asked.clear()
    assert "has no more" in run(centre).notes[-1]
    assert centre.asked == [[("XX.A1..BHZ", header["starttime"].timestamp, header["endtime"].timestamp + 1)]]
    centre.records.append(late)
    run(centre)
    assert_whole()


@pytest.mark.parametrize("packs", [False, True])
def test_broken_answers_are_retried_and_large_requests_split(centre, monkeypatch, packs):
    centre.packs = packs
    monkeypatch.setattr(centre_module, "TIMEOUT_S", 1.0)
    centre.most_lines, centre.replies = 1, {"station": [(502, HTML), "cut"], "dataselect": [None, "hang", "cut"]}
    assert not run(centre, hours=1).skipped
    assert_whole(HOUR_S)


@pytest.mark.parametrize("packs", [False, True])
@pytest.mark.parametrize(
    "reply", ["endless", (200, bytes(40 * limits.MB)), (500, bytes(40 * limits.MB))], ids=["endless", "data", "error"]
)
def test_an_answer_past_the_limit_is_dropped_early_and_the_rest_still_comes(centre, monkeypatch, reply, packs):
    monkeypatch.setattr(limits, "ANSWER_BYTES", replace(limits.ANSWER_BYTES, most=2 * limits.MB))
    centre.packs, centre.replies["dataselect"] = packs, [reply]
    (message,) = run(centre, hours=2).skipped
    assert f"The answer of {centre.url} is past the limit of 2 MB" in message
    assert len(centre.asked) == 2
    centre.replies["station"] = [reply]
    tracemalloc.start()
    with pytest.raises(ArraywatchError, match="past the limit"):
        run(centre)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * limits.MB
    run(centre)
    assert_whole()


def test_an_answer_that_has_waited_on_the_disk_is_whole(centre, monkeypatch):
    monkeypatch.setattr("portal.archive.answers._MOST_BYTES_IN_MEMORY", 100)
    assert not run(centre).skipped
    assert_whole()


def test_a_centre_that_stays_down_ends_the_command_and_the_next_carries_on(centre):
    centre.replies["dataselect"] = [None, *[(503, b"Back at noon")] * 9]
    with pytest.raises(ArraywatchError, match=r"status 503.*Back at noon.*carry on"):
        run(centre)
    run(centre)
    assert_whole()


@pytest.mark.parametrize(
    ("reply", "message"),
    [((204, b""), "lists no channel"), ((200, b""), "lists no channel"), ((404, HTML), "404"),
     ((200, HTML), "web page"), ((200, b"<FDSNStationXML><Netw"), "no sound StationXML"),
     ((400, b"Error 400: Bad code"), "Bad code")],
)  # fmt: skip
def test_a_bad_answer_about_stations_is_one_clear_error(centre, reply, message):
    centre.replies["station"] = [reply]
    with pytest.raises(ArraywatchError, match=message):
        run(centre)
    assert (Station.objects.count(), centre.asked) == (0, [])


def test_an_answer_that_is_no_miniseed_stores_nothing(centre):
    centre.replies["dataselect"] = [(200, b'{"error": "maintenance"}' * 10)]
    with pytest.raises(ArraywatchError, match="gave no waveforms"):
        run(centre, hours=1)
    assert not RecordedChannel.objects.exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [("", "Name a data centre"), ("--preset FINES", "no preset FINES"), ("--preset ARCES", "--start and --end"),
     ("--preset NOA --select X", "Leave out"), ("--preset NOA --follow --end 2020-01-01", "never ends"),
     ("ARCES --select A --follow", "UIB-NORSAR with --array"), ("GEOFON --follow", "No stations are chosen"),
     ("--preset NOA --follow --channel B;Z", "--channel"), ("ftp:x --select A --follow", "no data centre")],
)  # fmt: skip
def test_senseless_options_are_refused(words, message):
    with pytest.raises(ParameterError, match=message):
        call_command("fetch", *words.split())


def test_one_command_makes_a_bulletin_from_a_preset(monkeypatch):
    """Pg at 6.2 km/s and Lg at 3.55 km/s from 100 km to the east."""
    scene = Scene(rate_hz=20, length_s=150)
    stream = scene.plant(60 + 100 / 6.2, 90, 6.2, 5, decay_s=0.7).plant(60 + 100 / 3.55, 90, 3.55, 8).stream()
    sites = sites_at(SMALL, codes=PRESETS["SPITS"].elements)
    for trace, site in zip(stream, sites, strict=True):
        trace.id, trace.data = f"NO.{site.code}.00.HHZ", (100 * trace.data).astype(np.int32)
    start = stream[0].stats.starttime
    with FdsnServer(inventory_of(sites, ["HHZ"], 20, "NO", "00"), records_of(stream)) as centre:
        monkeypatch.setitem(fdsn.URL_MAPPINGS, CENTRE, centre.url)
        words = f"--preset spits,ARCES --start {start} --end {start + 150} --process --workers 1".split()
        call_command("fetch", *words, stdout=(output := io.StringIO()))
    assert "(UTC): 1 event" in output.getvalue()
    assert (Station.objects.get().code, Element.objects.get(reference=True).code) == ("SPITS", "SPA0")


@pytest.mark.shared
@pytest.mark.parametrize("name", PRESETS)
def test_presets_name_the_open_sites_of_the_published_tables(shared_data, name):
    rows = [line.split() for line in (shared_data / "nordic-arrays" / name / "site.dat").read_text().splitlines()]
    places = {row[0]: row[3:5] for row in rows if row[2] == "2286324"}
    assert places.pop(name) == places[PRESETS[name].reference]
    assert sorted(PRESETS[name].elements) == sorted(places)


@pytest.mark.shared
def test_a_real_recording_comes_through_unchanged(shared_data):
    stream = obspy.read(shared_data / "yka-2012/waveforms.mseed")
    stream.trim(start := stream[0].stats.starttime, start + 299.96, nearest_sample=False)
    with FdsnServer(obspy.read_inventory(shared_data / "yka-2012/stations.xml"), records_of(stream, 4096)) as centre:
        fetch(centre.url, choose("YKA", network="CN"), start.timestamp, start.timestamp + 300, Reporter())
    assert {one.id: one.samples.tolist() for one in read(Station.objects.get())} == {
        one.id: one.data.tolist() for one in stream
    }


def test_following_takes_new_and_late_data_through_an_outage(centre, monkeypatch):
    records = recorded(round(time.time()) - 3000, 2900)
    held_back = [records[4], *records[20:]]
    centre.records = [one for one in records if one not in held_back]

    def holds(records):
        count = sum(header["npts"] for header, _ in records if header["station"] != "B0")
        return lambda: sum(Segment.objects.values_list("sample_count", flat=True)) == count

    def script():
        yield holds(centre.records)
        centre.replies["dataselect"] = [(503, b"")] * 6
        yield lambda: reporter.warnings
        centre.records += held_back
        yield holds(records)

    follow(centre.url, reporter := Reporter(), StopWhen(script()), array="RING", select="A?")
    assert_whole(2900, first=0)
    assert ["503" in warning for warning in reporter.warnings] == [True]


def test_following_resumes_where_the_archive_ends(centre):
    start_s = round(time.time()) - 5 * HOUR_S
    centre.records = recorded(start_s, 4 * HOUR_S)
    fetch(centre.url, choose("RING", "A*"), start_s, start_s + 600, Reporter())
    done = lambda: Segment.objects.filter(end_s=start_s + 4 * HOUR_S).count() == 2  # noqa: E731
    follow(centre.url, Reporter(), StopWhen(one for one in [done]))
    assert_whole(4 * HOUR_S, first=0)


def test_following_stops_while_a_request_hangs(centre, monkeypatch):
    monkeypatch.setattr(fetching, "POLL_S", 1000)
    centre.replies["dataselect"] = ["hang"]
    follow(centre.url, reporter := Reporter(), StopWhen(one for one in [lambda: centre.asked]), select="A0")
    assert (len(centre.asked), reporter.warnings) == (1, [])


def test_a_centre_that_names_no_arrays_is_not_asked_for_all_its_stations(centre, monkeypatch):
    monkeypatch.setattr(centre_module.Centre, "stations", None)
    with pytest.raises(ArraywatchError, match="No stations are chosen"):
        run(centre, select=None, ask_source=True)
