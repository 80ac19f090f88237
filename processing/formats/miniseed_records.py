"""Decoding miniSEED records one by one.

This calls libmseed through pymseed's C binding. Its record objects cost several times as much as the decoding itself.
"""

from collections.abc import Iterator

import numpy as np
from pymseed.clib import clibmseed, ffi
from pymseed.logging import begin_operation

SAMPLE_TYPES = {b"i": np.int32, b"f": np.float32, b"d": np.float64}

# Where the record ends, its source identifier, its start in ns, its rate in Hz, and its samples' type, count and bytes.
Record = tuple[int, bytes, int, float, bytes, int, bytes]

_FLAGS = clibmseed.MSF_UNPACKDATA | clibmseed.MSF_VALIDATECRC | clibmseed.MSF_ATENDOFFILE
_SAMPLE_BYTES = {b"i": 4, b"f": 4, b"d": 8}
_SHORTEST_RECORD = 48
_MESSAGE_BYTES = 200
_FULL_SECOND = {(10000).to_bytes(2, order): (9999).to_bytes(2, order) for order in ("big", "little")}


class RecordError(Exception):
    """The record is damaged, or only `short` of its last bytes."""

    def __init__(self, short: bool) -> None:
        self.short = short


def records_in(buffer: bytes, offset: int = 0, limit: int | None = None) -> Iterator[Record]:
    """The records that start from `offset` up to `limit`. RecordError refers to the one after the last yielded."""
    begin_operation()
    size, start = len(buffer), ffi.from_buffer(buffer)
    limit = size if limit is None else limit
    pointer, message = ffi.new("MS3Record **"), ffi.new("char[]", _MESSAGE_BYTES)
    parse, pop, null = clibmseed.msr3_parse, clibmseed.ms_rlog_pop, ffi.NULL
    try:
        while offset < limit:
            if size - offset < _SHORTEST_RECORD:
                raise RecordError(short=True)
            status, late_ns = parse(start + offset, size - offset, pointer, _FLAGS, 0), 0
            if status < 0 and (tick := _FULL_SECOND.get(buffer[offset + 28 : offset + 30])):
                # Some data centres round 0.99996 s up to 10,000 ticks and do not carry the second.
                mended = buffer[offset : offset + 28] + tick + buffer[offset + 30 : offset + (1 << 16)]
                status, late_ns = parse(ffi.from_buffer(mended), len(mended), pointer, _FLAGS, 0), 100_000
            while pop(null, message, _MESSAGE_BYTES, 0) > 0:
                # libmseed only warns when Steim differences do not add up to the last sample.
                status = -1 if b"integrity check" in ffi.string(message) else status
            if status:
                raise RecordError(short=status > 0)
            record = pointer[0]
            rate_hz, kind, count = record.samprate, record.sampletype, record.numsamples
            offset += record.reclen
            samples = ffi.buffer(record.datasamples, count * _SAMPLE_BYTES[kind])[:] if kind in _SAMPLE_BYTES else b""
            rate_hz = -1 / rate_hz if rate_hz < 0 else rate_hz  # A negative value is an interval.
            yield offset, ffi.string(record.sid), record.starttime + late_ns, rate_hz, kind, count, samples
    finally:
        clibmseed.msr3_free(pointer)
