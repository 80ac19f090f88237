"""What every waveform reader yields.

A reader is a generator that takes a path and a list, to which it adds a message for each part that it leaves out.
It raises FormatError if it can read nothing more. It yields a long run in parts, so that memory stays bounded.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

from processing.formats.site_epochs import has_position, signed_longitude
from processing.waveforms.metadata import Site
from processing.waveforms.trace import Trace

PART_SAMPLES = 1 << 22

# A miniSEED record's offset in its file, its bytes and its number of samples.
PlacedRecord = tuple[int, bytes, int]


@dataclass(frozen=True, kw_only=True)
class Recording:
    """`began_s` is the start of the unbroken run of which the trace is a part. `site` is where the header puts it."""

    trace: Trace
    began_s: float
    site: Site | None = None
    records: Sequence[PlacedRecord] = ()


def header_site(network: str, code: str, latitude: float, longitude: float, elevation_m: float | None) -> Site | None:
    """None for an implausible position.

    Array programs put offsets in km where the coordinates belong. Those of a small array land in the open sea around
    0 N 0 E, where the nearest coast is 4.7 degrees away.
    """
    if not has_position(latitude, longitude) or max(abs(latitude), abs(longitude)) < 4.5:
        return None
    if elevation_m is not None and not -12000 < elevation_m < 9000:
        elevation_m = None
    return Site(
        network=network, code=code, latitude=latitude, longitude=signed_longitude(longitude), elevation_m=elevation_m
    )


def sample_parts(file: BinaryIO, count: int, width: int) -> Iterator[tuple[int, bytes]]:
    """The index of the first sample and the bytes of each part. A file that ends early gives its whole samples."""
    for first in range(0, count, PART_SAMPLES):
        content = file.read(min(PART_SAMPLES, count - first) * width)
        if len(content) < width:
            return
        yield first, content[: len(content) // width * width]
