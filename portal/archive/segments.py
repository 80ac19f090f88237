"""A trace as records in a day file and a row in the index, and the way back.

A segment's records are grouped into blocks. The index gives each block's place, first sample and checksum, so a
reader decodes only the blocks that it needs, and can tell if the file is not the one that the index describes.
"""

import zlib
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from portal.archive.models import Segment
from processing.formats.overlaps import Stretch, index_at, split_every
from processing.formats.recording import PlacedRecord
from processing.formats.sds import Codes, pack, unpack
from processing.times import merge_spans
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace

MINUTE_S = 60

_RECORDS_PER_BLOCK = 8
_BLOCK_BYTES = 1 << 15
_BLOCK = np.dtype([("offset", "<u8"), ("length", "<u4"), ("first_sample", "<u4"), ("checksum", "<u4")])


class MismatchError(Exception):
    """A day file does not hold what the index says."""


def write_segment(trace: Trace, stretches: Sequence[Stretch], file: BinaryIO) -> Segment:
    """Append the trace, which is the stretches joined, and return its unsaved row."""
    records, blocks, count = pack(trace), [], 0
    while group := list(islice(records, _RECORDS_PER_BLOCK)):
        content = b"".join(record for record, _ in group)
        blocks.append((file.tell(), len(content), count, zlib.crc32(content)))
        file.write(content)
        count += sum(samples for _, samples in group)
    assert count == len(trace.samples)
    segment = new_segment(trace)
    segment.blocks = np.array(blocks, _BLOCK).tobytes()
    segment.ranks = [[len(stretch.trace.samples), *stretch.rank] for stretch in stretches]
    return segment


def new_segment(trace: Trace) -> Segment:
    """An unsaved row that does not yet say where the samples are."""
    return Segment(
        start_s=trace.start_s,
        end_s=trace.end_s,
        sampling_rate_hz=trace.sampling_rate_hz,
        sample_count=len(trace.samples),
        azimuth_deg=trace.azimuth_deg,
        dip_deg=trace.dip_deg,
        response=_response_json(trace.response),
        blocks=b"",
        minute_checksums=_minute_checksums(trace),
        ranks=[],
    )


def add_records(segment: Segment, records: Iterable[PlacedRecord], first_sample: int) -> None:
    """A checksum can be carried on, so the last block grows, and many short records make no long index."""
    kept, blocks = bytes(segment.blocks)[: -_BLOCK.itemsize], np.frombuffer(segment.blocks, _BLOCK)[-1:].tolist()
    for offset, content, count in records:
        if blocks and blocks[-1][0] + blocks[-1][1] == offset and blocks[-1][1] < _BLOCK_BYTES:
            start, length, first, checksum = blocks[-1]
            blocks[-1] = start, length + len(content), first, zlib.crc32(content, checksum)
        else:
            blocks.append((offset, len(content), first_sample, zlib.crc32(content)))
        first_sample += count
    segment.blocks = kept + np.array(blocks, _BLOCK).tobytes()


def end_offset(segment: Segment) -> int:
    offset, length, _, _ = np.frombuffer(segment.blocks, _BLOCK)[-1].tolist()
    return offset + length


def sample_index(segment: Segment, time_s: float) -> int:
    return index_at(segment.start_s, segment.sampling_rate_hz, segment.sample_count, time_s)


def last_minute(segment: Segment) -> int:
    return int(segment.start_s // MINUTE_S) + len(segment.minute_checksums) // 4 - 1


def carry_checksums_on(segment: Segment, tail: Trace) -> None:
    """`tail` has all of the segment's samples in its last minute, and then the new ones."""
    again = _minute_checksums(tail)[4 * (last_minute(segment) - int(tail.start_s // MINUTE_S)) :]
    segment.minute_checksums = bytes(segment.minute_checksums)[:-4] + again


def read_segment(
    segment: Segment, codes: Codes, file: BinaryIO, first: int, stop: int, *, compiled: bool = False
) -> Trace:
    """The samples from `first` up to `stop`. For `compiled`, see `unpack`."""
    blocks = np.frombuffer(segment.blocks, _BLOCK)
    starts = blocks["first_sample"]
    wanted = blocks[starts.searchsorted(first, "right") - 1 : starts.searchsorted(stop)].tolist()
    contents = []
    for offset, length, _, _ in wanted:
        file.seek(offset)
        contents.append(file.read(length))
    if [zlib.crc32(content) for content in contents] != [block[3] for block in wanted]:
        raise MismatchError
    network, site, location, channel = codes
    return Trace(
        network=network,
        site=site,
        location=location,
        channel=channel,
        start_s=round(segment.start_s + first / segment.sampling_rate_hz, 6),
        sampling_rate_hz=segment.sampling_rate_hz,
        samples=unpack(b"".join(contents), first - wanted[0][2], stop - wanted[0][2], compiled=compiled),
        azimuth_deg=segment.azimuth_deg,
        dip_deg=segment.dip_deg,
        response=stored_response(segment.response),
    )


def changed_spans(before: Sequence[Segment], after: Sequence[Segment]) -> list[tuple[float, float]]:
    """Where two states of a day file differ: whole UTC minutes, cut to the samples that either state has."""
    minutes = sorted({minute for minute, _ in _checked_minutes(before) ^ _checked_minutes(after)})
    if not minutes:
        return []
    first_s, last_s = min(one.start_s for one in (*before, *after)), max(one.end_s for one in (*before, *after))
    return merge_spans((max(minute * MINUTE_S, first_s), min((minute + 1) * MINUTE_S, last_s)) for minute in minutes)


def _checked_minutes(segments: Sequence[Segment]) -> set[tuple[int, int]]:
    return {
        (minute, checksum)
        for segment in segments
        for minute, checksum in enumerate(
            np.frombuffer(segment.minute_checksums, "<u4").tolist(), int(segment.start_s // MINUTE_S)
        )
        if checksum
    }


def _minute_checksums(trace: Trace) -> bytes:
    """Each covers the minute's samples, their time and all that is said of them. A minute with no sample has 0."""
    header = trace.sampling_rate_hz, trace.azimuth_deg, trace.dip_deg, _response_json(trace.response)
    seed, checksums = zlib.crc32(repr(header).encode()), {}
    for minute, first, stop in split_every(trace, MINUTE_S):
        ticks = round((trace.start_s - minute * MINUTE_S + first / trace.sampling_rate_hz) * 1e4 + 0.25)
        checksums[minute] = zlib.crc32(trace.samples[first:stop].data, (seed + ticks) & 0xFFFFFFFF)
    minutes = range(min(int(trace.start_s // MINUTE_S), *checksums), max(checksums) + 1)
    return np.array([checksums.get(minute, 0) for minute in minutes], "<u4").tobytes()


def _response_json(response: Response | None) -> dict[str, Any] | None:
    if response is None:
        return None
    return {
        "sensitivity": float(response.sensitivity),
        "unit": response.unit,
        "frequency_hz": float(response.frequency_hz),
        "poles_rad_s": [[float(pole.real), float(pole.imag)] for pole in response.poles_rad_s],
        "zeros_rad_s": [[float(zero.real), float(zero.imag)] for zero in response.zeros_rad_s],
    }


def stored_response(stored: dict[str, Any] | None) -> Response | None:
    if stored is None:
        return None
    return Response(
        sensitivity=float(stored["sensitivity"]),
        unit=stored["unit"],
        frequency_hz=float(stored["frequency_hz"]),
        poles_rad_s=tuple(complex(*pair) for pair in stored["poles_rad_s"]),
        zeros_rad_s=tuple(complex(*pair) for pair in stored["zeros_rad_s"]),
    )
