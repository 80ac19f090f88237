"""Replacing day files so that files and index always agree, whenever a writer dies and whoever is reading.

A writer holds the archive's lock. It writes the new content under its version in the staging folder, commits the
index, and only then moves the file into place. A reader looks in the staging folder first. The next writer finishes
the move for what was committed and removes the rest.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from django.conf import settings
from filelock import FileLock

from portal.archive.models import DayFile
from processing.errors import ArraywatchError

_STAGING = ".staging"


def staging_folder() -> Path:
    return Path(settings.ARCHIVE_ROOT) / _STAGING


def archive_path(day_file: DayFile) -> Path:
    return Path(day_file.path) if day_file.in_place else Path(settings.ARCHIVE_ROOT) / day_file.path


def open_day_file(day_file: DayFile) -> BinaryIO:
    """Making `Path` objects would cost more than opening the file, and so would an exception."""
    root = settings.ARCHIVE_ROOT
    if not day_file.in_place and os.access(staged := f"{root}/{_STAGING}/{day_file.version}", os.F_OK):
        with suppress(FileNotFoundError):  # It may have been moved since.
            return open(staged, "rb")  # noqa: PTH123
    return open(day_file.path if day_file.in_place else f"{root}/{day_file.path}", "rb")  # noqa: PTH123


@contextmanager
def archive_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ArraywatchError(
            f"The archive {settings.ARCHIVE_ROOT} cannot be written: {error.strerror}. Check its permissions and the "
            "free disk space, and run the command again. What was archived before is unharmed."
        ) from None


@contextmanager
def writing() -> Iterator[None]:
    """Hold the lock. Staged files that the index names by the end are put in place."""
    with archive_errors():
        staging_folder().mkdir(parents=True, exist_ok=True)
        with FileLock(Path(settings.ARCHIVE_ROOT) / ".lock"):
            _settle()
            try:
                yield
            finally:
                _settle()


def _settle() -> None:
    staged = {path.name: path for path in staging_folder().iterdir()}
    for day_file in DayFile.objects.own().filter(version__in=staged):
        archive_path(day_file).parent.mkdir(parents=True, exist_ok=True)
        staged.pop(day_file.version).replace(archive_path(day_file))
    for path in staged.values():
        path.unlink(missing_ok=True)
