"""Decoding miniSEED records one by one.

This calls libmseed through pymseed's C binding. Its record objects cost several times as much as the decoding itself.
"""

import struct
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymseed import DataEncoding
from pymseed.clib import clibmseed, ffi
from pymseed.logging import begin_operation

SAMPLE_TYPES = {b"i": np.int32, b"f": np.float32, b"d": np.float64}

# Where the record ends, its source identifier, its start in ns, its rate in Hz, and its samples' type, count and bytes.
Record = tuple[int, bytes, int, float, bytes, int, bytes]
# Where the record starts, where its data start, where it ends, its number of samples, and if it is big-endian Steim-2.
Layout = tuple[int, int, int, int, bool]

_FLAGS = clibmseed.MSF_UNPACKDATA | clibmseed.MSF_VALIDATECRC | clibmseed.MSF_ATENDOFFILE
_STEIM2 = int(DataEncoding.STEIM2)
_SWAPPED = clibmseed.MSSWAP_PAYLOAD
_BIG_ENDIAN = _SWAPPED if sys.byteorder == "little" else 0
_SAMPLE_BYTES = {b"i": 4, b"f": 4, b"d": 8}
_SHORTEST_RECORD = 48
_MESSAGE_BYTES = 200
# Of a big-endian record of version 2: its opening, its number of samples, the offsets of its data and first blockette,
# that blockette's type, and what a blockette 1000 holds: the encoding, the byte order and the length's exponent.
_HEADER = struct.Struct(">2s28xH12xHHH2xBBBx")
_USUAL = 48, 1000, _STEIM2, 1
_FULL_SECOND = {(10000).to_bytes(2, order): (9999).to_bytes(2, order) for order in ("big", "little")}


class RecordError(Exception):
    """The record is damaged, or only `short` of its last bytes."""

    def __init__(self, short: bool) -> None:
        self.short = short


def records_in(buffer: bytes, offset: int = 0, limit: int | None = None) -> Iterator[Record]:
    """The records that start from `offset` up to `limit`. RecordError refers to the one after the last yielded."""
    for end, record, late_ns in _parsed(buffer, offset, len(buffer) if limit is None else limit, _FLAGS):
        rate_hz, kind, count = record.samprate, record.sampletype, record.numsamples
        samples = ffi.buffer(record.datasamples, count * _SAMPLE_BYTES[kind])[:] if kind in _SAMPLE_BYTES else b""
        rate_hz = -1 / rate_hz if rate_hz < 0 else rate_hz  # A negative value is an interval.
        yield end, ffi.string(record.sid), record.starttime + late_ns, rate_hz, kind, count, samples


def layouts_in(buffer: bytes) -> Iterator[Layout]:
    """From the headers alone. The usual kind is read here, which is several times quicker than asking libmseed."""
    offset = 0
    while offset + _HEADER.size <= len(buffer):
        opening, count, data, blockette, kind, encoding, order, exponent = _HEADER.unpack_from(buffer, offset)
        end = offset + (1 << exponent)
        if opening == b"MS" or (blockette, kind, encoding, order) != _USUAL:
            break
        if data < _HEADER.size or not offset + data < end <= len(buffer):
            break
        yield offset, offset + data, end, count, True
        offset = end
    for end, record, _ in _parsed(buffer, offset, len(buffer), clibmseed.MSF_ATENDOFFILE):
        steim2 = record.encoding == _STEIM2 and record.swapflag & _SWAPPED == _BIG_ENDIAN
        yield end - record.reclen, end - record.datalength, end, record.samplecnt, steim2


def _parsed(buffer: bytes, offset: int, limit: int, flags: int) -> Iterator[tuple[int, Any, int]]:
    """Where each record ends, its C structure, which the next overwrites, and what to add to its start in ns."""
    begin_operation()
    size, start = len(buffer), ffi.from_buffer(buffer)
    pointer, message = ffi.new("MS3Record **"), ffi.new("char[]", _MESSAGE_BYTES)
    parse, pop, null = clibmseed.msr3_parse, clibmseed.ms_rlog_pop, ffi.NULL
    try:
        while offset < limit:
            if size - offset < _SHORTEST_RECORD:
                raise RecordError(short=True)
            status, late_ns = parse(start + offset, size - offset, pointer, flags, 0), 0
            if status < 0 and (tick := _FULL_SECOND.get(buffer[offset + 28 : offset + 30])):
                # Some data centres round 0.99996 s up to 10,000 ticks and do not carry the second.
                mended = buffer[offset : offset + 28] + tick + buffer[offset + 30 : offset + (1 << 16)]
                status, late_ns = parse(ffi.from_buffer(mended), len(mended), pointer, flags, 0), 100_000
            while pop(null, message, _MESSAGE_BYTES, 0) > 0:
                # libmseed only warns when Steim differences do not add up to the last sample.
                status = -1 if b"integrity check" in ffi.string(message) else status
            if status:
                raise RecordError(short=status > 0)
            record = pointer[0]
            offset += record.reclen
            yield offset, record, late_ns
    finally:
        clibmseed.msr3_free(pointer)
