"""The CSS 3.0 table `wfdisc`, whose rows point into files of bare samples."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from processing.errors import FormatError
from processing.formats.calibration import response_from_calib, response_from_stages
from processing.formats.recording import Recording, sample_parts
from processing.formats.tables import Row
from processing.formats.text import read_lines
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace

_TYPES = {
    "t4": ">f4", "t8": ">f8", "s4": ">i4", "s3": ">i3", "s2": ">i2",
    "f4": "<f4", "f8": "<f8", "i4": "<i4", "i3": "<i3", "i2": "<i2",
}  # fmt: skip
_REAL = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
# Spaces part the fields in CSS 3.0 and in its wider variants alike. Only `instype` and the paths may hold some.
_ROW = re.compile(
    rf"\s*(?P<sta>\S+)\s+(?P<chan>\S+)\s+(?P<time>{_REAL})\s+(?:-?\d+\s+){{3}}{_REAL}\s+(?P<nsamp>\d+)\s+"
    rf"(?P<samprate>{_REAL})\s+(?P<calib>{_REAL})\s+(?P<calper>{_REAL})\s+(?:\S+\s+){{0,2}}?(?P<segtype>\S)\s+"
    r"(?P<datatype>[A-Za-z]\w)\s+\S\s+(?P<dir>\S+(?: \S+)*?)\s+(?P<dfile>\S+(?: \S+)*?)\s+"
    r"(?P<foff>\d+)\s+-?\d+(?:\s.*)?"
)
_LONGEST_ROW = 600
_SEGMENT_UNITS = {"V": "nm/s", "A": "nm/s**2", "D": "nm"}


def is_wfdisc(lines: Sequence[str]) -> bool:
    return any(_ROW.fullmatch(line[:_LONGEST_ROW]) for line in lines)


def data_files(path: Path) -> list[Path]:
    """The files that the rows point to, whether or not they exist."""
    places = {(row.cells["dir"], row.cells["dfile"]) for row in _rows(path) if not row.fault}
    return sorted({_data_file(path, *place) for place in places})


def read_wfdisc(path: Path, skipped: list[str]) -> Iterator[Recording]:
    for row in _rows(path):
        try:
            yield from _recordings(path, row)
        except FormatError as error:
            skipped.append(str(error))


def _rows(path: Path) -> Iterator[Row]:
    for number, line in enumerate(read_lines(path), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            match = _ROW.fullmatch(line[:_LONGEST_ROW])
            fault = "" if match else "this is not a row of a CSS 3.0 wfdisc table. Mend it, or start it with #."
            yield Row(source=str(path), line=number, cells=match.groupdict() if match else {}, fault=fault)


def _data_file(path: Path, folder: str, name: str) -> Path:
    """A table that was copied from elsewhere often names a folder that only existed there."""
    stated, beside = path.parent / folder / name, path.parent / name
    try:
        return beside if not stated.is_file() and beside.is_file() else stated
    except OSError:
        return beside


def _recordings(path: Path, row: Row) -> Iterator[Recording]:
    if (kind := _TYPES.get(row.text("datatype").lower())) is None:
        raise FormatError(
            f"{path}: samples of type {row.text('datatype')} cannot be read. Convert them to s4, t4 or miniSEED."
        )
    start_s, count, rate_hz = row.number("time"), row.integer("nsamp"), row.number("samprate", 1e-9, math.inf)
    source, done = _data_file(path, row.text("dir"), row.text("dfile")), 0
    try:
        if not source.is_file():
            raise FormatError(f"{path} points to {source}, which is missing. Put it there, or beside the table.")
        with source.open("rb") as file:
            file.seek(row.integer("foff", 0, 2**53))
            for first, content in sample_parts(file, count, int(kind[2])):
                trace = Trace(
                    site=row.text("sta"),
                    channel=row.text("chan"),
                    start_s=start_s + first / rate_hz,
                    sampling_rate_hz=rate_hz,
                    samples=_samples(content, kind),
                    response=_response(row),
                )
                yield Recording(trace=trace, began_s=start_s)
                done = first + len(trace.samples)
    except OSError as error:
        raise FormatError(f"{path} points to {source}, which cannot be read: {error.strerror}.") from None
    if done < count:
        raise row.error(f"{source} ends after {done:,} of the {count:,} samples. Ingest again when it is complete.")


def _samples(content: bytes, kind: str) -> NDArray:
    if kind[2] != "3":
        return np.frombuffer(content, kind).astype(np.int32 if kind[1] == "i" else kind[1:])
    triples = np.frombuffer(content, np.uint8).reshape(-1, 3)
    words = np.zeros((len(triples), 4), np.uint8)
    words[:, :3] = triples if kind[0] == ">" else triples[:, ::-1]
    return (words.view(">i4")[:, 0] >> 8).astype(np.int32)


def _response(row: Row) -> Response | None:
    calib, period_s = row.number("calib"), row.number("calper")
    if period_s <= 0 and calib not in (0, 1):
        # Antelope gives no period, and names the unit of `calib` in `segtype`.
        return response_from_stages(1 / calib, _SEGMENT_UNITS.get(row.text("segtype")), None)
    return response_from_calib(calib, period_s, row.text("chan"))
