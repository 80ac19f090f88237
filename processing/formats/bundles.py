"""Zip and tar files, which are read like folders.

Only the bytes of regular members are ever written, under names that are made safe here. No library extracts anything.
"""

import io
import re
import stat
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from processing.errors import FormatError
from processing.formats import limits
from processing.formats.opening import Stream, damage_explained, plain_name, streamed

_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_PART = re.compile(r"xl/workbook\d*\.xml", re.IGNORECASE)
_PROSE_SUFFIXES = (".md", ".rst", ".py", ".ipynb", ".html", ".log", ".sh")
_LARGEST_ZIP_DIRECTORY_BYTES = 300 * limits.MEMBERS.most
_LARGEST_TAR_HEADER_BYTES = 1 << 16
_DEEPEST_FOLDER = 40

Member = tuple[PurePosixPath, Stream]


@dataclass(frozen=True)
class Unpacked:
    bundle: Path
    folder: Path
    files: list[Path]

    @property
    def inputs(self) -> list[Path]:
        """A file that is alone counts as named, so that its reader says what is wrong with it."""
        return self.files if len(self.files) == 1 else [self.folder]

    def named(self, message: str) -> str:
        """With the user's name for the bundle in place of the temporary folder."""
        return message.replace(str(self.folder), str(self.bundle))


def is_prose(path: Path | PurePosixPath) -> bool:
    name = plain_name(path.name).lower()
    return name.endswith(_PROSE_SUFFIXES) or name.startswith("readme")


def is_litter(name: str, folder: bool) -> bool:
    """What operating systems, spreadsheets and version control leave among a user's files."""
    return name.startswith(".") or name == "__MACOSX" if folder else name.startswith(("._", "~$", ".DS_Store"))


def is_zip(head: bytes) -> bool:
    """So is a workbook."""
    return head.startswith(_ZIP_STARTS)


def is_packed(head: bytes) -> bool:
    return is_zip(head) or head[257:262] == b"ustar"


def is_bundle(path: Path) -> bool:
    with streamed(path) as stream:
        if not is_zip(stream.head):
            return is_packed(stream.head)
        with stream.seekable() as file:
            return not _is_workbook(open_zip(file, path))


def open_zip(file: IO[bytes], source: object) -> zipfile.ZipFile:
    with damage_explained(source):
        opened = zipfile.ZipFile(_Rationed(file, source))
    limits.MEMBERS.check(len(opened.infolist()), source)
    return opened


def can_unpack(entry: zipfile.ZipInfo) -> bool:
    """Python would unpack a block of the other methods whole, however large it turns out."""
    return entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) and not entry.flag_bits & 1


def members(stream: Stream, skipped: list[str], name: PurePosixPath | None = None) -> Iterator[Member]:
    """The files within, through all layers of packing. Read each before taking the next. A workbook is one file."""
    name, stream = name or PurePosixPath(), stream.decompressed()
    if is_zip(stream.head):
        with stream.seekable() as file:
            bundle = open_zip(file, stream.expansion.source)
            if _is_workbook(bundle):
                file.seek(0)
                yield name, Stream(file, stream.expansion)
            else:
                yield from _zip_members(bundle, stream, skipped, name)
    elif is_packed(stream.head):
        yield from _tar_members(stream, skipped, name)
    else:
        yield name, stream


@contextmanager
def unpacked(path: Path, problems: list[str]) -> Iterator[Unpacked]:
    """The bundle as a temporary folder. What is added to `problems` meanwhile is made to name the bundle."""
    with tempfile.TemporaryDirectory(prefix="arraywatch-") as temporary:
        result, before = Unpacked(path, Path(temporary).resolve(), []), len(problems)
        with streamed(path) as stream:
            for name, member in members(stream, problems):
                # A tar file may hold a name twice, and a file's name may be that of a folder.
                name = name if name.parts else PurePosixPath(plain_name(path.name))
                target = result.folder / name
                if target.exists() or any(parent.is_file() for parent in target.parents):
                    target = Path(tempfile.mkdtemp(prefix="copy-", dir=result.folder), name)
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("xb") as file:
                    file.writelines(member.blocks())
                result.files.append(target)
        try:
            yield result
        finally:
            problems[before:] = map(result.named, problems[before:])


def only_content(stream: Stream, limit: limits.Limit) -> bytes:
    """The bytes of a file, or of the one file in a bundle."""
    names, content, skipped = [], b"", list[str]()
    for name, member in members(stream, skipped):
        if not is_prose(name):
            names.append(str(name))
            if names[1:]:
                raise FormatError(f"{stream.expansion.source} holds both {' and '.join(names)}. Give only one file.")
            content = member.whole(limit)
    if skipped and not names:
        raise FormatError(skipped[0])
    return content


def _is_workbook(bundle: zipfile.ZipFile) -> bool:
    return any(map(_WORKBOOK_PART.fullmatch, bundle.namelist()))


def _zip_members(bundle: zipfile.ZipFile, outer: Stream, skipped: list[str], name: PurePosixPath) -> Iterator[Member]:
    outer.expansion.add_members(len(bundle.infolist()))
    outer.expansion.foresee(outer.layer + 1, sum(entry.file_size for entry in bundle.infolist()))
    for entry in bundle.infolist():
        fault = "" if can_unpack(entry) else "is encrypted, or packed by an unusual method"
        fault = "is a link" if stat.S_ISLNK(entry.external_attr >> 16) else fault
        if not entry.filename.endswith("/") and (inner := _safe_name(entry.filename, fault, outer, skipped)):
            with damage_explained(outer.expansion.source):
                file = bundle.open(entry)
            yield from members(outer.inner(file), skipped, name / inner)


def _tar_members(outer: Stream, skipped: list[str], name: PurePosixPath) -> Iterator[Member]:
    source, watched = outer.expansion.source, _TarBytes(outer)
    with damage_explained(source):
        bundle = tarfile.open(fileobj=watched, mode="r|", tarinfo=_TarEntry)  # type: ignore[call-overload]  # noqa: SIM115
    while True:
        watched.allowed = _LARGEST_TAR_HEADER_BYTES
        with damage_explained(source):
            if (entry := bundle.next()) is None:
                break
        outer.expansion.add_members(1)
        outer.expansion.foresee(outer.layer + 1, entry.size)
        watched.allowed += entry.size
        member = outer.inner(bundle.extractfile(entry) if entry.isfile() else io.BytesIO())
        fault = "" if entry.isfile() else "is a link or a device"
        if not entry.isdir() and (inner := _safe_name(entry.name, fault, outer, skipped)):
            yield from members(member, skipped, name / inner)
        _finish(member)
    _finish(outer)


def _finish(stream: Stream) -> None:
    for _ in stream.blocks():
        pass


def _safe_name(stated: str, fault: str, outer: Stream, skipped: list[str]) -> PurePosixPath | None:
    """None for a member that is left out. An absolute name is taken as relative, as tar itself does."""
    printable = "".join(one if one.isprintable() and one != ":" else "_" for one in stated[:5000])
    *folders, last = parts = [part for part in re.split(r"[/\\]", printable) if part not in ("", ".")] or ["_"]
    if ".." in parts:
        fault = "leads out of the folder"
    elif len(parts) > _DEEPEST_FOLDER or len(printable.encode()) > 800 or any(len(one.encode()) > 250 for one in parts):
        fault = "has too long a name"
    elif is_litter(last, folder=False) or any(is_litter(one, folder=True) for one in folders):
        return None
    if fault:
        skipped.append(f"{outer.expansion.source}: {stated[:200]!r} {fault}, and was left out. Give the file itself.")
        return None
    return PurePosixPath(*folders, plain_name(last))


class _Rationed:
    """A zip file's directory is read in one piece, and would take ten times its size in memory."""

    def __init__(self, file: IO[bytes], source: object) -> None:
        self._file, self._source = file, source

    def read(self, count: int = -1) -> bytes:
        if count > _LARGEST_ZIP_DIRECTORY_BYTES:
            raise limits.MEMBERS.error(self._source)
        return self._file.read(count)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


class _TarBytes:
    """A tar header is read whole, however long it claims to be."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self.allowed = stream, _LARGEST_TAR_HEADER_BYTES

    def read(self, count: int) -> bytes:
        self.allowed -= count
        if self.allowed < -tarfile.RECORDSIZE:
            raise tarfile.ReadError
        return self._stream.read(count)


class _TarEntry(tarfile.TarInfo):
    @classmethod
    def fromtarfile(cls, bundle: tarfile.TarFile) -> Any:
        """Python would take a damaged or missing header for the end of the file."""
        try:
            return super().fromtarfile(bundle)
        except tarfile.HeaderError as error:
            if isinstance(error, tarfile.EOFHeaderError):  # type: ignore[attr-defined]
                raise
            raise EOFError from None
