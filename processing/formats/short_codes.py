"""Station codes for formats that have room for only a few characters."""

import re
from collections.abc import Mapping

from processing.formats.columns import ascii_text

_SHORT_CODE_WIDTH = 5
# A reader would take a line that starts with one of these words for a command.
_PLAIN_CODE = re.compile(r"(?!STOP|EVENT|BEGIN)[A-Z0-9][A-Z0-9_-]*", re.IGNORECASE | re.ASCII)


def short_codes(stand_ins: Mapping[str, str], reserved: frozenset[str] = frozenset()) -> dict[str, str]:
    """A distinct code of up to five plain characters for each key.

    That is the key itself if it fits, else its stand-in, and else its start, numbered to keep clear of `reserved`.
    """
    found = {code: code for code in stand_ins if fits(code, _SHORT_CODE_WIDTH)}
    taken = set(found)
    for code, stand_in in stand_ins.items():
        if code in found:
            continue
        stem = re.sub(r"[^A-Z0-9]", "", ascii_text(code).upper())
        stem = stem if _PLAIN_CODE.fullmatch(stem) else f"X{stem}"
        short, number = stand_in, 0
        while not fits(short, _SHORT_CODE_WIDTH) or short in taken or (number and short in reserved):
            tail = str(number or "")
            short, number = stem[: _SHORT_CODE_WIDTH - len(tail)] + tail, number + 1
        taken.add(found.setdefault(code, short))
    return found


def fits(code: str, width: int) -> bool:
    return len(code) <= width and bool(_PLAIN_CODE.fullmatch(code))
