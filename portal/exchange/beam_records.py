"""A formed beam as miniSEED 2 records, whose codes say what it is."""

import re
from collections.abc import Iterable, Iterator

from portal.stations.models import Station
from portal.waveforms.beams import FormedBeam
from processing.formats.sds import pack
from processing.waveforms.trace import Trace

_ORIENTATIONS = {"vertical": "Z", "north": "N", "east": "E", "radial": "R", "transverse": "T"}
_LOCATIONS = {"nm/s": "BM", "counts": "BC"}
_BANDS = ((1000.0, "F"), (250.0, "C"), (80.0, "H"), (10.0, "B"), (1.01, "M"), (0.5, "L"), (0.0, "V"))
_SYNTHETIC_NETWORK, _ANY_NETWORK = "SY", "XX"


def beam_records(station: Station, component: str, parts: Iterable[FormedBeam]) -> Iterator[bytes]:
    """The instrument code X means a derived channel. Masked samples are left out, and so show as gaps."""
    element = station.elements.order_by("-reference", "code").first()
    network = _SYNTHETIC_NETWORK if station.simulated else _fitted(element.network if element else "", 2)
    for part in parts:
        band = next(code for least_hz, code in _BANDS if part.sampling_rate_hz >= least_hz)
        for start_s, samples in part.runs():
            trace = Trace(
                network=network or _ANY_NETWORK,
                site=_fitted(station.code, 5) or "BEAM",
                location=_LOCATIONS[part.unit],
                channel=f"{band}X{_ORIENTATIONS[component]}",
                start_s=start_s,
                sampling_rate_hz=part.sampling_rate_hz,
                samples=samples,
            )
            yield from (record for record, _ in pack(trace))


def _fitted(code: str, length: int) -> str:
    return re.sub("[^A-Z0-9]", "", code.upper())[:length]
