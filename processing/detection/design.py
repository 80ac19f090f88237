"""Designing a beam table from a station's geometry and sampling rate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.detection.beams import Beam, BeamKind
from processing.detection.coverage import cover
from processing.detection.layout import Element, Layout, offsets_of
from processing.detection.presets import preset_for
from processing.waveforms.filters import fit_band
from processing.waveforms.geometry import LARGE_KM, aperture_km, backazimuth_of, separations_km

WORST_LOSS_DB = 2.0
WIDEST_REGIONAL_KM = LARGE_KM

_BANDS_HZ = ((0.6, 1.5), (1.0, 2.0), (1.5, 3.0), (2.0, 4.0), (3.0, 6.0), (4.0, 8.0), (6.0, 12.0), (8.0, 16.0))
_TINY_ARRAY_BAND_HZ = (16.0, 32.0)
_TINY_ARRAY_KM = 1.0
_HORIZONTAL_LOWS_HZ = (1.0, 2.0, 3.0, 6.0)
_MICROSEISM_BELOW_HZ = 2.0
_FEWEST_ELEMENTS = 6
_DENSE_ARRAY_KM = 5.0
_MANY_BEAMS = 100
_NOISE_CORRELATION_KM_HZ = 0.7  # Noise is much the same at elements closer than this, divided by the frequency.
_ROTATION_ERROR_S_PER_KM = 0.06  # 15 degrees at 4 km/s, as with beams every 30 degrees.


@dataclass(frozen=True, kw_only=True)
class Zone:
    """A ring of slowness space. Its waves stay coherent within `wavelengths` of an element, up to `highest_hz`."""

    letter: str
    inner_s_per_km: float
    outer_s_per_km: float
    velocity_km_s: float
    wavelengths: float
    highest_hz: float


TELESEISMIC = Zone(
    letter="T", inner_s_per_km=0.0, outer_s_per_km=0.09, velocity_km_s=12.0, wavelengths=5.0, highest_hz=4.0
)
LARGE_TELESEISMIC = replace(TELESEISMIC, outer_s_per_km=0.1)  # With no regional beams, these reach P at 20 degrees.
REGIONAL_P = Zone(
    letter="P", inner_s_per_km=0.0, outer_s_per_km=0.17, velocity_km_s=8.0, wavelengths=2.0, highest_hz=math.inf
)
REGIONAL_S = Zone(
    letter="S", inner_s_per_km=0.17, outer_s_per_km=0.34, velocity_km_s=4.0, wavelengths=2.0, highest_hz=math.inf
)


def design_beams(layout: Layout, loss_db: float = WORST_LOSS_DB) -> list[Beam]:
    """Beams on which no wave of a zone loses more than `loss_db` to the steering."""
    array_km = aperture_km(offsets_of(layout.elements))
    ladder = (*_BANDS_HZ, _TINY_ARRAY_BAND_HZ) if 0 < array_km <= _TINY_ARRAY_KM else _BANDS_HZ
    bands_hz = [band for wanted in ladder if (band := fit_band(*wanted, layout.sampling_rate_hz))]
    verticals = [element for element in layout.elements if element.vertical]
    horizontals = [element for element in layout.elements if element.horizontal]
    if len(layout.elements) == 1:
        return [beam for band_hz in bands_hz for beam in _site_beams(layout.elements[0], band_hz)]
    regional = array_km <= WIDEST_REGIONAL_KM
    beams = [beam for band_hz in bands_hz for beam in _vertical_beams(verticals, band_hz, regional, loss_db)]
    preset = [
        replace(beam, high_hz=band_hz[1])
        for beam in preset_for(layout)
        if (band_hz := fit_band(beam.low_hz, beam.high_hz, layout.sampling_rate_hz))
    ]
    served = {code for beam in preset if beam.kind.horizontal for code in beam.elements}
    if regional and any(element.code not in served for element in horizontals):
        for band_hz in bands_hz:
            if band_hz[0] in _HORIZONTAL_LOWS_HZ:
                beams += _horizontal_beams(horizontals, band_hz, loss_db)
    return beams + preset


def _site_beams(element: Element, band_hz: tuple[float, float]) -> Iterator[Beam]:
    """One trace cannot be checked by f-k, but the network can weigh what it finds."""
    if element.vertical:
        yield _beam("Z", BeamKind.VERTICAL, band_hz, _coherent_threshold(band_hz))
    if element.horizontal:
        yield _beam("H", BeamKind.INCOHERENT_HORIZONTAL, band_hz, _incoherent_threshold(band_hz, 2))


def _vertical_beams(
    elements: Sequence[Element], band_hz: tuple[float, float], regional: bool, loss_db: float
) -> Iterator[Beam]:
    zones = [TELESEISMIC, REGIONAL_P, REGIONAL_S] if regional else [LARGE_TELESEISMIC]
    subsets = {zone: _subset(elements, band_hz, zone) for zone in zones if band_hz[1] <= zone.highest_hz}
    if band_hz[0] <= 1 and not subsets[zones[0]]:
        subsets[zones[0]] = list(elements)  # However sparse an array is, it gets some beams.
    if regional and subsets.get(TELESEISMIC) == subsets[REGIONAL_P]:
        del subsets[TELESEISMIC]
    for zone, subset in subsets.items():
        if subset:
            ring = zone.inner_s_per_km, zone.outer_s_per_km
            model = _beam(zone.letter, BeamKind.VERTICAL, band_hz, _coherent_threshold(band_hz), subset)
            yield from _steered(model, cover(offsets_of(subset), band_hz, ring, loss_db))
    if regional and band_hz[0] in _HORIZONTAL_LOWS_HZ and (near := _near_enough_to_average(elements, 3)):
        yield _beam("V", BeamKind.INCOHERENT_VERTICAL, band_hz, _incoherent_threshold(band_hz, len(near)), near)


def _horizontal_beams(elements: Sequence[Element], band_hz: tuple[float, float], loss_db: float) -> Iterator[Beam]:
    oriented = [element for element in elements if element.oriented]
    if len(subset := _subset(oriented, band_hz, REGIONAL_S)) >= 3:
        ring = REGIONAL_S.inner_s_per_km, REGIONAL_S.outer_s_per_km
        vectors = cover(offsets_of(subset), band_hz, ring, loss_db, _ROTATION_ERROR_S_PER_KM)
        for letters, kind in (("SR", BeamKind.RADIAL), ("ST", BeamKind.TRANSVERSE)):
            yield from _steered(_beam(letters, kind, band_hz, _coherent_threshold(band_hz), subset), vectors)
    if near := _near_enough_to_average(elements, 1):
        yield _beam("H", BeamKind.INCOHERENT_HORIZONTAL, band_hz, _incoherent_threshold(band_hz, 2 * len(near)), near)


def _subset(elements: Sequence[Element], band_hz: tuple[float, float], zone: Zone) -> list[Element]:
    """The elements near enough for the signal to be alike, and far enough apart for the noise to differ.

    On a small array the radius may double to take in enough elements. If that fails, there are none.
    """
    centre_hz = math.sqrt(band_hz[0] * band_hz[1])
    radius_km = zone.wavelengths * zone.velocity_km_s / centre_hz
    wanted = min(_FEWEST_ELEMENTS, len(elements))
    growths = (1.0, 1.4, 2.0) if aperture_km(offsets_of(elements)) <= _DENSE_ARRAY_KM else (1.0,)
    groups = (_densest(elements, growth * radius_km) for growth in growths)
    near = next((group for group in groups if len(group) >= wanted), [])
    separations = separations_km(offsets_of(near))
    spacing_km = _NOISE_CORRELATION_KM_HZ / centre_hz
    while True:
        kept: list[int] = []
        for number in range(len(near)):
            if (separations[number, kept] >= spacing_km).all():
                kept.append(number)
        if len(kept) >= min(len(near), max(9, 0.6 * len(near))):
            return sorted((near[number] for number in kept), key=lambda element: element.code)
        spacing_km = 0.8 * spacing_km if spacing_km > 0.001 else 0.0


def _densest(elements: Sequence[Element], radius_km: float) -> list[Element]:
    """The most elements within the radius of one of them, from that one outwards."""
    if not elements:
        return []
    offsets_km = offsets_of(elements)
    separations = separations_km(offsets_km)
    counts = (separations <= radius_km).sum(axis=1)
    centre = np.lexsort((np.linalg.norm(offsets_km, axis=1), -counts))[0]
    return [elements[number] for number in np.argsort(separations[centre], kind="stable")[: counts[centre]]]


def _near_enough_to_average(elements: Sequence[Element], fewest: int) -> list[Element]:
    """An S wave crosses these within the STA, so their incoherent beam needs no steering."""
    near = _densest(elements, 0.5 * REGIONAL_S.velocity_km_s)
    return sorted(near, key=lambda element: element.code) if len(near) >= fewest else []


def _coherent_threshold(band_hz: tuple[float, float]) -> float:
    """The STA of noise is steadier in a wider band. On the flank of the microseism every band acts as a narrow one."""
    if band_hz[0] < _MICROSEISM_BELOW_HZ:
        return 4.8 if band_hz[0] <= 1 else 4.4
    return 3.7 if band_hz[1] - band_hz[0] < 3 else 3.5


def _incoherent_threshold(band_hz: tuple[float, float], traces: int) -> float:
    """The threshold falls with the number of traces that have their own noise. All share the microseism."""
    traces = min(traces, 3) if band_hz[0] < _MICROSEISM_BELOW_HZ else traces
    return round(max(2.2, 1 + (_coherent_threshold(band_hz) - 1) / traces**0.3), 1)


def _beam(
    letters: str, kind: BeamKind, band_hz: tuple[float, float], threshold: float, elements: Sequence[Element] = ()
) -> Beam:
    return Beam(
        name=f"{letters}{band_hz[0]:g}-{band_hz[1]:g}",
        kind=kind,
        low_hz=band_hz[0],
        high_hz=band_hz[1],
        order=4 if band_hz[0] < _MICROSEISM_BELOW_HZ else 3,
        threshold=threshold,
        elements=tuple(dict.fromkeys(element.code for element in elements)),
    )


def _steered(model: Beam, vectors: NDArray) -> Iterator[Beam]:
    # Noise passes a threshold T about as often as exp(-T**2 / 1.6), so this keeps a large family's false alarms level.
    threshold = math.sqrt(model.threshold**2 + 1.6 * math.log(max(len(vectors) / _MANY_BEAMS, 1)))
    steerings = sorted(
        (round(float(np.hypot(*vector)), 6), round(backazimuth_of(vector), 2) % 360) for vector in vectors
    )
    for number, (slowness_s_per_km, backazimuth_deg) in enumerate(steerings, start=1):
        yield replace(
            model,
            name=f"{model.name}_{number:03}",
            threshold=round(threshold, 1),
            velocity_km_s=round(1 / slowness_s_per_km, 3) if slowness_s_per_km else None,
            backazimuth_deg=backazimuth_deg if slowness_s_per_km else 0.0,
        )
