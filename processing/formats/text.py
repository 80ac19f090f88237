"""Text files, in whatever encoding and with whatever line ends they were saved."""

import codecs
import re
from pathlib import Path

from processing.errors import FormatError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unreadable(path: Path, error: OSError) -> FormatError:
    if isinstance(error, FileNotFoundError):
        return FormatError(f"{path} does not exist. Check the path.")
    if isinstance(error, IsADirectoryError):
        return FormatError(f"{path} is a folder. Name a file in it.")
    return FormatError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.")


def read_bytes(path: Path, limit: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise unreadable(path, error) from None


def encoding_of(head: bytes) -> str:
    """By the byte-order mark, or by the zero bytes that UTF-16 puts beside ASCII letters."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def decode(content: bytes) -> str:
    """The text, with \\n for line ends.

    A legacy code page cannot be told from the bytes, so its letters outside ASCII become U+FFFD. They do no harm in
    a comment or a place name, and a reader refuses them in a value that it needs.
    """
    text = content.decode(encoding_of(content[:200]), errors="replace").replace("\ufeff", "")
    return re.sub("\r+\n?", "\n", text).rstrip("\x1a") if "\r" in text else text.rstrip("\x1a")


def read_lines(path: Path) -> list[str]:
    return decode(read_bytes(path)).split("\n")
