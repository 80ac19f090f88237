"""The frame of an AutoDRM data message, and its logs."""

import textwrap
from collections.abc import Iterable, Iterator

from processing.formats.columns import ascii_text
from processing.formats.drm_requests import Problem, Request

STOP = "STOP\n"

_WIDTH = 110


def opening(request: Request, message_id: str, agency: str) -> str:
    reference = f"REF_ID {ascii_text(f'{request.id[:80]} {request.source[:80]}')}\n" if request.id else ""
    return f"BEGIN {request.version}\nMSG_TYPE DATA\nMSG_ID {message_id} {agency}\n{reference}"


def log_section(version: str, notes: Iterable[str]) -> Iterator[str]:
    """Each line is indented, so that no reader takes it for a command."""
    if notes := list(dict.fromkeys(notes)):
        yield f"DATA_TYPE LOG {version}\n"
        yield from (_indented(note, " ") for note in notes)


def error_section(version: str, problems: Iterable[Problem]) -> Iterator[str]:
    if problems := list(problems):
        yield f"DATA_TYPE ERROR_LOG {version}\n"
        for problem in problems:
            yield f" Error in line {problem.line.number}: {ascii_text(problem.line.text, _WIDTH)}".rstrip() + "\n"
            yield _indented(problem.cause[:500], "   *** ")


def _indented(text: str, indent: str) -> str:
    return "".join(f"{indent}{line}\n" for line in textwrap.wrap(ascii_text(text), _WIDTH))
