"""Backups. A backup is a home of its own, with its database in SQLite."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.conf import settings
from django.contrib.auth import get_user_model
from django.db import DEFAULT_DB_ALIAS, connection, transaction
from django.db.migrations.recorder import MigrationRecorder

from portal.archive.files import writing
from portal.archive.models import DayFile, RecordedChannel
from portal.events.models import Event
from portal.operations.copying import copy_rows, sqlite_database
from portal.reporting import Reporter, counted
from portal.stations.models import Station
from processing.errors import ArraywatchError, ParameterError

_DATABASE, _MARK, _KEY = "db.sqlite3", "arraywatch-backup", "secret-key"


def back_up(folder: Path, reporter: Reporter) -> None:
    """Safe while other commands run. An earlier backup in the folder is brought up to date."""
    folder = folder.resolve()
    with _file_errors():
        if folder.is_relative_to(settings.HOME) or settings.HOME.is_relative_to(folder):
            raise ParameterError(f"{folder} overlaps the home {settings.HOME}. Give a folder outside it.")
        if folder.exists() and not (folder / _MARK).exists() and any(folder.iterdir()):
            raise ParameterError(f"{folder} holds other files. Give an empty folder, or that of an earlier backup.")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if (folder / _MARK).exists() and (folder / _MARK).read_text() not in ("", _home_id()):
            raise ParameterError(
                f"{folder} is the backup of another database, which would be lost. Give another folder."
            )
        (folder / _MARK).write_text(_home_id())
        (draft := folder / f".{_DATABASE}").unlink(missing_ok=True)
        # Most files are copied first, so that intake has to wait only for the few that changed meanwhile.
        copied = _mirror(settings.ARCHIVE_ROOT, folder / "archive")
        if connection.vendor == "sqlite":
            with writing():
                indexed = _indexed_files(reporter)
                copied += _mirror(settings.ARCHIVE_ROOT, folder / "archive")
                _copy_sqlite(Path(connection.settings_dict["NAME"]), draft)
        else:
            with sqlite_database(draft) as target, transaction.atomic(), connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
                with writing():
                    cursor.execute("SELECT 1")  # From here on, this transaction sees the index as it is now.
                    indexed = _indexed_files(reporter)
                    copied += _mirror(settings.ARCHIVE_ROOT, folder / "archive")
                copy_rows(DEFAULT_DB_ALIAS, target, reporter)
        for suffix in "-wal", "-shm":  # Left by a command that was run on the earlier backup.
            (folder / f"{_DATABASE}{suffix}").unlink(missing_ok=True)
        draft.replace(folder / _DATABASE)
        for name in _files(folder / "archive"):
            if name.as_posix() not in indexed:  # It has expired. A file that was lost is still indexed, and stays.
                (folder / "archive" / name).unlink()
        _mirror(settings.BULLETIN_ROOT, folder / "bulletins")
        shutil.copy2(settings.HOME / _KEY, folder / _KEY)
    reporter.note(f"Backed up the database and {counted(copied, 'new or changed waveform file')} to {folder}.")


def restore(folder: Path, reporter: Reporter) -> None:
    """Fill an empty database and home from a backup, or from any home with SQLite. The source is not changed."""
    folder = folder.resolve()
    if not (folder / _DATABASE).is_file():
        raise ParameterError(f"{folder} has no {_DATABASE}. Give a folder that `arraywatch backup` wrote, or a home.")
    used = [Station, RecordedChannel, Event, get_user_model()]
    if any(model._default_manager.exists() for model in used) or (  # type: ignore[attr-defined]
        folder != settings.HOME and any(_files(settings.ARCHIVE_ROOT))
    ):
        raise ParameterError(
            "This database or home already holds data, and nothing was changed. Restore into an empty "
            "ARRAYWATCH_HOME, and with PostgreSQL into a new database."
        )
    with _file_errors(), tempfile.TemporaryDirectory(dir=settings.HOME) as scratch:
        _copy_sqlite(folder / _DATABASE, copy := Path(scratch, _DATABASE))
        with sqlite_database(copy) as source, transaction.atomic():
            copy_rows(source, DEFAULT_DB_ALIAS, reporter)
            if folder != settings.HOME:
                _restore_files(folder)
            _indexed_files(reporter)
    stations, events = counted(Station.objects.count(), "station"), counted(Event.objects.count(), "event")
    reporter.note(f"Restored {stations} and {events} from {folder}.")


def _home_id() -> str:
    """When the database was made. It guards a backup against a new, empty one, as after the loss of a disk."""
    return MigrationRecorder(connection).migration_qs.earliest("applied").applied.isoformat()


def _indexed_files(reporter: Reporter) -> set[str]:
    """The files that the archive should have. If most are gone, so is its disk."""
    indexed = set(DayFile.objects.own().values_list("path", flat=True))
    if missing := sorted(name for name in indexed if not (settings.ARCHIVE_ROOT / name).exists()):
        loss = f"{settings.ARCHIVE_ROOT} lacks {len(missing):,} of its {len(indexed):,} files, such as {missing[0]}."
        if 2 * len(missing) > len(indexed):
            raise ArraywatchError(f"{loss} Is its disk mounted, and was it copied? The database was not changed.")
        reporter.skip(f"{loss} Ingest their sources again with --replace.")
    return indexed


def _restore_files(folder: Path) -> None:
    """The archive appears last, so that an interrupted restore can simply be run again."""
    _mirror(folder / "archive", draft := settings.HOME / ".restoring")
    _mirror(folder / "bulletins", settings.BULLETIN_ROOT)
    for path in draft.iterdir() if draft.exists() else ():
        settings.ARCHIVE_ROOT.mkdir(exist_ok=True)
        shutil.move(path, settings.ARCHIVE_ROOT / path.name)
    shutil.rmtree(draft, ignore_errors=True)
    if (folder / _KEY).exists():
        shutil.copy2(folder / _KEY, settings.HOME / _KEY)


@contextmanager
def _file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ArraywatchError(
            f"{error.filename or 'A file'} cannot be copied: {error.strerror}. Check the permissions and the free disk "
            "space, and run the command again."
        ) from None


def _copy_sqlite(source: Path, target: Path) -> None:
    try:
        with closing(sqlite3.connect(source, timeout=60)) as old, closing(sqlite3.connect(target)) as new:
            old.backup(new)
    except sqlite3.Error as error:
        raise ArraywatchError(f"{source} cannot be copied: {error}. Check the file and the free disk space.") from None


def _files(root: Path) -> Iterator[Path]:
    """Relative to the root. Locks and drafts, whose names start with a dot, are left out."""
    for parent, folders, names in os.walk(root, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (Path(parent, name).relative_to(root) for name in names if not name.startswith("."))


def _mirror(source: Path, target: Path) -> int:
    """Copy the files that the target lacks, or has in another state, and return their number."""
    copied = 0
    for name in _files(source):
        if (state := _state(source / name)) and state != _state(target / name):
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                shutil.copyfile(source / name, draft := (target / name).with_name(".draft"))
            except FileNotFoundError:  # It has just expired.
                continue
            os.utime(draft, ns=(state[1], state[1]))  # As it was before the copy, in case it has grown since.
            draft.replace(target / name)
            copied += 1
    return copied


def _state(path: Path) -> tuple[int, int] | None:
    try:
        return (found := path.stat()).st_size, found.st_mtime_ns
    except FileNotFoundError:
        return None
