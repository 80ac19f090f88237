"""Noticing new and changed files in a large tree, by polling, which also works on network file systems.

A round looks at each folder, at the entries of those that have changed, and at the files that changed within the last
hour. An older file that is written to again alters no folder, and is found by a sweep of the whole tree. Memory grows
with the folders and the recent files, not with the old ones.
"""

import os
import stat
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

REST_S = 15.0
RECENT_S = 3600.0
SWEEP_S = 600.0

_SWEEP_SHARE = 0.01
_SLACK_NS = 60 * 10**9  # A file may change while its folder is being listed.
_TEMPORARY = (".part", ".partial", ".filepart", ".tmp", ".crdownload", "~")


@dataclass(kw_only=True)
class _Folder:
    """`modified_ns` is trusted once two listings have seen it, since a file system's clock may be coarse."""

    identity: tuple[int, int]
    modified_ns: int = -1
    trusted: bool = False
    newest_ns: int = 0


@dataclass(kw_only=True)
class _Recent:
    state: tuple[int, ...]
    since_s: float
    at_rest: bool


class Scanner:
    """`lost` is set when something has gone from the tree, and `problems` gathers what cannot be listed."""

    def __init__(self, roots: Iterable[Path]) -> None:
        self._roots = [str(root) for root in roots]
        self._folders: dict[str, _Folder] = {}
        self._identities: set[tuple[int, int]] = set()
        self._recent: dict[str, _Recent] = {}
        self._unlisted: dict[str, None] = {}
        self._sweep_due_s, self._listing_s = time.monotonic() + SWEEP_S, 0.0
        self.lost = True
        self.problems: list[str] = []

    @property
    def behind(self) -> bool:
        return bool(self._unlisted)

    def changes(self) -> dict[Path, bool]:
        """Start a round. Returns the recent files that have changed or come to rest, and whether each is at rest."""
        if not self._unlisted and time.monotonic() >= self._sweep_due_s:
            self._sweep_due_s = time.monotonic() + max(SWEEP_S, self._listing_s / _SWEEP_SHARE)
            self._listing_s, self._unlisted, self.lost = 0.0, dict.fromkeys(self._folders), True
        for name, folder in list(self._folders.items()):
            status = _status(name)
            if status is None or (status.st_dev, status.st_ino) != folder.identity:
                self._identities.discard(self._folders.pop(name).identity)
                self.lost = True
            elif status.st_mtime_ns != folder.modified_ns or not folder.trusted:
                self._unlisted.pop(name, None)
                self._unlisted[name] = None
        found: dict[Path, bool] = {}
        for name in dict.fromkeys([*self._recent, *self._roots]):
            if (status := _status(name)) is None:
                self.lost |= self._recent.pop(name, None) is not None
            elif stat.S_ISDIR(status.st_mode):
                self._enter(name, status)
            else:
                self._look_at(name, status, found)
        return found

    def listings(self) -> Iterator[dict[Path, bool]]:
        """The changed files of one folder after another, last names first: in SDS, this year's."""
        while self._unlisted:
            name, _ = self._unlisted.popitem()
            started_s, found = time.monotonic(), dict[Path, bool]()
            if folder := self._folders.get(name):
                try:
                    self._list(name, folder, found)
                except OSError as error:
                    self.problems.append(f"{name} cannot be listed: {str(error.strerror).lower()}.")
            self._listing_s += time.monotonic() - started_s
            yield found

    def _enter(self, name: str, status: os.stat_result) -> None:
        if name not in self._folders and (identity := (status.st_dev, status.st_ino)) not in self._identities:
            self._identities.add(identity)
            self._folders[name], self._unlisted[name] = _Folder(identity=identity), None

    def _list(self, name: str, folder: _Folder, found: dict[Path, bool]) -> None:
        modified_ns, since_ns = Path(name).stat().st_mtime_ns, folder.newest_ns - _SLACK_NS
        with os.scandir(name) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
        for entry in entries:
            if entry.name.startswith(".") or entry.name.endswith(_TEMPORARY) or not (status := _status(entry.path)):
                continue
            if stat.S_ISDIR(status.st_mode):
                self._enter(entry.path, status)
            elif stat.S_ISREG(status.st_mode):
                # Unlike the time of modification, this one cannot be set back, and a rename sets it too.
                changed_ns = max(
                    status.st_ctime_ns, entry.stat(follow_symlinks=False).st_ctime_ns if entry.is_symlink() else 0
                )
                if changed_ns >= since_ns:
                    self._look_at(entry.path, status, found)
                folder.newest_ns = min(max(folder.newest_ns, changed_ns), time.time_ns())
        folder.trusted, folder.modified_ns = folder.modified_ns == modified_ns, modified_ns

    def _look_at(self, name: str, status: os.stat_result, found: dict[Path, bool]) -> None:
        state, now_s = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns), time.monotonic()
        recent = self._recent.get(name)
        if recent is None and time.time() - status.st_ctime > RECENT_S and name not in self._roots:
            found[Path(name)] = True
        elif recent is None or recent.state != state:
            self._recent[name], found[Path(name)] = _Recent(state=state, since_s=now_s, at_rest=False), False
        elif not recent.at_rest and now_s - recent.since_s >= REST_S:
            recent.at_rest = found[Path(name)] = True
        elif now_s - recent.since_s > RECENT_S and name not in self._roots:
            del self._recent[name]


def _status(name: str) -> os.stat_result | None:
    try:
        return os.stat(name)  # noqa: PTH116 (A Path costs as much to make as the call itself.)
    except OSError:
        return None
