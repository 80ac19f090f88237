"""The horizontal and noise beams of ARCES, NORES and GERES: Schweitzer (1994), table 7.4.1."""

from dataclasses import replace

from processing.detection.beams import Beam, BeamKind
from processing.detection.layout import Layout

_VELOCITY_KM_S = 4.0
_KINDS = {"R": BeamKind.RADIAL, "S": BeamKind.INCOHERENT_HORIZONTAL, "T": BeamKind.TRANSVERSE}

# For each kind, three rows of twelve beams: lower corner, upper corner, order and threshold.
_Rows = dict[str, tuple[tuple[float, float, int, float], ...]]
_NORWEGIAN: _Rows = {
    "R": ((0.7, 2.0, 4, 3.8), (3.5, 5.5, 3, 3.5), (2.0, 4.0, 3, 3.5)),
    "S": ((3.5, 5.5, 3, 3.0), (1.0, 4.0, 3, 3.0), (5.0, 10.0, 3, 3.0)),
    "T": ((0.7, 2.0, 4, 3.8), (3.5, 5.0, 3, 3.5), (2.0, 4.0, 3, 3.5)),
}
_GERMAN: _Rows = {
    "R": ((0.7, 2.0, 4, 3.5), (1.0, 3.0, 4, 3.5), (2.0, 4.0, 3, 3.5)),
    "S": ((0.7, 2.0, 4, 3.0), (1.0, 4.0, 3, 3.0), (6.0, 10.0, 3, 3.0)),
    "T": ((0.7, 2.0, 4, 3.5), (1.0, 3.0, 4, 3.5), (2.0, 4.0, 3, 3.5)),
}


def _horizontal_beams(letter: str, rows: _Rows, elements: tuple[str, ...]) -> tuple[Beam, ...]:
    return tuple(
        Beam(
            name=f"{letter}{kind}{12 * row + turn + 1:02}",
            kind=_KINDS[kind],
            low_hz=low_hz,
            high_hz=high_hz,
            order=order,
            velocity_km_s=_VELOCITY_KM_S,
            backazimuth_deg=30.0 * turn,
            threshold=threshold,
            elements=elements,
        )
        for kind in rows
        for row, (low_hz, high_hz, order, threshold) in enumerate(rows[kind])
        for turn in range(12)
    )


_GLOMMA_RIVER = tuple(
    Beam(
        name=name,
        low_hz=low_hz,
        high_hz=low_hz + 1,
        order=2,
        velocity_km_s=2.8,
        backazimuth_deg=100.0,
        threshold=3.5,
        noise=True,
    )
    for name, low_hz in (("N998", 2.0), ("N999", 3.0))
)

# The table prints C1, but the station files of ARCES have the horizontals at C2. NORES lists both: a beam uses
# those of its elements that have horizontals.
PRESETS = {
    "ARCES": _horizontal_beams("F", _NORWEGIAN, ("ARA0", "ARC2", "ARC4", "ARC7")),
    "NORES": _GLOMMA_RIVER + _horizontal_beams("N", _NORWEGIAN, ("NRA0", "NRC1", "NRC2", "NRC4", "NRC7")),
    "GERES": _horizontal_beams("G", _GERMAN, ("GEA2", "GEC2", "GED1", "GED4", "GED7")),
}


def preset_for(layout: Layout) -> list[Beam]:
    """The published beams that an array can form. It is known by its elements' codes, whatever it is called."""
    codes = {element.code for element in layout.elements}
    oriented = {element.code for element in layout.elements if element.oriented}
    for beams in PRESETS.values():
        sites = set(beams[-1].elements)
        if len(sites & codes) >= 3:
            usable = tuple(sorted(sites & oriented))
            noise = [beam for beam in beams if beam.noise]
            return noise + [replace(beam, elements=usable) for beam in beams if len(usable) >= 3 and not beam.noise]
    return []
