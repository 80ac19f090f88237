"""miniSEED for other programs to read."""

from dataclasses import replace

import numpy as np

from processing.formats.sds import pack, storable
from processing.waveforms.trace import Trace

RECORD_BYTES = 512

_CODES = slice(8, 20)  # Station, location, channel and network, padded with blanks.


def miniseed_records(trace: Trace) -> bytes:
    """Version 2 in records of one length, which every program reads. Only codes too long for it get version 3."""
    trace = replace(trace, samples=storable(trace.samples))
    codes = f"{trace.site:5}{trace.location:2}{trace.channel:3}{trace.network:2}".encode()
    if len(codes) > _CODES.stop - _CODES.start:
        return b"".join(record for record, _ in pack(trace, RECORD_BYTES))
    # libmseed takes only codes of today's form for version 2, though its header holds older ones like `sz` too.
    nameless = replace(trace, network="XX", site="X", location="", channel="XXX")
    records = bytearray().join(record for record, _ in pack(nameless, RECORD_BYTES))
    np.frombuffer(records, np.uint8).reshape(-1, RECORD_BYTES)[:, _CODES] = np.frombuffer(codes, np.uint8)
    return bytes(records)
