"""Finding and reading reference bulletins, whatever their format."""

import os
from collections.abc import Iterable
from enum import Enum
from pathlib import Path

from processing.errors import FormatError
from processing.formats.css_events import is_css_origin, read_css_events
from processing.formats.event_csv import is_event_table, read_event_table
from processing.formats.ims_bulletin import is_ims_bulletin, read_ims_bulletin
from processing.formats.nordic import is_nordic, read_nordic
from processing.formats.quakeml import is_quakeml, read_quakeml
from processing.formats.reference_events import Bulletin
from processing.formats.sorting import files_in, is_prose
from processing.formats.text import decode, encoding_of, read_bytes

_HEAD_BYTES = 1 << 15
_STRAY_NUL_SHARE = 0.005
_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".ods")
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz")
_FORMATS = "QuakeML, IMS1.0 or ISF, GSE2, Nordic, a CSS origin table, or a CSV with time, latitude and longitude"


class BulletinFormat(Enum):
    QUAKEML = "QuakeML"
    IMS = "IMS1.0, ISF or GSE2"
    NORDIC = "Nordic"
    CSS = "CSS origin table"
    CSV = "event CSV"


def bulletin_format(path: Path) -> BulletinFormat | None:
    """By content. None for what is no bulletin, or cannot be opened."""
    try:
        head = decode(read_bytes(path, _HEAD_BYTES)) if os.path.isfile(path) else ""  # noqa: PTH113
    except FormatError:
        return None
    if head.count("\0") > _STRAY_NUL_SHARE * len(head) or head.lstrip().startswith("<"):
        return BulletinFormat.QUAKEML if is_quakeml(head) else None
    tests = {
        BulletinFormat.IMS: is_ims_bulletin,
        BulletinFormat.NORDIC: is_nordic,
        BulletinFormat.CSS: is_css_origin,
        BulletinFormat.CSV: is_event_table,
    }
    return next((kind for kind, fits in tests.items() if fits(head)), None)


def find_bulletins(paths: Iterable[Path], problems: list[str]) -> list[Path]:
    """The files that are named, and the bulletins in the folders. Other tables of a CSS database are passed over."""
    found: dict[str, Path] = {}
    for given in paths:
        inside = [given]
        if os.path.isdir(given):  # noqa: PTH112  # Path.is_dir raises where access is denied.
            inside = [path for path in files_in(given, problems) if not is_prose(path) and bulletin_format(path)]
            problems += [] if inside else [f"{given} holds no bulletin. Give {_FORMATS}."]
        for path in inside:
            found.setdefault(os.path.realpath(path), path)
    databases = {path.with_suffix("") for path in found.values() if path.suffix == ".origin"}
    return [path for path in found.values() if path.with_suffix("") not in databases or bulletin_format(path)]


def read_bulletin(path: Path) -> Bulletin:
    """Raises FormatError if the file is no bulletin. A bad event only adds to the result's `skipped`."""
    if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112, PTH113
        raise FormatError(f"{path} is a pipe or a device. Save its content in a file first.")
    bulletin, kind = Bulletin(source=str(path)), bulletin_format(path)
    # The reader of tables says best what is wrong with one.
    if kind is BulletinFormat.CSV or (kind is None and path.suffix.lower() in _TABLE_SUFFIXES):
        read_event_table(path, bulletin)
    elif kind is BulletinFormat.CSS:
        read_css_events(path, bulletin)
    elif kind is None:
        raise FormatError(_unknown(path))
    else:
        readers = {
            BulletinFormat.QUAKEML: read_quakeml,
            BulletinFormat.IMS: read_ims_bulletin,
            BulletinFormat.NORDIC: read_nordic,
        }
        readers[kind](_text(read_bytes(path)), bulletin)
    return bulletin


def _text(content: bytes) -> str:
    """Columns count bytes, so each byte of a legacy code page must stay one character."""
    text = decode(content)
    if "\ufffd" in text and encoding_of(content[:200]) == "utf-8":
        text = decode(content.decode("latin-1").removeprefix("\xef\xbb\xbf").encode())
    return text.replace("\0", " ")


def _unknown(path: Path) -> str:
    if not read_bytes(path, 1000).strip():
        return f"{path} is empty. Copy it again, or remove it."
    if path.suffix.lower() in _PACKED_SUFFIXES:
        return f"{path} is packed. Unpack it first."
    return f"{path} is not a bulletin that can be read. Give {_FORMATS}."
