"""Text files, in whatever encoding and with whatever line ends they were saved."""

import codecs
import re
from pathlib import Path

from processing.formats import limits
from processing.formats.bundles import only_content
from processing.formats.opening import streamed

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that are no UTF-8 are first decoded as these surrogates.
_STRAY = range(0xDC80, 0xDD00)
_WESTERN = {code: bytes([code - 0xDC00]).decode("cp1252", "replace") for code in _STRAY}
# The Windows code pages of Europe agree on these signs, and on no letter.
_SIGNS = {
    code: sign if sign in "\xa0°µ±\u2013\u2018\u2019\u201c\u201d" else "\ufffd" for code, sign in _WESTERN.items()
}
# Western words have one or two such letters in a row. Those of other scripts consist of nothing else.
_WESTERN_LETTERS = re.compile(
    "(?<=[A-Za-z0-9])[\udc80-\udcff]{1,2}(?![\udc80-\udcff])|(?<![\udc80-\udcff])[\udc80-\udcff]{1,2}(?=[A-Za-z])"
)


def read_content(path: Path, limit: limits.Limit = limits.TEXT_BYTES) -> bytes:
    """All of a file, which may be compressed, or alone in a zip or tar file."""
    with streamed(path, limit) as stream:
        return only_content(stream, limit)


def encoding_of(head: bytes) -> str:
    """By the byte-order mark, or by the zero bytes that UTF-16 puts beside ASCII letters."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def is_legacy(content: bytes) -> bool:
    """Whether it has bytes of a code page."""
    if content.isascii() or encoding_of(content[:200]) != "utf-8":
        return False
    try:
        content.decode()
    except UnicodeDecodeError:
        return True
    return False


def decode(content: bytes, western: bool = False) -> str:
    """The text, with \\n for line ends.

    A legacy code page cannot be told from the bytes, so its letters outside ASCII become U+FFFD. They do no harm in
    a comment or a place name, and a reader refuses them in a value that it needs. With `western`, those that look
    like Windows-1252 are read as that, and the caller must say so.
    """
    if is_legacy(content):
        text = content.decode(errors="surrogateescape")
        text = _WESTERN_LETTERS.sub(lambda run: run[0].translate(_WESTERN), text) if western else text
        text = text.translate(_SIGNS)
    else:
        text = content.decode(encoding_of(content[:200]), errors="replace")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a")


def split_lines(text: str, source: object, limit: limits.Limit = limits.TEXT_LINES) -> list[str]:
    limit.check(text.count("\n"), source)
    lines = text.split("\n")
    if (longest := max(map(len, lines))) > limits.LINE_LENGTH.most:
        raise limits.LINE_LENGTH.error(f"{source}, line {[*map(len, lines)].index(longest) + 1}")
    return lines


def read_lines(path: Path) -> list[str]:
    return split_lines(decode(read_content(path)), path)
