"""The station headers of a SEED volume, be it dataless or full. ObsPy parses them."""

import io
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from processing.errors import FormatError
from processing.formats import limits
from processing.formats.obspy_objects import metadata_from_inventory
from processing.formats.opening import Stream, streamed
from processing.waveforms.metadata import StationMetadata

# Records are multiples of 256 bytes. Those with samples have a quality letter where the others have V, A, S or T.
_STEP_BYTES = 256
_SHORTEST_BLOCKETTE_BYTES = 12
_DATA_RECORD = re.compile(rb"[\d \0]{6}[DRQM][ \0].{12}(?:[\x07\x08].[\0\x01].|.[\x07\x08].[\0\x01])", re.DOTALL)


def seed_headers(stream: Stream) -> tuple[bytes, bool]:
    """What stands before the first data record, and whether there is one."""
    content = bytearray()
    for block in stream.blocks():
        for at in range(0, len(block), _STEP_BYTES):
            if _DATA_RECORD.match(block, at):
                return bytes(content + block[:at]), True
        content += block
        limits.SEED_HEADER_BYTES.check(len(content), stream.expansion.source)
    return bytes(content), False


def read_dataless(path: Path, skipped: list[str]) -> StationMetadata:
    # Slow to import. Unlike `read_inventory`, these guess no format.
    from obspy.io.xseed import Parser
    from obspy.io.xseed.core import _parse_to_inventory_object

    with streamed(path) as stream:
        content, _ = seed_headers(stream)
    if len(content) % _STEP_BYTES and not content.endswith(b"\n"):  # An editor drops the padding, and ends the line.
        raise FormatError(f"{path} ends inside a SEED record. Copy it again.")
    parser = Parser()
    parser.blockettes = _Blockettes(len(content) // _SHORTEST_BLOCKETTE_BYTES)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            parser.read(io.BytesIO(content))
            metadata = metadata_from_inventory(_parse_to_inventory_object(parser, skip_invalid_responses=True))
    except Exception:  # What ObsPy raises for a damaged volume is of no one kind.
        raise FormatError(f"{path} has damaged SEED station headers. Copy it again, or give StationXML.") from None
    skipped += [note.replace("The inventory", str(path)) for note in metadata.notes]
    invalid = sum("Failed to calculate response" in str(one.message) for one in caught or ())
    note = f"{path}: the response is invalid in {invalid:,} of its channel epochs, which give no amplitudes."
    return replace(metadata, notes=(note,) if invalid else ())


class _Blockettes(dict[int, list[Any]]):
    """ObsPy would read a blockette of length 0 again and again, until the memory is full."""

    def __init__(self, most: int) -> None:
        self._left = most

    def setdefault(self, kind: int, default: list[Any], /) -> list[Any]:
        if (left := self._left - 1) < 0:
            raise ValueError
        self._left = left
        return super().setdefault(kind, default)
