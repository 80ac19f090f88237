"""The CSS 3.0 table `wfdisc`, whose rows point into files of bare samples."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from processing.errors import FormatError
from processing.formats import limits
from processing.formats.calibration import response_from_calib, response_from_stages
from processing.formats.opening import opened, plain_or_compressed
from processing.formats.recording import Recording, sample_parts
from processing.formats.rows import Row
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


def data_files(path: Path, folders: Sequence[Path] = ()) -> list[Path]:
    """The files that the rows point to, as far as they can be found."""
    try:
        return sorted(_rows_by_file(path, folders, []))
    except FormatError:
        return []


def read_wfdisc(path: Path, skipped: list[str], folders: Sequence[Path] = ()) -> Iterator[Recording]:
    """Samples are read only from within the table's own folder, and from within `folders`, which the user named."""
    for source, rows in _rows_by_file(path, folders, skipped).items():
        try:
            with opened(source, limits.WAVEFORM_BYTES) as file:
                size, read = file.seek(0, os.SEEK_END), 0
                for row in rows:
                    try:
                        for recording in _recordings(row, source, file):
                            read += len(recording.trace.samples) * int(row.text("datatype")[1])
                            yield recording
                    except FormatError as error:
                        skipped.append(str(error))
                    limits.WFDISC_READINGS.check(read / max(size, 1), row.place)
        except FormatError as error:
            skipped.append(str(error))


def _rows_by_file(path: Path, folders: Sequence[Path], skipped: list[str]) -> dict[Path, list[Row]]:
    allowed = [Path(os.path.realpath(folder)) for folder in (path.parent, *folders)]
    sources: dict[tuple[str, str], Path | None] = {}
    rows = defaultdict(list)
    for row in _rows(path):
        try:
            if (place := (row.text("dir"), row.text("dfile"))) not in sources:
                sources[place] = None
                sources[place] = _data_file(row, path.parent, allowed)
            if source := sources[place]:
                rows[source].append(row)
        except FormatError as error:
            skipped.append(str(error))
    return rows


def _rows(path: Path) -> Iterator[Row]:
    for number, line in enumerate(read_lines(path), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            match = _ROW.fullmatch(line[:_LONGEST_ROW])
            fault = "" if match else "this is not a row of a CSS 3.0 wfdisc table. Mend it, or start it with #."
            yield Row(source=str(path), line=number, cells=match.groupdict() if match else {}, fault=fault)


def _data_file(row: Row, beside: Path, allowed: Sequence[Path]) -> Path:
    """A table that was copied from elsewhere often names a folder that only existed there.

    So the file is also looked for under each tail of that folder, and last beside the table.
    """

    def inside(file: Path) -> bool:
        return any(map(Path(os.path.realpath(file)).is_relative_to, allowed))

    stated = Path(row.text("dir"), row.text("dfile"))
    tails = (Path(*stated.parts[at:]) for at in range(1, len(stated.parts)))
    for choice in chain([stated], tails):
        if inside(beside / choice) and (file := plain_or_compressed(beside / choice)) and inside(file):
            return file.resolve()
    if inside(beside / stated):
        raise FormatError(
            f"{row.source} points to {beside / stated}, which is missing. Put it there, or beside the table."
        )
    raise FormatError(
        f"{row.source} points to {stated}, which is outside its own folder. Put the samples beside the table, or "
        "name their folder in the command too."
    )


def _recordings(row: Row, source: Path, file: BinaryIO) -> Iterator[Recording]:
    if (kind := _TYPES.get(row.text("datatype").lower())) is None:
        raise FormatError(
            f"{row.source}: samples of type {row.text('datatype')} cannot be read. Convert them to s4, t4 or miniSEED."
        )
    start_s, count, rate_hz = row.number("time"), row.integer("nsamp"), row.number("samprate", 1e-9, math.inf)
    done = 0
    file.seek(row.integer("foff", 0, limits.WAVEFORM_BYTES.most))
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
