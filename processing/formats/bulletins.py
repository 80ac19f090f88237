"""Finding and reading reference bulletins, whatever their format."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import Enum
from pathlib import Path, PurePath

from processing.errors import FormatError
from processing.formats.bundles import is_bundle, is_prose, is_zip, unpacked
from processing.formats.css_events import is_css_origin, read_css_events
from processing.formats.event_csv import is_event_table, read_event_table
from processing.formats.finding import check_is_no_device, files_in, holds, unread_kind
from processing.formats.ims_bulletin import is_ims_bulletin, read_ims_bulletin
from processing.formats.nordic import is_nordic, read_nordic
from processing.formats.opening import Stream, plain_name, read_head, streamed
from processing.formats.quakeml import is_quakeml, read_quakeml
from processing.formats.reference_events import Bulletin
from processing.formats.sniffing import has_binary, workbook_heads
from processing.formats.sorting import TABLE_SUFFIXES
from processing.formats.text import decode, is_legacy, read_content

_FORMATS = "QuakeML, IMS1.0 or ISF, GSE2, Nordic, a CSS origin table, or a table with time, latitude and longitude"


class BulletinFormat(Enum):
    QUAKEML = "QuakeML"
    IMS = "IMS1.0, ISF or GSE2"
    NORDIC = "Nordic"
    CSS = "CSS origin table"
    CSV = "event CSV"


def bulletin_format(path: Path) -> BulletinFormat | None:
    """By content. None for what is no bulletin, or cannot be opened."""
    try:
        if not os.path.isfile(path):  # noqa: PTH113  # Path.is_file raises where access is denied.
            return None
        with streamed(path) as stream:
            return _format_of(stream)
    except FormatError:
        return None


def holds_bulletin(path: Path, problems: list[str] | None = None) -> bool:
    """It is one, or is a zip or tar file with one."""
    return holds(path, _format_of, [] if problems is None else problems)


def find_bulletins(paths: Iterable[Path], problems: list[str]) -> list[Path]:
    """The files that are named, and the bulletins in the folders. Other tables of a CSS database are passed over."""
    found: dict[str, Path] = {}
    for given in paths:
        inside = [given]
        if os.path.isdir(given):  # noqa: PTH112
            inside = [
                path for path in files_in(given, problems) if not is_prose(path) and holds_bulletin(path, problems)
            ]
            problems += [] if inside else [f"{given} holds no bulletin. Give {_FORMATS}."]
        for path in inside:
            found.setdefault(os.path.realpath(path), path)
    plain = {path: path.parent / plain_name(path.name) for path in found.values()}
    databases = {name.parent / name.stem for name in plain.values() if name.suffix == ".origin"}
    return [path for path, name in plain.items() if name.parent / name.stem not in databases or holds_bulletin(path)]


def read_bulletins(paths: Iterable[Path], problems: list[str]) -> Iterator[Bulletin]:
    """Each that can be read, of these files, folders and bundles. `problems` is complete after the last."""
    for path in find_bulletins(paths, problems):
        try:
            check_is_no_device(path)
            if unread_kind(path) or not is_bundle(path):
                yield read_bulletin(path)
                continue
            with unpacked(path, problems) as bundle:
                for one in read_bulletins(bundle.inputs, problems):
                    skipped, warnings = ([*map(bundle.named, messages)] for messages in (one.skipped, one.warnings))
                    faults = [fault._replace(message=bundle.named(fault.message)) for fault in one.faults]
                    yield replace(
                        one, source=bundle.named(one.source), faults=faults, skipped=skipped, warnings=warnings
                    )
        except FormatError as error:
            problems.append(str(error))


def read_bulletin(path: Path) -> Bulletin:
    """Raises FormatError if the file is no bulletin, or a table with a bad row. Other damage is in `faults`."""
    check_is_no_device(path)
    bulletin, kind = Bulletin(source=str(path)), bulletin_format(path)
    if kind is BulletinFormat.CSS:
        read_css_events(path, bulletin)
    elif kind in _TEXT_READERS:
        _TEXT_READERS[kind](_text(read_content(path)), bulletin)
    elif message := unread_kind(path):
        raise FormatError(message)
    elif kind or PurePath(plain_name(path.name)).suffix.lower() in TABLE_SUFFIXES or is_zip(read_head(path)):
        read_event_table(path, bulletin)  # The reader of tables says best what is wrong with one.
    else:
        raise FormatError(f"{path} is not a bulletin that can be read. Give {_FORMATS}.")
    return bulletin


_TEXT_READERS = {
    BulletinFormat.QUAKEML: read_quakeml,
    BulletinFormat.IMS: read_ims_bulletin,
    BulletinFormat.NORDIC: read_nordic,
}


def _format_of(stream: Stream) -> BulletinFormat | None:
    if is_zip(stream.head):
        return BulletinFormat.CSV if any(map(is_event_table, workbook_heads(stream))) else None
    head = decode(stream.head)
    if has_binary(head) or head.lstrip().startswith("<"):
        return BulletinFormat.QUAKEML if is_quakeml(head) else None
    tests = {BulletinFormat.IMS: is_ims_bulletin, BulletinFormat.NORDIC: is_nordic, BulletinFormat.CSS: is_css_origin}
    if kind := next((kind for kind, fits in tests.items() if fits(head)), None):
        return kind
    return BulletinFormat.CSV if is_event_table(head.split("\n")) else None


def _text(content: bytes) -> str:
    """Columns count bytes, so each byte of a legacy code page must stay one character."""
    if is_legacy(content):
        content = content.decode("latin-1").removeprefix("\xef\xbb\xbf").encode()
    return decode(content).replace("\0", " ")
