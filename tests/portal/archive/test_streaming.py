"""SeedLink, over real sockets."""

import errno
import os

import pytest
from django.db import OperationalError
from numpy.testing import assert_array_equal

from portal.archive import merging, seedlink, service, streaming
from portal.archive.models import RecordedChannel, Segment, StreamPosition
from portal.archive.service import ServiceLog
from portal.archive.streaming import stream
from portal.reporting import Reporter
from portal.stations.models import Station
from processing.errors import ParameterError
from tests.feeds import StopWhen, obspy_trace, records_of, wait_until
from tests.portal.archive.test_archive import NOISE, T0, add_station, read
from tests.seedlink_server import SeedLinkServer

pytestmark = pytest.mark.django_db

COUNT = 4000
RECORDS = records_of(obspy_trace(NOISE[n : n + COUNT], T0, f"A{n}") for n in range(2))


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(streaming, "FLUSH_S", 0.05)
    monkeypatch.setattr(streaming, "_POLL_S", 0.02)
    monkeypatch.setattr(service, "FIRST_DELAY_S", 0.02)


@pytest.fixture
def stations():
    return [add_station("A0"), add_station("A1")]


def archived(count=2 * COUNT):
    return lambda: sum(Segment.objects.values_list("sample_count", flat=True)) >= count


def run(server, *conditions, **options):
    stream(server.address, reporter := Reporter(), StopWhen(one for one in conditions), **options)
    return reporter


def assert_whole(stations):
    for n, station in enumerate(stations):
        (trace,) = read(station)
        assert trace.start_s == T0
        assert_array_equal(trace.samples, NOISE[n : n + COUNT])
    assert Segment.objects.count() == len(stations)


@pytest.mark.parametrize("version", [3, 4])
def test_silence_a_dropped_link_and_old_packets_leave_each_sample_once(stations, monkeypatch, version):
    monkeypatch.setattr(seedlink, "SILENCE_S", 0.9)
    faults = [("silent", 5), ("drop", 6), ("cut", 4), ("rewind", 0)]
    with SeedLinkServer(version=version, faults=faults, replay=True) as server:
        server.add(RECORDS)
        reporter = run(server, archived())
    assert_whole(stations)
    assert server.sent >= len(RECORDS) + 15
    assert "No data for over" in reporter.warnings[0]
    assert not any("differ" in warning for warning in reporter.warnings)


@pytest.mark.parametrize(("version", "first"), [(3, 1), (3, 0xFFFFFF - 4), (4, 2**63 + 5)])
def test_a_restart_gets_just_what_it_missed(stations, version, first):
    early = [[one for one in RECORDS if one[0]["station"] == code][:5] for code in ("A0", "A1")]
    early = early[0] + early[1]
    with SeedLinkServer(version=version, first_sequence=first, replay=True) as server:
        server.add(early)
        run(server, archived(sum(header["npts"] for header, _ in early)))
        wait_until(lambda: not server.sessions)
        server.replay = False
        server.add(one for one in RECORDS if one not in early)
        run(server, archived())
    assert_whole(stations)
    assert server.sent == len(RECORDS)


@pytest.mark.parametrize("fault", ["disk", "database"])
def test_an_outage_moves_no_position_and_loses_no_packet(stations, monkeypatch, fault):
    failures = []

    def fail(_):
        failures.append(1)
        raise OSError(errno.ENOSPC, "No space left on device") if fault == "disk" else OperationalError("it is down")

    def script():
        with monkeypatch.context() as patch:
            patch.setattr(*((os, "fsync") if fault == "disk" else (merging, "note_changes")), fail)
            yield lambda: len(failures) >= 3
            assert not StreamPosition.objects.exists()
        yield archived()

    monkeypatch.setattr(streaming, "HELD_BYTES", 4096)
    with SeedLinkServer(replay=True) as server:
        server.add(RECORDS)
        stream(server.address, reporter := Reporter(), StopWhen(script()))
    assert_whole(stations)
    assert (len(reporter.warnings), "works again" in reporter.notes[-1]) == (1, True)


@pytest.mark.parametrize("at", [6, 21, 100], ids=["quality letter", "year", "samples"])
def test_a_damaged_record_costs_only_itself(stations, at):
    header, content = RECORDS[8]
    with SeedLinkServer(replay=True) as server:
        server.add([*RECORDS[:8], (header, content[:at] + b"\xff" * 4 + content[at + 4 :]), *RECORDS[9:]])
        reporter = run(server, archived(2 * COUNT - header["npts"]))
    assert (server.streams, len(reporter.skipped)) == (1, 1)
    assert sum(len(trace.samples) for station in stations for trace in read(station)) == 2 * COUNT - header["npts"]


@pytest.mark.parametrize("version", [3, 4])
def test_select_finds_stations_at_the_server_and_array_groups_the_known_ones(stations, version):
    others = [obspy_trace(NOISE[:400], T0, *codes) for codes in [("A2", "BHZ"), ("B0", "BHZ"), ("A0", "VM1")]]
    with SeedLinkServer(version=version, replay=True) as server:
        server.add(records_of(others) + RECORDS)
        reporter = run(server, archived(2 * COUNT + 400), select="a[0-2]", array="RING")
    assert sorted(map(str, RecordedChannel.objects.all())) == ["XX.A0..BHZ", "XX.A1..BHZ", "XX.A2..BHZ"]
    assert (Station.objects.get().code, Station.objects.get().elements.count()) == ("RING", 2)
    assert ["No position is known for XX.A2" in warning for warning in reporter.warnings] == [True]


def test_a_server_that_is_down_at_first_lists_nothing_and_lacks_a_station(stations):
    add_station("GONE")
    with SeedLinkServer() as probe:
        port = probe.server_address[1]

    def script():
        yield lambda: reporter.warnings
        with SeedLinkServer(replay=True, lists=False, port=port) as server:
            server.add(RECORDS)
            yield archived()

    stream(probe.address, reporter := Reporter(), StopWhen(script()))
    assert "refused" in reporter.warnings[0]
    assert_whole(stations)


@pytest.mark.parametrize(
    ("address", "message"), [("127.0.0.1:x", "no SeedLink address"), ("", "no SeedLink"), ("127.0.0.1:1", "--select")]
)
def test_senseless_arguments_are_refused_before_any_connection(address, message):
    with pytest.raises(ParameterError, match=message):
        stream(address, Reporter(), StopWhen(one for one in ()))


def test_years_of_messages_do_not_pile_up():
    log = ServiceLog(reporter := Reporter())
    for number in range(1000):
        for say in (log.note, log.warn, log.skip):
            say(str(number))
    assert [len(kept) for kept in (reporter.notes, reporter.warnings, reporter.skipped)] == [200] * 3
    assert reporter.notes[-1] == "999"
