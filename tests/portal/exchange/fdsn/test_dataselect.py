import io

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pymseed import MS3TraceList

from portal.archive.expiry import mark_expired
from portal.archive.files import archive_path
from portal.archive.intake import ingest
from portal.archive.models import DayFile
from portal.exchange.fdsn import dataselect
from portal.reporting import Reporter
from portal.stations.models import Station
from tests.portal.exchange.fdsn.centre import T0, ask, import_text, lines, ramp, record, waveforms

pytestmark = pytest.mark.django_db


@pytest.mark.slow
def test_any_window_gives_exactly_the_samples_in_it_and_availability_agrees(client, monkeypatch):
    monkeypatch.setattr(dataselect, "_PIECE_SAMPLES", 1777)
    record("NO.A..BHZ", 0, 700)  # Midnight is at 600 s.
    record("NO.A..BHZ", 710, 900)
    held = np.concatenate([ramp(7000), ramp(1900, 7100)])
    ticks = st.sampled_from([0, 12000, 13998, 13999, 14000, 14200, 17998]) | st.integers(-100, 18100)

    @given(ticks, ticks)
    def check(one, other):
        first, last = sorted([one, other])
        window = {"start": T0 + first / 20, "end": T0 + last / 20}
        stream, expected = waveforms(client, **window), held[(2 * held >= first) & (2 * held <= last)]
        assert [sample for trace in stream for sample in trace.data] == expected.tolist()
        assert all(trace.stats.starttime == T0 + trace.data[0] / 10 for trace in stream)
        if len(expected) > 1 and first % 2 == last % 2 == 0:
            spans = [line.split()[-2:] for line in lines(ask(client, "availability", **window))]
            assert spans == [[str(trace.stats.starttime), str(trace.stats.endtime)] for trace in stream]

    check()


def test_codes_take_lists_wildcards_and_dashes(client):
    for name in "NO.ARA0.00.BHZ", "NO.ARA1..BHZ", "NO.ARA1..BHN", "NS.KONO.10.HHZ":
        record(name, 0, 5)
    for asked, expected in [
        ({"sta": "ARA?", "cha": "*Z"}, "NO.ARA0.00.BHZ NO.ARA1..BHZ"),
        ({"loc": "--"}, "NO.ARA1..BHN NO.ARA1..BHZ"),
        ({"loc": "  ", "cha": "bhz"}, "NO.ARA1..BHZ"),
        ({"loc": "--,10", "cha": "BHN,HH?"}, "NO.ARA1..BHN NS.KONO.10.HHZ"),
        ({"loc": "??"}, "NO.ARA0.00.BHZ NS.KONO.10.HHZ"),
        ({"net": "N*", "sta": "-ARA*"}, "NS.KONO.10.HHZ"),
        ({"sta": "KONO,KONO", "quality": "M"}, "NS.KONO.10.HHZ"),
        ({"sta": "ARA"}, ""),
        ({"sta": "ARA[01]"}, ""),
        ({"quality": "R"}, ""),
    ]:
        assert " ".join(trace.id for trace in waveforms(client, **asked)) == expected


def test_lines_that_overlap_send_each_sample_once(client):
    record("NO.A..BHZ", 0, 100)
    body = f"NO A -- BHZ {T0 + 10} {T0 + 30}\nNO * * B* {T0 + 20} {T0 + 40}\nNO A -- BHZ {T0 + 90} *"
    assert [(trace.data[0], trace.data[-1]) for trace in waveforms(client, body)] == [(100, 400), (900, 999)]


def test_short_runs_can_be_left_out(client):
    for from_s, to_s in (0, 30), (40, 100), (590, 640):
        record("NO.A..BHZ", from_s, to_s)
    assert [trace.data[0] for trace in waveforms(client, minimumlength=50)] == [400, 5900]
    assert [trace.data[0] for trace in waveforms(client, longestonly=True)] == [400]
    assert [trace.data[0] for trace in waveforms(client, longestonly=True, start=T0 + 60)] == [5900]


@pytest.mark.parametrize("samples", [np.float32([0.1, -2e-9]), np.array([0.1, 1e300]), np.int32([-(2**31), 2**31 - 1])])
def test_samples_and_their_time_come_unchanged(client, samples):
    record("NO.A..BHZ", 0.123456, 0, rate_hz=0.1, samples=np.tile(samples, 300))
    (trace,) = waveforms(client)
    assert_array_equal(trace.data, np.tile(samples, 300), strict=True)
    assert (trace.stats.starttime, trace.stats.delta) == (T0 + 0.123456, 10)
    assert (trace.stats.mseed.record_length, trace.stats.mseed.dataquality) == (512, "D")


def test_a_missing_network_code_is_the_stations_or_else_xx(client, tmp_path):
    import_text(tmp_path, "network,station,latitude,longitude\nNO,A,60,10\n,B,61,10")
    record(".A..BHZ", 0, 10)
    record("NO.A..BHZ", 10, 20)
    record(".B..sz", 0, 10)
    record(".C..BHZ", 0, 10)
    assert [(one.id, len(one)) for one in waveforms(client)] == [
        ("NO.A..BHZ", 200),
        ("XX.B..sz", 100),
        ("XX.C..BHZ", 100),
    ]


def test_codes_too_long_for_version_2_come_as_version_3(client):
    record("NO.LONGNAME..BHZ", 0, 10)
    (channel,) = MS3TraceList.from_buffer(ask(client, "dataselect").body, unpack_data=True)
    assert channel.sourceid == "FDSN:NO_LONGNAME__B_H_Z"
    assert_array_equal(channel[0].np_datasamples, ramp(100))


@pytest.mark.slow
def test_files_in_place_are_served_and_our_own_samples_beat_theirs(client, tmp_path):
    header = {"network": "NO", "station": "A", "channel": "BHZ", "starttime": T0, "sampling_rate": 10}
    obspy.Trace(ramp(9000), header).write(str(tmp_path / "day.mseed"), "MSEED")
    ingest([tmp_path], Reporter(), in_place=True)
    record("NO.A..BHZ", 650, 660, samples=-ramp(100))
    (trace,) = waveforms(client, start=T0 + 640)
    assert_array_equal(trace.data, np.concatenate([ramp(100, 6400), -ramp(100), ramp(2400, 6600)]))
    assert len(lines(ask(client, "availability"))) == 1


def test_a_damaged_or_expired_file_stops_no_other(client):
    for site in "ABC":
        record(f"NO.{site}..BHZ", 0, 10)
    archive_path(DayFile.objects.get(channel__site="A")).write_bytes(b"damage")
    mark_expired([DayFile.objects.get(channel__site="B")])
    assert [trace.id for trace in waveforms(client)] == ["NO.C..BHZ"]
    assert ask(client, "dataselect", sta="A").text.startswith("Error 500")
    assert ask(client, "dataselect", sta="B").status_code == ask(client, "availability", sta="B").status_code == 204


def test_the_limit_counts_samples_that_exist_and_not_the_window(client, monkeypatch):
    monkeypatch.setattr(dataselect, "MOST_SAMPLES", 150)
    record("NO.A..BHZ", 0, 10)
    record("NO.B..BHZ", 0, 10)
    assert len(waveforms(client, sta="A", start="1990-01-01", end="2100-01-01")) == 1
    assert ask(client, "dataselect").text.startswith("Error 413: ")


@pytest.mark.slow
def test_wildcards_cannot_multiply_a_request_without_bound(client, monkeypatch):
    monkeypatch.setattr("portal.exchange.fdsn.holdings.MOST_WINDOWS", 3)
    record("NO.A..BHZ", 0, 10)
    record("NO.B..BHZ", 0, 10)
    body = f"* * * * {T0} {T0 + 1}\n* * * * {T0 + 2} {T0 + 3}"
    assert ask(client, "dataselect", body).status_code == ask(client, "availability", body).status_code == 413


@pytest.mark.slow
def test_an_answer_is_read_from_the_archive_as_it_is_sent(client, monkeypatch):
    monkeypatch.setattr(dataselect, "_PIECE_SAMPLES", 20_000)
    record("NO.A..BHZ", 0, 0, rate_hz=200.0, samples=np.arange(200_000, dtype=np.float32))
    reads, read = [], dataselect.read_channels
    monkeypatch.setattr(dataselect, "read_channels", lambda *given: reads.append(given) or read(*given))
    parts = iter(client.get("/fdsnws/dataselect/1/query").streaming_content)
    first = next(parts)
    assert len(reads) == 1
    assert len(obspy.read(io.BytesIO(first + b"".join(parts)))[0]) == 200_000


@pytest.mark.slow
def test_simulated_data_are_labelled_in_every_format(client, tmp_path):
    import_text(tmp_path, "station,latitude,longitude\nFAKE,60,10\nREAL,70,10")
    Station.objects.filter(code="FAKE").update(simulated=True)
    for site in "FAKE", "REAL":
        record(f"{site[:2]}.{site}..BHZ", 0, 10)
    asked = [
        ("station", {"level": level, "format": name})
        for level in ("network", "station", "channel")
        for name in ("xml", "text")
    ]
    asked += [("availability", {"format": name}) for name in ("text", "geocsv", "request")]
    for service, options in asked:
        assert b"SIMULATED" in ask(client, service, sta="FAKE", **options).body
        assert b"SIMULATED" not in ask(client, service, sta="REAL", **options).body
    assert b'"simulated": true' in ask(client, "availability", sta="FAKE", format="json").body
    fake, real = (ask(client, "dataselect", sta=site) for site in ("FAKE", "REAL"))
    assert (fake["X-Simulated-Data"], "simulated.mseed" in fake["Content-Disposition"]) == ("true", True)
    assert "X-Simulated-Data" not in real
