import errno
import itertools
import math
import os
from dataclasses import replace

import numpy as np
import obspy
import pytest
from numpy.testing import assert_array_equal
from obspy.clients.filesystem.sds import Client

from portal.archive import files, pending, reading, segments
from portal.archive.expiry import mark_expired
from portal.archive.extracts import Extract
from portal.archive.index import archive_fingerprint, archive_fingerprints, archived_channels, recorded_spans
from portal.archive.intake import store_traces
from portal.archive.models import DayFile, RecordedChannel
from portal.archive.reading import read_traces
from portal.reporting import Reporter
from portal.stations.importing import store_metadata
from processing.errors import ArraywatchError
from processing.waveforms.metadata import Site, StationMetadata
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace

pytestmark = pytest.mark.django_db

NEW_YEAR_S = 1609459200.0  # 2021, after a leap year
T0 = NEW_YEAR_S + 3600
NOISE = np.random.default_rng(1).integers(-1000, 1000, 300_000, dtype=np.int32)


def add_station(code="A0", network="XX"):
    site = Site(network=network, code=code, latitude=60, longitude=10)
    return store_metadata(StationMetadata(sites=(site,)), Reporter())[0]


@pytest.fixture
def station():
    return add_station()


def cut(from_s, to_s, **changes):
    """A stretch of one long 40 Hz recording that starts at T0."""
    samples = NOISE[round(from_s * 40) : round(to_s * 40)].copy()
    trace = Trace(network="XX", site="A0", channel="BHZ", start_s=T0 + from_s, sampling_rate_hz=40, samples=samples)
    return replace(trace, **changes)


def store(*traces):
    store_traces(traces, reporter := Reporter())
    return reporter


def read(station, start_s=-math.inf, end_s=math.inf):
    traces = read_traces(station, start_s, end_s, notes := [])
    assert notes == []
    return traces


def spans(station):
    return [(round(start_s - T0, 3), round(end_s - T0, 3)) for start_s, end_s in recorded_spans(station)]


def forget(settings):
    RecordedChannel.objects.all().delete()
    for path in day_files(settings):
        path.unlink()


def day_files(settings):
    return sorted(settings.ARCHIVE_ROOT.glob("*/*/*/*/*"))


@pytest.mark.parametrize(
    "samples",
    [
        np.int32([2**31 - 1, -(2**31), 0, 5]), np.int32([2**28, -(2**28) + 1] * 300), np.int16([1, -2]), np.int32([7]),
        np.float32([1e-9, np.nan, np.inf]), np.float64([math.pi, 1e-300]), np.int64([2**40, 1]), np.uint32([2**32 - 1]),
        NOISE[:50].astype(">i4"), NOISE[:100:2],
    ],
)  # fmt: skip
def test_any_samples_come_back_exactly(station, samples):
    store(cut(0, 1, samples=samples, start_s=T0 + 0.123456))
    (trace,) = read(station)
    assert_array_equal(trace.samples, samples)
    assert trace.start_s == T0 + 0.123456


def test_what_a_file_says_of_orientation_and_calibration_comes_back(station):
    said = {"azimuth_deg": 30.0, "dip_deg": 0.0, "response": Response(sensitivity=-2e9, poles_rad_s=(-1 + 2j,))}
    store(cut(0, 10, **said), cut(10, 20))
    first, second = read(station)
    assert ({name: getattr(first, name) for name in said}, second.response) == (said, None)
    (channel,) = archived_channels(station)
    assert (channel.start_s, channel.end_s, channel.azimuth_deg) == (T0, T0 + 20, 30)


def test_a_gap_stays_a_gap(station):
    store(cut(0, 20), cut(30, 50))
    assert [(trace.start_s - T0, len(trace.samples)) for trace in read(station)] == [(0, 800), (30, 800)]
    assert spans(station) == [(0, 20), (30, 50)]
    assert recorded_spans(station, T0 + 10, T0 + 30) == [(T0 + 10, T0 + 20)]


def test_equal_overlaps_are_kept_once_without_a_warning(station):
    reporters = [store(cut(*span)) for span in [(0, 100), (10, 20), (100, 110), (0, 100), (108, 120)]]
    (trace,) = read(station)
    assert_array_equal(trace.samples, NOISE[:4800])
    assert spans(station) == [(0, 120)]
    assert not any(reporter.warnings for reporter in reporters)


def test_differing_overlaps_go_to_the_later_start_in_any_order(station, settings):
    traces = [cut(0, 30), cut(28, 60, samples=NOISE[1120:2400] + 1), cut(29, 31, samples=NOISE[1160:1240] + 2)]
    expected = NOISE[:2400] + np.repeat([0, 1, 2, 1], [1120, 40, 80, 1160])
    for order in itertools.permutations(traces):
        forget(settings)
        warnings = [warning for trace in order for warning in store(trace).warnings]
        assert_array_equal(read(station)[0].samples, expected)
        assert "Overlapping data differ for XX.A0..BHZ" in warnings[0]


@pytest.mark.parametrize("seed", range(8))
def test_random_overlaps_give_the_same_file_whatever_the_order_and_batching(station, settings, seed):
    chance, traces = np.random.default_rng(seed), []
    for start_s, length_s, offset in chance.integers([0, 3, 0], [8, 20, 3], (6, 3)) * [5, 1, 1]:
        trace = cut(start_s, start_s + length_s)
        traces.append(replace(trace, samples=(trace.samples + offset) * (offset != 2)))
    store(*traces)
    expected = day_files(settings)[0].read_bytes(), archive_fingerprint(station, T0, T0 + 100), spans(station)
    forget(settings)
    for at in chance.permutation(6):
        store(traces[at])
    assert (day_files(settings)[0].read_bytes(), archive_fingerprint(station, T0, T0 + 100), spans(station)) == expected


def test_real_samples_beat_zeros_that_filled_their_gap(station):
    filled = cut(10, 60)
    filled.samples[400:800] = 0
    store(filled)
    store(cut(0, 40))
    assert_array_equal(read(station)[0].samples, NOISE[:2400])


def test_flat_and_missing_samples_are_archived_but_count_as_down(station):
    trace = cut(0, 400, samples=NOISE[:16000].astype(np.float64))
    for at, value in ((2000, 0), (6000, 1234), (10000, -(2**31))):
        trace.samples[at : at + 2000] = value
    trace.samples[14000] = np.nan
    store(trace)
    assert spans(station) == [(0, 50), (100, 150), (200, 250), (300, 350), (350.025, 400)]
    assert_array_equal(read(station)[0].samples, trace.samples)


def test_a_dead_channel_is_down_even_if_it_comes_in_short_packets(station):
    store(*(cut(second, second + 1, samples=np.zeros(40, np.int32)) for second in range(5)))
    assert spans(station) == []


def test_integers_and_floats_join_without_rounding(station):
    integers, floats = np.int32([2**30 + 1] * 40), np.float32([0.1] * 40)
    store(cut(0, 1, samples=integers), cut(1, 2, samples=floats), cut(0, 2, channel="BHN"))
    north, vertical = read(station)
    assert vertical.samples.tolist() == integers.tolist() + floats.tolist()
    assert north.samples.dtype == np.int32


def test_a_near_rate_keeps_its_true_times(station):
    store(cut(0, 100), cut(100, 7100, sampling_rate_hz=39.99998))
    (trace,) = read(station, T0 + 7000, T0 + 7001)
    first = math.ceil(6900 * 39.99998)
    assert (trace.sampling_rate_hz, trace.samples[0]) == (39.99998, NOISE[4000 + first])
    assert trace.start_s == pytest.approx(T0 + 100 + first / 39.99998, abs=1e-6, rel=0)
    assert [channel.sampling_rate_hz for channel in archived_channels(station)] == [39.99998, 40]


@pytest.mark.parametrize("slip", [0.4, -0.4])
def test_a_clock_that_slips_loses_no_sample_and_no_uptime(station, slip):
    starts_s = [T0 + number * (10 + slip / 40) for number in range(10)]
    reporter = store(*(cut(10 * n, 10 * n + 10, start_s=start_s) for n, start_s in enumerate(starts_s)))
    traces = read(station)
    assert [trace.start_s for trace in traces] == pytest.approx(starts_s, abs=1e-6, rel=0)
    assert_array_equal(np.concatenate([trace.samples for trace in traces]), NOISE[:4000])
    assert (len(spans(station)), reporter.warnings) == (1, [])


def test_a_leap_second_makes_no_outage_and_later_times_are_right(station):
    midnight_s = obspy.UTCDateTime(2017, 1, 1).timestamp
    store(cut(0, 20, start_s=midnight_s - 10), cut(20, 40, start_s=midnight_s + 9))
    assert recorded_spans(station) == [(midnight_s - 10, midnight_s + 29)]
    assert_array_equal(read(station, midnight_s + 9)[0].samples, NOISE[800:1600])


def test_each_day_has_its_own_file_which_obspy_can_read(station, settings):
    store(cut(0, 1800, start_s=NEW_YEAR_S - 900))
    assert [path.name for path in day_files(settings)] == ["XX.A0..BHZ.D.2020.366", "XX.A0..BHZ.D.2021.001"]
    assert_array_equal(read(station)[0].samples, NOISE[:72000])
    assert_array_equal(read(station, NEW_YEAR_S - 1, NEW_YEAR_S)[0].samples, NOISE[35960:36000])
    assert read(station, NEW_YEAR_S, NEW_YEAR_S + 1)[0].samples[0] == NOISE[36000]
    start = obspy.UTCDateTime(NEW_YEAR_S + 600)
    (trace,) = Client(str(settings.ARCHIVE_ROOT)).get_waveforms("XX", "A0", "", "BHZ", start, start + 10)
    assert_array_equal(trace.data, NOISE[60000:60401])


def test_a_short_span_decodes_little_of_a_long_file(station, monkeypatch, settings):
    store(cut(0, 7500))
    sizes, unpack = [], segments.unpack
    monkeypatch.setattr(
        segments, "unpack", lambda data, *at, **how: sizes.append(len(data)) or unpack(data, *at, **how)
    )
    for first, count in np.random.default_rng(3).integers(1, [290_000, 2000], (20, 2)):
        (trace,) = read(station, T0 + first / 40, T0 + (first + count) / 40)
        assert_array_equal(trace.samples, NOISE[first : first + count])
    assert max(sizes) <= 2 * 8 * 4096 < day_files(settings)[0].stat().st_size / 5


def test_the_fingerprint_follows_the_samples_in_its_span_alone(station):
    seen = []
    inside = [cut(70, 80), cut(80, 120), cut(90, 91, samples=NOISE[:40]), cut(70, 80, channel="BHE")]
    for trace in [cut(0, 60), *inside, cut(70, 80, response=Response(sensitivity=1.0))]:
        store(trace)
        seen.append(archive_fingerprint(station, T0 + 60, T0 + 120))
    assert len(set(seen)) == len(seen)
    store(cut(120, 500), cut(10, 11, samples=NOISE[:40]), cut(100, 110), cut(60, 120, site="OTHER"))
    assert archive_fingerprint(station, T0 + 60, T0 + 120) == seen[-1]


def test_long_and_awkward_codes_stay_apart_and_inside_the_archive(settings):
    codes = ["LONGNAME1", "LONGNAME2", "A.B", "A_B", "A%2EB", "..", "../../x", "/tmp"]
    store(*(cut(n, n + 1, site=code, network="", channel="sz", location="LOC1") for n, code in enumerate(codes)))
    assert len(day_files(settings)) == len(codes)
    assert sorted(RecordedChannel.objects.values_list("site", flat=True)) == sorted(codes)
    (trace,) = read(add_station("LONGNAME2"))
    assert (trace.id, trace.samples.tolist()) == (".LONGNAME2.LOC1.sz", NOISE[40:80].tolist())


def test_a_missing_network_matches_any_but_a_named_one_only_its_own(station):
    other = add_station(network="YY")
    store(cut(0, 20), cut(10, 30, network=""), cut(50, 60, network="YY"), cut(70, 80, network="ZZ"))
    (trace,) = read(station)
    assert (trace.network, len(trace.samples)) == ("XX", 1200)
    assert spans(other) == [(10, 30), (50, 60)]


def test_a_senseless_trace_is_skipped_and_stops_no_other(station):
    bad = [cut(0, 1, site=""), cut(0, 1, start_s=math.nan), cut(0, 1, sampling_rate_hz=-4), cut(0, 1, site="X" * 17)]
    assert len(store(*bad, cut(0, 1, sampling_rate_hz=0, channel="LOG"), cut(0, 1)).skipped) == 4
    assert [channel.channel for channel in archived_channels(station)] == ["BHZ"]


def test_samples_that_wait_on_disk_and_several_flushes_change_nothing(station, monkeypatch):
    monkeypatch.setattr(pending, "MEMORY_BYTES", 10_000)
    monkeypatch.setattr(pending, "DISK_BYTES", 20_000)
    store(*(cut(second, second + 30, channel=code) for second in range(0, 300, 30) for code in ("BHZ", "BHN")))
    assert [trace.samples.tolist() for trace in read(station)] == [NOISE[:12000].tolist()] * 2


def test_a_full_disk_harms_nothing(station, monkeypatch, settings):
    store(cut(0, 10))

    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(ArraywatchError, match="No space left on device"):
        store(cut(10, 20))
    assert (len(read(station)[0].samples), list(files.staging_folder().iterdir())) == (400, [])


def test_a_writer_that_dies_between_index_and_file_loses_nothing(station, monkeypatch, settings):
    store(cut(0, 10))
    with monkeypatch.context() as patch:
        patch.setattr(files, "_settle", lambda: None)
        store(cut(10, 20))
    assert len(read(station)[0].samples) == 800
    store(cut(0, 1, channel="BHN"))
    assert len(obspy.read(day_files(settings)[1])[0]) == 800


def test_a_reader_that_a_writer_overtakes_reads_again(station, monkeypatch):
    store(cut(10, 20))
    additions = [cut(0, 10)]

    def overtaken(day_file):
        if additions:
            store(additions.pop())
        return files.open_day_file(day_file)

    monkeypatch.setattr(reading, "open_day_file", overtaken)
    assert_array_equal(read(station)[0].samples, NOISE[:800])


def test_a_reader_that_expiry_overtakes_says_so(station, settings, monkeypatch):
    store(cut(10, 20))

    def overtaken(day_file):
        mark_expired([day_file])
        day_files(settings)[0].unlink()
        return files.open_day_file(day_file)

    monkeypatch.setattr(reading, "open_day_file", overtaken)
    assert read_traces(station, T0, T0 + 100, notes := []) == []
    assert "have expired" in notes[0]


@pytest.mark.parametrize("count", [3, 1200])
@pytest.mark.parametrize("step_s", [4, 2000])
def test_an_extract_answers_for_many_spans_with_one_query(station, count, step_s, django_assert_num_queries):
    store(cut(0, 100), cut(200, 5000), cut(50, 300, channel="BHN"))
    spans_s = [(T0 + 99 + step_s * number, T0 + 101 + step_s * number) for number in range(count)]
    extract, asked_s = Extract(station, spans_s), [*spans_s[:3], spans_s[-1]]
    with django_assert_num_queries(1):
        answers = [(extract.traces(span_s, []), extract.fingerprint(span_s)) for span_s in asked_s]
    for span_s, (traces, digest) in zip(asked_s, answers, strict=True):
        assert digest == archive_fingerprint(station, *span_s)
        for trace, expected in zip(traces, read(station, *span_s), strict=True):
            assert (trace.id, trace.start_s) == (expected.id, expected.start_s)
            assert_array_equal(trace.samples, expected.samples)


def test_spans_that_share_a_query_have_the_fingerprints_that_they_have_alone(station):
    store(cut(0, 100), cut(200, 5000), cut(50, 300, channel="BHN"))
    spans_s = [(T0 + at, T0 + at + 30) for at in (-90000, 0, 100, 170, 300, 4990, 5000)] + [(-math.inf, math.inf)]
    needs = [(station, span_s) for span_s in spans_s]
    assert archive_fingerprints(needs) == {need: archive_fingerprint(station, *need[1]) for need in needs}


def test_an_extract_that_is_out_of_date_still_reads_the_file(station):
    store(cut(10, 20))
    extract = Extract(station, [span_s := (T0, T0 + 20)])
    extract.fingerprint(span_s)
    store(cut(0, 10))
    assert_array_equal(extract.traces(span_s, [])[0].samples, NOISE[:800])


def test_a_damaged_day_file_is_named_and_mended_by_its_source(station, settings):
    store(cut(0, 100), cut(0, 100, channel="BHN"))
    path = day_files(settings)[1]
    path.write_bytes(path.read_bytes()[:-700])
    traces = read_traces(station, T0, T0 + 100, notes := [])
    assert [trace.channel for trace in traces] == ["BHN"]
    assert f"{path} was left out: it is damaged" in notes[0]
    store(cut(0, 100))
    assert_array_equal(read(station)[1].samples, NOISE[:4000])


def test_a_day_file_that_the_index_has_lost_is_not_overwritten(station):
    store(cut(0, 10))
    DayFile.objects.all().delete()
    store(cut(10, 20))
    assert_array_equal(read(station)[0].samples, NOISE[:800])
