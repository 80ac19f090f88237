"""Following folders into which other programs write waveforms."""

import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path

from portal.archive.in_place import mark_vanished
from portal.archive.intake import Intake, read_file
from portal.archive.scanning import Scanner
from portal.archive.service import OUTAGES, Outage, ServiceLog
from portal.reporting import Reporter
from processing.errors import FormatError
from processing.formats.bundles import is_packed
from processing.formats.opening import is_compressed, read_head, unreadable
from processing.formats.sniffing import Format
from processing.formats.sorting import waveform_format

POLL_S = 10.0

_FILES_PER_BATCH = 100


def watch(paths: Iterable[Path | str], reporter: Reporter, stop: threading.Event, *, in_place: bool = False) -> None:
    """Take in what the folders hold, and then whatever is added, until `stop` is set."""
    log = ServiceLog(reporter)
    watcher = Watcher([Path(path) for path in paths], log, in_place)
    outage = Outage(f"Watching {', '.join(map(str, watcher.roots))}", log)
    while not stop.is_set():
        try:
            watcher.look(stop)
            outage.ended()
            delay_s = 0.0 if watcher.behind else POLL_S
        except OUTAGES as error:
            delay_s = outage.failed(error)
        stop.wait(delay_s)


class Watcher:
    def __init__(self, roots: Sequence[Path], reporter: Reporter, in_place: bool) -> None:
        self.roots, self._reporter, self._in_place = roots, reporter, in_place
        self._scanner = Scanner(roots)
        self._waiting: dict[Path, bool] = {}  # Whether each is at rest. It stays here until it is in the archive.
        self._met: set[tuple[str, str]] = set()

    @property
    def behind(self) -> bool:
        return bool(self._waiting) or self._scanner.behind

    def look(self, stop: threading.Event) -> None:
        """One round. A long backlog is cut short, so that the files that grow get their turn first."""
        deadline_s = time.monotonic() + POLL_S
        fresh = self._scanner.changes()
        self._waiting = fresh | self._waiting | fresh
        self._take_in(stop, deadline_s, leave=0)
        for found in self._scanner.listings():
            self._waiting |= found
            self._take_in(stop, deadline_s, leave=_FILES_PER_BATCH)
            if stop.is_set() or time.monotonic() > deadline_s:
                break
        self._take_in(stop, deadline_s, leave=0)
        while self._scanner.problems:
            self._reporter.skip(self._scanner.problems.pop())
        if missing := [str(root) for root in self.roots if not root.exists()]:
            self._reporter.warn(f"Waiting for {', '.join(missing)} to exist.")
        if self._in_place and self._scanner.lost and not self.behind:
            for root in self.roots:
                if root.is_dir() and any(root.iterdir()):  # An empty one may be a disk that is not mounted.
                    mark_vanished(root, self._reporter)
            self._scanner.lost = False

    def _take_in(self, stop: threading.Event, deadline_s: float, leave: int) -> None:
        while len(self._waiting) > leave and not stop.is_set():
            done, problems, searched = [], list[str](), set[Path]()
            with closing(Intake(self._reporter, replacing=False, live=True, in_place=self._in_place)) as intake:
                for path, at_rest in islice(self._waiting.items(), _FILES_PER_BATCH):
                    self._read(path, at_rest, intake, problems, searched)
                    done.append(path)
                    if stop.is_set():
                        break
                intake.finish(self._met)
            for problem in problems:
                self._reporter.skip(problem)
            for path in done:
                del self._waiting[path]
            if time.monotonic() > deadline_s:
                return

    def _read(self, path: Path, at_rest: bool, intake: Intake, problems: list[str], searched: set[Path]) -> None:
        """miniSEED is read while it grows. Other formats, and packed files, are read once they are at rest."""
        try:
            if not at_rest and (is_compressed(path) or is_packed(read_head(path))):
                return
            kind, folders = waveform_format(path), [root for root in self.roots if root.is_dir()]
            if kind and (at_rest or kind in (Format.MINISEED, Format.FULL_SEED)):
                read_file(path, kind, intake, problems, folders, growing=not at_rest)
            elif at_rest and not self._in_place and path.parent not in searched:
                searched.add(path.parent)
                for table in path.parent.glob("*.wfdisc"):  # These may be the samples that it was waiting for.
                    read_file(table, Format.WFDISC, intake, problems, folders)
        except (OSError, FormatError) as error:
            if at_rest and path.exists():
                problems.append(str(unreadable(path, error) if isinstance(error, OSError) else error))
