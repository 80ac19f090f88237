"""Opening a user's file. One that is compressed with gzip, bzip2 or xz reads as what it holds."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

from processing.errors import FormatError
from processing.formats import limits

HEAD_BYTES = 1 << 15
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")

_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
# ValueError and the like come from the fields of a damaged header, and MemoryError from a false size in one.
_DAMAGE = (
    EOFError, OSError, ValueError, IndexError, OverflowError, MemoryError, RuntimeError, zlib.error, lzma.LZMAError,
    tarfile.TarError, zipfile.BadZipFile,
)  # fmt: skip
_IN_MEMORY_BYTES = 1 << 24


class Expansion:
    """What has come out of one packed file so far, at each layer of packing."""

    def __init__(self, source: object, packed_bytes: int) -> None:
        self.source, self._packed_bytes = source, packed_bytes
        self._bytes, self._members = Counter[int](), 0

    def foresee(self, layer: int, count: int) -> None:
        total = self._bytes[layer] + count
        if total > limits.ALWAYS_UNPACKED_BYTES:
            limits.EXPANSION.check(total / max(self._packed_bytes, 1), self.source)
            limits.UNPACKED_BYTES.check(total, self.source)

    def add_bytes(self, layer: int, count: int) -> None:
        self.foresee(layer, count)
        self._bytes[layer] += count

    def add_members(self, count: int) -> None:
        self._members += count
        limits.MEMBERS.check(self._members, self.source)


class Stream:
    """Bytes that can be read once, with their `head` at hand. Damage and excess raise FormatError."""

    def __init__(self, file: IO[bytes], expansion: Expansion, layer: int = 0) -> None:
        limits.NESTING.check(layer, expansion.source)
        self.file, self.expansion, self.layer = file, expansion, layer
        self.head = self._next(HEAD_BYTES)
        self._unread = io.BytesIO(self.head)

    def read(self, count: int, /) -> bytes:
        start = self._unread.read(count)
        return start + self._next(count - len(start)) if len(start) < count else start

    def blocks(self) -> Iterator[bytes]:
        return iter(lambda: self.read(1 << 20), b"")

    def whole(self, limit: limits.Limit) -> bytes:
        content = io.BytesIO()
        for block in self.blocks():
            limit.check(content.tell() + len(block), self.expansion.source)
            content.write(block)
        return content.getvalue()

    def inner(self, file: IO[bytes]) -> "Stream":
        return Stream(file, self.expansion, self.layer + 1)

    def decompressed(self) -> "Stream":
        opener = _opener(self.head)
        return self.inner(opener(self)).decompressed() if opener else self

    @contextmanager
    def seekable(self) -> Iterator[BinaryIO]:
        """From its start. What is packed is first unpacked to its end, where its checksum stands."""
        if not self.layer:
            self.file.seek(0)
            yield cast(BinaryIO, self.file)
            return
        with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
            for block in self.blocks():
                file.write(block)  # Unlike `writelines`, this moves to the disk in time.
            file.seek(0)
            yield cast(BinaryIO, file)

    def _next(self, count: int) -> bytes:
        if not self.layer:
            return self.file.read(count)
        with damage_explained(self.expansion.source):
            block = self.file.read(count)
        self.expansion.add_bytes(self.layer, len(block))
        return block


def unreadable(path: Path, error: OSError) -> FormatError:
    if isinstance(error, FileNotFoundError):
        return FormatError(f"{path} does not exist. Check the path.")
    if isinstance(error, IsADirectoryError):
        return FormatError(f"{path} is a folder. Name a file in it.")
    if isinstance(error, PermissionError):
        return FormatError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.")
    return FormatError(f"{path} cannot be read: {error.strerror}. Check the path, and that TMPDIR has room to unpack.")


@contextmanager
def damage_explained(source: object) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise FormatError(f"{source} is packed, but damaged or cut short. Copy it again.") from None


@contextmanager
def streamed(path: Path, limit: limits.Limit | None = None) -> Iterator[Stream]:
    """Decompressed as it is read. An OSError within the block is taken to concern this file."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if limit:
                limit.check(size, path)
            yield Stream(file, Expansion(path, size)).decompressed()
    except OSError as error:
        raise unreadable(path, error) from None


def streamed_upload(content: bytes, source: str) -> Stream:
    return Stream(io.BytesIO(content), Expansion(source, len(content))).decompressed()


@contextmanager
def opened(path: Path, limit: limits.Limit) -> Iterator[BinaryIO]:
    with streamed(path, limit) as stream, stream.seekable() as file:
        limit.check(file.seek(0, os.SEEK_END), path)
        file.seek(0)
        yield file


def read_head(path: Path) -> bytes:
    with streamed(path) as stream:
        return stream.head


def is_compressed(path: Path) -> bool:
    with path.open("rb") as file:
        return _opener(file.read(10)) is not None


def plain_name(name: str) -> str:
    """stations.csv for stations.csv.gz."""
    stem, dot, suffix = name.rpartition(".")
    return stem if stem.strip(".") and f"{dot}{suffix}".lower() in COMPRESSED_SUFFIXES else name


def plain_or_compressed(path: Path) -> Path | None:
    """The file with this name, or else its compressed form."""
    choices = (f"{path}{suffix}" for suffix in ("", *COMPRESSED_SUFFIXES))
    return next(map(Path, filter(os.path.isfile, choices)), None)


def _opener(head: bytes) -> Callable[[Any], Any] | None:
    return next((opener for start, opener in _OPENERS.items() if re.match(start, head)), None)
