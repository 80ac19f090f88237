"""Remembering the files that were read, so that only what is new need be read again."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from portal.archive.index import touching
from portal.archive.models import RecordedChannel, Segment, SourceFile
from processing.formats.miniseed import Bookmark
from processing.waveforms.trace import Trace

_EDGE_BYTES = 4096


class Visit:
    """One reading of a file. Its signature is taken first, so a change during the reading shows at the next."""

    def __init__(self, real: Path, in_place: bool, companions: Sequence[Path] = ()) -> None:
        self._path, self._digest = real, path_digest(real, in_place)
        self._signature = _signature([real, *companions])
        self._sites: set[tuple[str, str]] = set()
        self._times_s: list[float] = []
        self._known = SourceFile.objects.filter(path_digest=self._digest).first()

    @property
    def unchanged(self) -> SourceFile | None:
        return self._known if self._known and self._known.signature == self._signature else None

    def resume(self) -> int:
        """Where to go on reading: at the start, unless the file has merely grown."""
        known = self._known
        if (
            not known
            or not 0 < known.offset < self._path.stat().st_size
            or known.edge_digest != self._edges(known.offset)
        ):
            return 0
        self._sites = {(network, code) for network, code in known.sites}
        self._times_s = [time_s for time_s in (known.start_s, known.end_s) if time_s is not None]
        return known.offset

    def overtaken(self) -> bool:
        """Whether another process has read the file meanwhile."""
        state = SourceFile.objects.filter(path_digest=self._digest).values_list("signature", "offset").first()
        return state != (self._known and (self._known.signature, self._known.offset))

    def saw(self, trace: Trace) -> None:
        self._sites.add((trace.network, trace.site))
        self._times_s = [min([*self._times_s, trace.start_s]), max([*self._times_s, trace.end_s])]

    def row(self, bookmark: Bookmark, sound: bool) -> SourceFile:
        """A file with a problem gets no signature, and so never counts as unchanged."""
        return SourceFile(
            path_digest=self._digest,
            signature=self._signature if sound and not bookmark.unfinished else "",
            sites=sorted(self._sites),
            start_s=min(self._times_s, default=None),
            end_s=max(self._times_s, default=None),
            offset=bookmark.offset,
            edge_digest=self._edges(bookmark.offset) if bookmark.offset else "",
        )

    def _edges(self, offset: int) -> str:
        length = min(offset, _EDGE_BYTES)
        try:
            with self._path.open("rb") as file:
                head = b"%d" % os.fstat(file.fileno()).st_ino + file.read(length)
                file.seek(offset - length)
                return hashlib.sha256(head + file.read(length)).hexdigest()
        except FileNotFoundError:
            return ""


def path_digest(real: Path | str, in_place: bool) -> str:
    return hashlib.sha256(os.fsencode(real) + b"\0in place" * in_place).hexdigest()


def remember(sources: Iterable[SourceFile]) -> None:
    SourceFile.objects.bulk_create(
        {source.path_digest: source for source in sources}.values(),
        update_conflicts=True,
        unique_fields=["path_digest"],
        update_fields=["signature", "sites", "start_s", "end_s", "offset", "edge_digest"],
    )


def has_expired(source: SourceFile) -> bool:
    """Whether the archive may have let some of this file's samples go."""
    if source.start_s is None or source.end_s is None:
        return False
    channels = RecordedChannel.objects.filter(site__in=[code for _, code in source.sites]).values_list("pk", flat=True)
    return Segment.objects.filter(file__expired=True, **touching(channels, source.start_s, source.end_s)).exists()


def _signature(paths: Iterable[Path]) -> str:
    states = [(one.st_size, one.st_mtime_ns, one.st_ctime_ns) for one in (p.stat() for p in paths if p.exists())]
    return hashlib.sha256(repr(states).encode()).hexdigest()
