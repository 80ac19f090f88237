"""Samples that wait to be merged, sorted by channel and day.

Merging rewrites a day file, so it pays to collect much before each merge. What does not fit in memory waits on disk.
"""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import IO

import numpy as np
from django.conf import settings

from portal.archive.files import archive_errors
from portal.archive.merging import Addition
from processing.formats.overlaps import Stretch, part, ranked, split_every
from processing.formats.sds import Codes, storable
from processing.waveforms.trace import Trace

DAY_S = 86400
MEMORY_BYTES = 64 << 20
DISK_BYTES = 2 << 30

_STRETCH_BYTES = 1000  # About what Python needs for a stretch besides its samples.


class Pending:
    def __init__(self) -> None:
        # With each stretch goes the place and the number of its samples in the spool, if they are there.
        self._days: dict[tuple[Codes, int], list[tuple[Stretch, int, int]]] = defaultdict(list)
        self._spool: IO[bytes] | None = None
        self._memory_bytes = self._disk_bytes = self._count = 0

    @property
    def full(self) -> bool:
        return self._disk_bytes > DISK_BYTES or self._count * _STRETCH_BYTES > 2 * MEMORY_BYTES

    def days(self) -> list[tuple[Codes, int]]:
        return sorted(self._days)

    def add(self, trace: Trace, began_s: float) -> None:
        codes = trace.network, trace.site, trace.location, trace.channel
        trace = replace(trace, samples=storable(trace.samples), sampling_rate_hz=float(trace.sampling_rate_hz))
        self._memory_bytes += trace.samples.nbytes
        for whole in ranked(trace, began_s):
            for day, first, stop in split_every(whole.trace, DAY_S):
                stretch = Stretch(part(whole.trace, first, stop), whole.rank)
                self._count += 1
                self._days[codes, day].append(
                    self._spooled(stretch) if self._memory_bytes > MEMORY_BYTES else (stretch, 0, 0)
                )

    def additions(self, days: Iterable[tuple[Codes, int]]) -> Iterator[Addition]:
        for codes, day in days:
            yield Addition(codes=codes, day=day, stretches=[self._loaded(*one) for one in self._days.pop((codes, day))])

    def clear(self) -> None:
        if self._spool:
            spool, self._spool = self._spool, None
            with archive_errors():
                spool.close()
        self._days.clear()
        self._memory_bytes = self._disk_bytes = self._count = 0

    def _spooled(self, stretch: Stretch) -> tuple[Stretch, int, int]:
        samples, offset = stretch.trace.samples, self._disk_bytes
        with archive_errors():
            if self._spool is None:
                # Not in the system's folder for temporary files, which is often kept in memory.
                settings.ARCHIVE_ROOT.mkdir(parents=True, exist_ok=True)
                self._spool = tempfile.TemporaryFile(prefix=".", dir=settings.ARCHIVE_ROOT)  # noqa: SIM115
            self._spool.write(samples.data)
        self._disk_bytes += samples.nbytes
        return Stretch(replace(stretch.trace, samples=np.empty(0, samples.dtype)), stretch.rank), offset, len(samples)

    def _loaded(self, stretch: Stretch, offset: int, count: int) -> Stretch:
        if not count or self._spool is None:
            return stretch
        dtype = stretch.trace.samples.dtype
        self._spool.seek(offset)
        samples = np.frombuffer(self._spool.read(count * dtype.itemsize), dtype)
        return Stretch(replace(stretch.trace, samples=samples), stretch.rank)
