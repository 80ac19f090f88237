"""The band and the elements that a station's page shows in slowness space."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from portal.stations.models import Element
from portal.stations.slowness_figures import band_name, beam_figure, response_figure
from processing.detection.beams import Beam
from processing.waveforms.geometry import aperture_km

Band = tuple[float, float]

_USUAL_BAND_HZ = (2.0, 4.0)
_LOWEST_HZ, _HIGHEST_HZ = 0.001, 1000.0
_NUMBER = r"(\d*[.,]?\d+)"


@dataclass(frozen=True, kw_only=True)
class Family:
    """The beams of one band and kind. A table can have thousands of beams, but only a few of these."""

    band: str
    kind: str
    noise: bool
    count: int
    slowest_km_s: float | None
    thresholds: tuple[float, float]


def families(beams: Sequence[Beam]) -> list[Family]:
    groups = defaultdict(list)
    for beam in beams:
        groups[beam.low_hz, beam.high_hz, beam.kind, beam.noise].append(beam)
    return [
        Family(
            band=band_name(low_hz, high_hz),
            kind=kind,
            noise=noise,
            count=len(members),
            slowest_km_s=min((one.velocity_km_s for one in members if one.velocity_km_s), default=None),
            thresholds=(min(one.threshold for one in members), max(one.threshold for one in members)),
        )
        for (low_hz, high_hz, kind, noise), members in sorted(groups.items())
    ]


def band_view(
    beams: Sequence[Beam], elements: Sequence[Element], offsets_km: NDArray, query: Mapping[str, Any]
) -> dict[str, Any]:
    """`band` is LOW-HIGH in Hz, of the table or not. `like` names a beam, whose elements alone make the response."""
    bands = {band_name(*band): band for band in sorted({(beam.low_hz, beam.high_hz) for beam in beams})}
    asked = str(query.get("band", "")).strip()
    typed = bands.get(asked) or _parse_band(asked)
    band_hz = typed or _usual_band(beams)
    in_band = [beam for beam in beams if (beam.low_hz, beam.high_hz) == band_hz]
    subsets = _subsets(in_band, {element.code for element in elements})
    like = next((beam for beam in in_band if beam.name == query.get("like")), None)
    chosen = like.elements if like else ()
    used_km = offsets_km[[not chosen or element.code in chosen for element in elements]]
    return {
        "band": band_name(*band_hz),
        "bands": list(bands),
        "bad_band": asked if asked and not typed else None,
        "subsets": subsets,
        "like": like,
        "chosen": chosen,
        "response": response_figure(used_km, *band_hz) if aperture_km(used_km) > 0 else None,
        "steering": beam_figure(in_band) if in_band else None,
    }


def _parse_band(text: str) -> Band | None:
    if match := re.fullmatch(rf"{_NUMBER}(?:\s*(?:-|\u2013|to)\s*{_NUMBER})?\s*(?:Hz)?", text[:40], re.IGNORECASE):
        low_hz, high_hz = (float((part or match[1]).replace(",", ".")) for part in match.groups())
        if _LOWEST_HZ <= low_hz <= high_hz <= _HIGHEST_HZ:
            return low_hz, high_hz
    return None


def _usual_band(beams: Sequence[Beam]) -> Band:
    """Of the bands with steered beams, the one nearest to that in which most regional events are seen."""
    steered = sorted({(beam.low_hz, beam.high_hz) for beam in beams if beam.velocity_km_s})
    return min(
        steered or [_USUAL_BAND_HZ],
        key=lambda band: sum(abs(math.log(one / other)) for one, other in zip(band, _USUAL_BAND_HZ, strict=True)),
    )


def _subsets(beams: Sequence[Beam], codes: set[str]) -> list[Beam]:
    """The first coherent beam on each part of the array."""
    found: dict[frozenset[str], Beam] = {}
    for beam in beams:
        if beam.kind.coherent and 1 < len(used := frozenset(codes.intersection(beam.elements))) < len(codes):
            found.setdefault(used, beam)
    return list(found.values())[:8]
