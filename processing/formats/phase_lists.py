"""The order of phase lines in a bulletin: by distance, then by time, with each station's amplitudes last."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from processing.formats.catalogue import CatalogueEvent, CatalogueMagnitude, Reading


@dataclass(frozen=True)
class PhaseLine:
    """An onset or, if it has a magnitude, the peak that a station's magnitude was measured on."""

    reading: Reading
    magnitude: CatalogueMagnitude | None = None
    station_value: float | None = None


def phase_lines(event: CatalogueEvent) -> list[PhaseLine]:
    first = {one.station.code: one for one in reversed(event.readings)}

    def order(line: PhaseLine) -> tuple:
        code = line.reading.station.code
        distance_km = first[code].distance_km if code in first else None
        return math.inf if distance_km is None else distance_km, code, bool(line.magnitude), line.reading.time

    return sorted([*map(PhaseLine, event.readings), *_peaks(event, first)], key=order)


def _peaks(event: CatalogueEvent, first: dict[str, Reading]) -> Iterator[PhaseLine]:
    for magnitude in event.magnitudes:
        for one in magnitude.station_values:
            peak = Reading(
                id=one.id,
                station=one.station,
                time=one.time,
                phase=magnitude.amplitude_phase,
                amplitude_nm=one.amplitude_nm,
                period_s=one.period_s,
                snr=one.snr,
            )
            if onset := first.get(one.station.code):
                peak = replace(peak, distance_km=onset.distance_km, azimuth_deg=onset.azimuth_deg)
            yield PhaseLine(peak, magnitude, one.value)
