"""Finding the files that a user points to, whatever they are meant to hold."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from processing.errors import FormatError
from processing.formats.bundles import is_litter, is_prose, members
from processing.formats.opening import Stream, read_head, streamed, unreadable

_OTHER_PACKING = (b"\x1f\x9d", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")


def files_in(folder: Path, problems: list[str]) -> Iterator[Path]:
    """In the order of their names. Links are followed, each folder once. Hidden folders are left alone."""
    visited = set()

    def complain(error: OSError) -> None:
        problems.append(str(unreadable(Path(error.filename), error)))

    for parent, folders, names in os.walk(folder, onerror=complain, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not is_litter(name, folder=True))
        yield from (Path(parent, name) for name in sorted(names) if not is_litter(name, folder=False))


def holds(path: Path, fits: Callable[[Stream], object], problems: list[str]) -> bool:
    """Whether this file, or any in this bundle, passes a test. One that cannot be read is a problem."""
    try:
        if not os.path.isfile(path):  # noqa: PTH113  # Path.is_file raises where access is denied.
            return False
        with streamed(path) as stream:
            return any(not is_prose(name) and fits(member) for name, member in members(stream, []))
    except FormatError as error:
        problems.append(str(error))
        return False


def check_is_no_device(path: Path) -> None:
    """A pipe could be read only once, and a device for ever."""
    if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112, PTH113
        raise FormatError(f"{path} is a pipe or a device. Save its content in a file first.")


def unread_kind(path: Path) -> str | None:
    """The message for a file that is empty, or is a kind of workbook or packed file that is not read."""
    if not (head := read_head(path)).strip():
        return f"{path} is empty. Copy it again, or remove it."
    if head.startswith(_OTHER_PACKING):
        return f"{path} is packed in a way that cannot be read. Unpack it first, or use zip, tar, gzip, bzip2 or xz."
    if path.suffix.lower() in (".xls", ".xlsb", ".ods", ".numbers"):
        return f"{path} is a kind of workbook that cannot be read. Save it as .xlsx or as CSV."
    return None
