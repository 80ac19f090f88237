import io
import math
import struct
import tempfile

import numpy as np
import obspy
import pytest
from numpy.testing import assert_array_equal

from processing.errors import FormatError
from processing.formats import miniseed, recording
from processing.formats.gse2 import read_gse2
from processing.formats.miniseed import read_miniseed
from processing.formats.obspy_objects import traces_from_stream
from processing.formats.sac import read_sac
from processing.formats.wfdisc import read_wfdisc

START_S = 1577836800.0
SAMPLES = np.random.default_rng(1).integers(-30000, 30000, 1120, dtype=np.int32)
PER_RECORD = 112  # Of 32-bit integers in 512 bytes, below a header of 64.


def encoded(format, samples=SAMPLES, start_s=START_S, header=None, **options):
    stats = {"network": "XX", "station": "A0", "channel": "BHZ", "sampling_rate": 40, **(header or {})}
    trace = obspy.Trace(samples.copy(), stats | {"starttime": obspy.UTCDateTime(start_s)})
    with tempfile.NamedTemporaryFile() as file:
        trace.write(file.name, format, **options)
        return file.read()


def records(late_s=0.0, count=10):
    parts = np.resize(SAMPLES, (count, PER_RECORD))
    starts_s = START_S + np.arange(count) * (PER_RECORD / 40 + late_s)
    return [encoded("MSEED", *one, reclen=512, encoding="INT32") for one in zip(parts, starts_s, strict=True)]


def wfdisc_row(kind="s4", count=1120, name="data.w", calib=0.01, period_s=0.5, segtype="o"):
    return (
        f"{'A0':6} {'sz':8} {START_S:17.5f} {1:8} {-1:8} {2020001:8} {START_S + 28:17.5f} {count:8} {40:11.7f} "
        f"{calib:16.6f} {period_s:16.6f} {'GS 13':6} {segtype} {kind} - {'/old/disk':64} {name:32} {4:10} {-1:8} -\n"
    )


@pytest.fixture
def read(tmp_path):
    def read(reader, content):
        (path := tmp_path / "input").write_bytes(content)
        skipped = []
        return list(reader(path, skipped)), skipped

    return read


def samples_of(recordings):
    return np.concatenate([one.trace.samples for one in recordings])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("encoding", "dtype"), [("STEIM1", "i4"), ("STEIM2", "i4"), ("INT16", "i2"), ("FLOAT32", "f4"), ("FLOAT64", "f8")]
)
def test_miniseed_comes_back_as_obspy_wrote_it(read, encoding, dtype, order):
    content = encoded("MSEED", SAMPLES.astype(dtype), START_S + 0.012345, encoding=encoding, byteorder=order)
    (one,), skipped = read(read_miniseed, content)
    assert (one.trace.id, one.trace.start_s, one.trace.sampling_rate_hz) == ("XX.A0..BHZ", START_S + 0.012345, 40)
    assert_array_equal(one.trace.samples, SAMPLES)
    assert not skipped


def test_a_large_file_is_read_in_parts_that_know_their_run(read, monkeypatch):
    monkeypatch.setattr(miniseed, "BLOCK_BYTES", 50_000)
    samples = np.tile(SAMPLES, 60)
    parts, skipped = read(read_miniseed, encoded("MSEED", samples, reclen=512, encoding="INT32"))
    assert len(parts) > 3
    assert ({part.began_s for part in parts}, skipped) == ({START_S}, [])
    assert parts[-1].trace.end_s == pytest.approx(START_S + len(samples) / 40, abs=1e-6, rel=0)
    assert_array_equal(samples_of(parts), samples)


def test_records_that_each_start_late_keep_their_own_times(read):
    parts, _ = read(read_miniseed, b"".join(records(0.2 / 40, 100)))
    times_s = np.concatenate([one.trace.start_s + np.arange(len(one.trace.samples)) / 40 for one in parts])
    true_s = START_S + (np.arange(100 * PER_RECORD) + np.repeat(np.arange(100), PER_RECORD) * 0.2) / 40
    assert np.abs(times_s - true_s).max() <= 0.25 / 40


def test_a_file_that_is_cut_short_keeps_its_whole_records(read):
    parts, skipped = read(read_miniseed, b"".join(records())[:-100])
    assert_array_equal(samples_of(parts), SAMPLES[:-PER_RECORD])
    assert ["input ends inside a record, at byte 4,608" in message for message in skipped] == [True]


def test_damage_costs_only_its_own_record_and_padding_nothing(read):
    pieces = records()
    pieces[3] = b"\xff" * 77
    parts, skipped = read(read_miniseed, b"".join(pieces) + b"\0" * 1024)
    assert_array_equal(samples_of(parts), np.delete(SAMPLES, slice(3 * PER_RECORD, 4 * PER_RECORD)))
    assert ["damaged at byte 1,536." in message for message in skipped] == [True]


def test_compressed_samples_that_fail_their_own_check_are_not_trusted(read):
    content = bytearray(encoded("MSEED", reclen=512, encoding="STEIM1"))
    content[200] ^= 0x10
    parts, skipped = read(read_miniseed, content)
    assert_array_equal(samples_of(parts), obspy.read(io.BytesIO(content[512:]))[0].data)
    assert "damaged at byte 0" in skipped[0]


def test_log_records_are_passed_over(read):
    log = encoded("MSEED", np.frombuffer(b"GPS locked", "S1"), header={"channel": "LOG", "sampling_rate": 0})
    pieces = records()
    (one,), skipped = read(read_miniseed, b"".join([log, *pieces[:5], log, *pieces[5:]]))
    assert (len(one.trace.samples), skipped) == (len(SAMPLES), [])


@pytest.mark.parametrize(("second", "ticks"), [(60, 0), (59, 10000)])
def test_a_record_stamped_past_the_last_second_starts_the_next_day(read, second, ticks):
    record = bytearray(records()[0])
    record[20:30] = struct.pack(">HHBBBBH", 2016, 366, 23, 59, second, 0, ticks)
    (one,), _ = read(read_miniseed, record)
    assert one.trace.start_s == obspy.UTCDateTime(2017, 1, 1).timestamp


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("rate_hz", [40, 100, 0.1, 1 / 0.03, 62.5, 39.9])
def test_sac_gives_the_rate_that_was_meant_and_its_header(read, order, rate_hz, monkeypatch):
    monkeypatch.setattr(recording, "PART_SAMPLES", 500)
    sac = {"stla": 62.4058, "stlo": -150.2625, "cmpaz": 30, "cmpinc": 90, "idep": 7}
    header = {"sac": sac, "sampling_rate": rate_hz, "channel": "BH1"}
    parts, _ = read(read_sac, encoded("SAC", start_s=START_S + 0.012345, header=header, byteorder=order))
    trace, site = parts[0].trace, parts[0].site
    assert (trace.id, trace.azimuth_deg, trace.dip_deg) == ("XX.A0..BH1", 30, 0)
    assert trace.sampling_rate_hz == pytest.approx(rate_hz, rel=1e-12)
    assert parts[1].trace.start_s == pytest.approx(START_S + 0.012345 + 500 / rate_hz, abs=1e-6, rel=0)
    assert (site.latitude, site.longitude, site.elevation_m) == (62.4058, -150.2625, None)
    assert abs(trace.response.counts_per_nm(1.0)) == pytest.approx(2 * math.pi)
    assert_array_equal(samples_of(parts), SAMPLES)


def test_sac_offsets_in_km_are_no_position_and_metres_are_not_nanometres(read):
    header = {"sac": {"stla": 0.147, "stlo": -1.45, "idep": 7}}
    (one,), _ = read(read_sac, encoded("SAC", SAMPLES * 1e-10, header=header))
    assert (one.site, one.trace.response, one.trace.dip_deg) == (None, None, None)


def test_sac_that_is_cut_short_keeps_its_samples(read):
    parts, skipped = read(read_sac, encoded("SAC")[:-402])
    assert_array_equal(samples_of(parts), SAMPLES[:-101])
    assert "ends after 1,019 of its 1,120 samples" in skipped[0]


def test_gse2_comes_back_with_its_calibration_and_a_bad_section_spoils_no_other(read):
    header = {"calib": 0.02, "gse2": {"calper": 0.5, "hang": 90.0, "vang": 90.0, "lat": 60.5, "lon": 11.5, "elev": 0.3}}
    samples = np.append(SAMPLES, [2**23, -(2**23), 0]).astype(np.int32)
    good = encoded("GSE2", samples, START_S + 0.025, header)
    bad = good.replace(b"DAT2\n", b"DAT2\n0")
    (one,), skipped = read(read_gse2, (b"BEGIN GSE2.0\n" + bad + good + b"STOP\n").replace(b"\n", b"\r\n"))
    assert_array_equal(one.trace.samples, samples)
    assert (one.trace.id, one.trace.start_s, one.trace.dip_deg) == ("XX.A0..BHZ", START_S + 0.025, 0)
    assert (one.site.latitude, one.site.elevation_m) == (60.5, 300)
    assert abs(one.trace.response.counts_per_nm(2.0)) == pytest.approx(1 / 0.02)
    assert "line 2: this waveform cannot be read: its checksum is wrong" in skipped[0]


def test_gse2_of_plain_integers_and_the_default_calibration(read):
    head = encoded("GSE2", np.int32([1, -20, 300])).partition(b"DAT2")[0].replace(b"CM6", b"INT")
    (one,), _ = read(read_gse2, head + b"DAT2\n1 -20\n300\nCHK2      281\n")
    assert (one.trace.samples.tolist(), one.trace.response, one.site) == ([1, -20, 300], None, None)


@pytest.mark.parametrize("kind", ["s2", "s3", "s4", "i2", "i4", "t4", "f4", "t8"])
def test_wfdisc_reads_each_sample_type_beside_the_table(read, tmp_path, kind):
    order, width = ">" if kind[0] in "st" else "<", int(kind[1])
    if kind[0] in "tf":
        content = SAMPLES.astype(f"{order}f{width}").tobytes()
    else:
        content = b"".join(int(n).to_bytes(width, "big" if order == ">" else "little", signed=True) for n in SAMPLES)
    (tmp_path / "data.w").write_bytes(b"skip" + content)
    (one,), skipped = read(read_wfdisc, wfdisc_row(kind).encode())
    assert_array_equal(one.trace.samples, SAMPLES)
    assert (one.trace.id, one.trace.start_s, skipped) == (".A0..sz", START_S, [])
    assert np.abs(one.trace.response.counts_per_nm([2.0, 4.0])) == pytest.approx([100, 200])


def test_wfdisc_reports_each_bad_row_and_reads_the_rest(read, tmp_path):
    (tmp_path / "data.w").write_bytes(b"skip" + SAMPLES.astype(">i4").tobytes())
    bad = [wfdisc_row("e1"), wfdisc_row(name="gone.w"), "rubbish\n", wfdisc_row(count=2000, calib=-0.01)]
    parts, skipped = read(read_wfdisc, "".join([*bad, wfdisc_row(calib=2, period_s=-1, segtype="V")]).encode())
    for message, part in zip(skipped, ["gone.w, which is outside", "line 3", "type e1", "1,120 of"], strict=True):
        assert part in message
    assert parts[0].trace.response.sensitivity < 0
    assert (parts[1].trace.response.sensitivity, parts[1].trace.response.unit) == (0.5e9, "m/s")


@pytest.mark.parametrize(("reader", "format"), [(read_miniseed, "MSEED"), (read_sac, "SAC"), (read_gse2, "GSE2")])
def test_a_mangled_file_gives_samples_or_a_message(read, reader, format):
    chance, content = np.random.default_rng(2), encoded(format, SAMPLES[:200])
    for _ in range(200):
        mangled = np.frombuffer(content, np.uint8).copy()
        mangled[chance.integers(4, 640 if format == "SAC" else 110, 3)] = chance.integers(0, 256, 3)
        try:
            parts, skipped = read(reader, mangled.tobytes())
        except FormatError as error:
            parts, skipped = [], [str(error)]
        assert all("input" in message for message in skipped)
        assert all(len(part.trace.samples) <= len(content) for part in parts)


def test_a_stream_is_split_at_its_masked_gaps():
    whole = obspy.Trace(SAMPLES, {"station": "A0", "sampling_rate": 40, "sac": {"cmpaz": 0, "cmpinc": 180}})
    start = whole.stats.starttime
    first, second = traces_from_stream(obspy.Stream([whole.slice(start, start + 5), whole.slice(start + 10)]).merge())
    assert (len(first.samples), second.start_s, second.dip_deg) == (201, 10, 90)
    assert_array_equal(second.samples, SAMPLES[400:])
