"""The SDS layout, and the miniSEED records that the archive writes into it."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray
from pymseed import DataEncoding, MS3Record

from processing.formats.miniseed_records import SAMPLE_TYPES, layouts_in, records_in
from processing.waveforms.trace import Trace

Codes = tuple[str, str, str, str]

_FITS_VERSION_2 = re.compile(r"[^\W_]{0,2}\.[^\W_]{1,5}\.[^\W_]{0,2}\.[^\W_]{3}", re.ASCII)
_LONGEST_SOURCE_ID = 63
_LARGEST_STEIM2_STEP = 2**29 - 1
_FLOATS = {"f": DataEncoding.FLOAT32, "d": DataEncoding.FLOAT64}


def sds_path(codes: Codes, day: int) -> str:
    """YEAR/NET/STA/CHAN.D/NET.STA.LOC.CHAN.D.YEAR.DAY. An underscore stands for a missing network or channel code."""
    network, site, location, channel = map(_safe, codes)
    network, channel = network or "_", channel or "_"
    when = date(1970, 1, 1) + timedelta(days=day)
    return f"{when:%Y}/{network}/{site}/{channel}.D/{network}.{site}.{location}.{channel}.D.{when:%Y.%j}"


def storable(samples: NDArray) -> NDArray:
    """The same values in a type that miniSEED has."""
    if samples.dtype.kind == "f":
        return np.ascontiguousarray(samples, np.float32 if samples.dtype.itemsize <= 4 else np.float64)
    fits = np.can_cast(samples.dtype, np.int32) or (int(samples.min()) >= -(2**31) and int(samples.max()) < 2**31)
    return np.ascontiguousarray(samples, np.int32 if fits else np.float64)


def pack(trace: Trace, record_bytes: int | None = None) -> Iterator[tuple[bytes, int]]:
    """Each record and its number of samples. More programs read version 2, but only version 3 has long codes."""
    samples = trace.samples
    sample_type = "i" if samples.dtype.kind == "i" else samples.dtype.char
    record_bytes = record_bytes or (4096 if len(samples) > 4096 else 512)
    record = MS3Record(reclen=record_bytes, encoding=_encoding(samples, sample_type))
    record.formatversion = version = 2 if _FITS_VERSION_2.fullmatch(trace.id) else 3
    channel = "_".join(map(_safe, trace.channel)) if len(trace.channel) == 3 else f"__{_safe(trace.channel)}"
    source = f"FDSN:{_safe(trace.network)}_{_safe(trace.site)}_{_safe(trace.location)}_{channel}"
    record.sourceid = source[:_LONGEST_SOURCE_ID]
    record.starttime = round(trace.start_s * 1e6) * 1000
    record.samprate = trace.sampling_rate_hz
    for packed in record.generate(samples, sample_type):
        yield packed, int.from_bytes(packed[30:32], "big") if version == 2 else int.from_bytes(packed[24:28], "little")


def unpack(records: bytes, first: int, stop: int, *, compiled: bool = False) -> NDArray:
    """The samples from `first` up to `stop` of consecutive records. Only the records that hold them are decoded.

    The `compiled` decoder is quicker, but loading numba does not pay in a process that only writes the archive.
    """
    wanted, skipped, seen = [], 0, 0
    for layout in layouts_in(records):
        seen += layout[3]
        if seen <= first:
            skipped = seen
            continue
        wanted.append(layout)
        if seen >= stop:
            break
    samples = None
    if compiled and all(layout[4] for layout in wanted):
        from processing.formats.steim2 import decode_steim2

        samples = decode_steim2(records, [layout[1:4] for layout in wanted])
    if samples is None:
        decoded = list(records_in(records, wanted[0][0], wanted[-1][2]))
        samples = np.frombuffer(bytearray().join(record[6] for record in decoded), SAMPLE_TYPES[decoded[0][4]])
    return samples[first - skipped : stop - skipped]


def _safe(code: str) -> str:
    """Different codes give different names, and none can lead out of its folder."""
    return quote(code, safe="").replace(".", "%2E").replace("_", "%5F")


def _encoding(samples: NDArray, sample_type: str) -> int:
    if sample_type != "i":
        return _FLOATS[sample_type]
    narrow = int(samples.max()) - int(samples.min()) <= _LARGEST_STEIM2_STEP
    return DataEncoding.STEIM2 if narrow else DataEncoding.INT32
