"""Reading miniSEED 2 and 3, and the data records of a full SEED volume.

Records are joined here and not by libmseed, which compares each one only with the last and so lets time drift.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from processing.errors import FormatError
from processing.formats import limits
from processing.formats.miniseed_records import SAMPLE_TYPES, Record, RecordError, records_in
from processing.formats.opening import opened
from processing.formats.recording import PlacedRecord, Recording
from processing.formats.site_epochs import location_code
from processing.formats.sniffing import MINISEED_RECORD, SEED_VOLUME
from processing.waveforms.trace import Trace

BLOCK_BYTES = 1 << 22
JOIN_TOLERANCE_SAMPLES = 0.25

_MARGIN_BYTES = 1 << 16  # A record that does not state its length is known to end only where the next one starts.
_FILLER = re.compile(rb"[\d\s\0]*")


@dataclass(kw_only=True)
class Bookmark:
    """Where to start reading, and afterwards where the last whole record ends.

    A `growing` file may end inside a record without a message, and is then `unfinished`.
    """

    offset: int = 0
    growing: bool = False
    unfinished: bool = False


@dataclass
class _Run:
    """Records of one channel that follow each other. `count` includes the `yielded` samples that have left."""

    source: bytes
    start_ns: int
    rate_hz: float
    sample_type: bytes
    count: int = 0
    yielded: int = 0
    parts: list[bytes] = field(default_factory=list)
    records: list[PlacedRecord] = field(default_factory=list)

    def take(self) -> Recording:
        network, site, location, channel = _codes(self.source.decode("ascii", "ignore"))
        samples: NDArray = np.frombuffer(b"".join(self.parts), SAMPLE_TYPES[self.sample_type])
        trace = Trace(
            network=network,
            site=site,
            location=location_code(location),
            channel=channel,
            start_s=self.start_ns / 10**9 + self.yielded / self.rate_hz,
            sampling_rate_hz=self.rate_hz,
            samples=samples,
        )
        records, self.records, self.parts, self.yielded = self.records, [], [], self.count
        return Recording(trace=trace, began_s=self.start_ns / 10**9, records=records)


class _Runs:
    def __init__(self, placed: bool) -> None:
        self.records = 0
        self._placed = placed
        self._open: dict[bytes, _Run] = {}
        self._closed: list[_Run] = []

    def add(self, record: Record, buffer: bytes, at: int, position: int) -> None:
        self.records += 1
        end, source, start_ns, rate_hz, sample_type, count, samples = record
        if not samples or not rate_hz > 0:
            return
        run = self._open.get(source)
        if (
            run is None
            or run.rate_hz != rate_hz
            or run.sample_type != sample_type
            or abs((start_ns - run.start_ns) * 1e-9 * rate_hz - run.count) > JOIN_TOLERANCE_SAMPLES
        ):
            if run:
                self._closed.append(run)
            run = self._open[source] = _Run(source, start_ns, rate_hz, sample_type)
        run.parts.append(samples)
        run.count += count
        if self._placed:
            run.records.append((position + at, buffer[at:end], count))

    def take(self) -> Iterator[Recording]:
        runs, self._closed = [*self._closed, *self._open.values()], []
        return (run.take() for run in runs if run.parts)


def read_miniseed(path: Path, skipped: list[str], bookmark: Bookmark | None = None) -> Iterator[Recording]:
    """Damage costs only the records that it touches. Log records, with text or no sampling rate, are passed over."""
    with opened(path, limits.WAVEFORM_BYTES) as file:
        yield from decode_miniseed(file, path, skipped, bookmark)


def decode_miniseed(
    file: BinaryIO, path: Path | str, skipped: list[str], bookmark: Bookmark | None = None, placed: bool = False
) -> Iterator[Recording]:
    """`path` names the file in messages. With `placed`, each recording lists the records that it came from."""
    runs, damage, bookmark = _Runs(placed), list[int](), bookmark or Bookmark()
    buffer, position, last, volume = b"", bookmark.offset, False, False
    while not last:
        file.seek(position + len(buffer))  # The caller may have read elsewhere meanwhile.
        block = file.read(BLOCK_BYTES)
        buffer, last = buffer + block, not block
        volume = volume or (position == 0 and bool(SEED_VOLUME.match(buffer)))
        used = _parse(buffer, position, runs, damage, last, bookmark)
        yield from runs.take()
        buffer, position = buffer[used:], position + used
    if not runs.records and volume:
        raise FormatError(f"{path} is a SEED volume without data. Give it to `arraywatch import_stations`.")
    if damage := [at for at in damage if at or not volume]:
        places = f"byte {damage[0]:,}" + (f" and {len(damage) - 1:,} more places" if damage[1:] else "")
        skipped.append(f"{path} is damaged at {places}. Its sound records were kept. Copy the file again.")
    bookmark.unfinished = bool(buffer)
    if buffer and not bookmark.growing:
        skipped.append(
            f"{path} ends inside a record, at byte {position:,}. "
            f"{'The records before it were kept. ' if runs.records else ''}Ingest it again when it is complete."
        )


def _parse(buffer: bytes, position: int, runs: _Runs, damage: list[int], last: bool, bookmark: Bookmark) -> int:
    """Add the buffer's whole records to the runs, and return how many bytes are done with."""
    used, limit = 0, len(buffer) - (0 if last else _MARGIN_BYTES)
    while used < limit:
        try:
            for record in records_in(buffer, used, limit):
                runs.add(record, buffer, used, position)
                used = record[0]
                bookmark.offset = position + used
        except RecordError as error:
            following = MINISEED_RECORD.search(buffer, used + 1)
            if error.short and not (last and following) and not _FILLER.fullmatch(buffer, used):
                break
            end = following.start() if following else limit
            if not _FILLER.fullmatch(buffer, used, end):
                damage.append(position + used)
            used = end
    return used


def _codes(source: str) -> tuple[str, str, str, str]:
    """From an identifier like FDSN:NO_ARA0_00_B_H_Z. A station code may itself hold an underscore."""
    parts = source.removeprefix("FDSN:").split("_")
    if len(parts) >= 6:
        return (
            parts[0],
            "_".join(parts[1:-4]),
            parts[-4],
            ("_" if len("".join(parts[-3:])) > 3 else "").join(parts[-3:]),
        )
    return (parts[0], parts[1], parts[2], "".join(parts[3:])) if len(parts) >= 4 else ("", source, "", "")
