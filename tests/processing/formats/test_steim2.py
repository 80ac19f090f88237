import io

import numpy as np
import obspy
import pytest
from numpy.testing import assert_array_equal

from processing.formats.miniseed_records import RecordError, layouts_in, records_in
from processing.formats.sds import pack, unpack
from processing.formats.steim2 import decode_steim2
from processing.waveforms.trace import Trace

# Stretches whose differences need each of the seven widths.
RANDOM = np.random.default_rng(1)
SAMPLES = np.concatenate(
    [RANDOM.integers(-(2**bits), 2**bits, 150) for bits in RANDOM.permutation(np.repeat([1, 3, 4, 6, 8, 13, 27], 6))]
).astype(np.int32)
WIDTHS = {1: 8, (2, 1): 30, (2, 2): 15, (2, 3): 10, (3, 0): 6, (3, 1): 5, (3, 2): 4}


def packed(samples, site="A0"):
    trace = Trace(site=site, channel="BHZ", start_s=0.0, sampling_rate_hz=40.0, samples=samples)
    return b"".join(record for record, _ in pack(trace, 512))


def written_by_obspy(samples, **options):
    obspy.Trace(samples).write(file := io.BytesIO(), "MSEED", reclen=512, **options)
    return file.getvalue()


def payloads(records):
    return [layout[1:4] for layout in layouts_in(records)]


def decode_steim2_numpy(frames, count):
    words, differences = np.frombuffer(frames, ">u4").reshape(-1, 16), []
    for frame in words.tolist():
        for number, word in enumerate(frame):
            if code := frame[0] >> (30 - 2 * number) & 3:
                bits = WIDTHS[code if code == 1 else (code, word >> 30)]
                fields = [word >> (bits * k) & (2**bits - 1) for k in reversed(range(4 if code == 1 else 30 // bits))]
                differences += [field - 2**bits * (field >= 2 ** (bits - 1)) for field in fields]
    return np.cumsum([words[0, 1].astype(np.int32), *differences[1:count]])


@pytest.mark.parametrize("level", [0, 2**31 - 2**27 - 1, 2**27 - 2**31])
@pytest.mark.parametrize("site", ["A0", "VERSION3"])
def test_the_kernel_and_its_twin_give_back_what_libmseed_packed(level, site):
    records = packed(SAMPLES + level, site)
    twin = [decode_steim2_numpy(records[start:end], count) for start, end, count in payloads(records)]
    assert_array_equal(np.concatenate(twin), SAMPLES + level)
    assert_array_equal(decode_steim2(records, payloads(records)), SAMPLES + level)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("order", ["<", ">"])
@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2", "INT32"])
def test_any_part_is_unpacked_from_any_encoding(encoding, order, compiled):
    records = written_by_obspy(SAMPLES, encoding=encoding, byteorder=order)
    edge = payloads(records)[0][2]
    for first, stop in [(0, len(SAMPLES)), (0, edge), (edge, edge + 1), (edge - 1, edge + 1), (3001, 5000)]:
        assert_array_equal(unpack(records, first, stop, compiled=compiled), SAMPLES[first:stop])


def test_a_record_whose_differences_do_not_add_up_is_refused():
    records = bytearray(packed(SAMPLES))
    records[512 + 203] ^= 1
    with pytest.raises(RecordError):
        unpack(bytes(records), 0, len(SAMPLES), compiled=True)


def test_a_record_with_fewer_samples_than_it_claims_is_refused():
    records = packed(SAMPLES)
    start, end, count = payloads(records)[0]
    assert decode_steim2(records, [(start, end, count + 100)]) is None
    assert decode_steim2(records, [(start, start + 10, count)]) is None


@pytest.mark.parametrize("site", ["A0", "VERSION3"])
def test_records_of_mixed_kinds_are_laid_out_as_libmseed_reads_them(site):
    others = written_by_obspy(SAMPLES, encoding="STEIM2", byteorder="<")
    records = packed(SAMPLES) + written_by_obspy(SAMPLES, encoding="STEIM2") + packed(SAMPLES, site) + others
    layouts, decoded = list(layouts_in(records)), list(records_in(records))
    assert [layout[2:4] for layout in layouts] == [(record[0], record[5]) for record in decoded]
    assert [layout[4] for layout in layouts] == [layout[0] < len(records) - len(others) for layout in layouts]


def test_a_record_that_is_cut_short_has_no_layout():
    with pytest.raises(RecordError):
        payloads(packed(SAMPLES)[:-100])
