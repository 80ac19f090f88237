"""The station headers of a SEED volume, be it dataless or full. ObsPy parses them."""

import io
import re
import warnings
from dataclasses import replace
from pathlib import Path

from processing.errors import FormatError
from processing.formats import limits
from processing.formats.obspy_objects import metadata_from_inventory
from processing.formats.opening import Stream, streamed
from processing.waveforms.metadata import StationMetadata

# Records are multiples of 256 bytes. Those with samples have a quality letter where the others have V, A, S or T.
_STEP_BYTES = 256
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
    from obspy.io.xseed.core import _read_seed  # Slow to import. Unlike `read_inventory`, it guesses no format.

    with streamed(path) as stream:
        content, _ = seed_headers(stream)
    try:
        with warnings.catch_warnings(action="ignore"):
            metadata = metadata_from_inventory(_read_seed(io.BytesIO(content)))
    except Exception:  # What ObsPy raises for a damaged volume is of no one kind.
        raise FormatError(f"{path} has damaged SEED station headers. Copy it again, or give StationXML.") from None
    skipped += [note.replace("The inventory", str(path)) for note in metadata.notes]
    return replace(metadata, notes=())
