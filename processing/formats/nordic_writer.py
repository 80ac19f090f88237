"""Writing Nordic bulletins, with the phase lines of the original layout, which every version of SEISAN reads.

Residuals can only belong to an event's first origin. So ours goes first, even where another agency's is preferred.
"""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from processing.formats.catalogue import SIMULATED_NOTE, CatalogueEvent, CatalogueMagnitude, CatalogueOrigin
from processing.formats.columns import ascii_text, capped, columns, decimal, rounded, significant, turned, whole
from processing.formats.event_types import nordic_type
from processing.formats.phase_lists import PhaseLine, phase_lines

_WIDTH = 80
_PHASE_HEADING = " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7\n"
_MAGNITUDE_LETTERS = {
    "ML": "L",
    "mb": "b",
    "mB": "B",
    "Ms": "s",
    "Mw": "W",
    "MbLg": "G",
    "Mc": "C",
    "Md": "C",
    "MN": "N",
}
_COMPONENT_LETTERS = {"vertical": "Z", "radial": "R", "transverse": "T"}
_LOCAL_KM, _REGIONAL_KM = 1500.0, 3000.0
_FASTEST_KM_S = 999.0


def nordic_lines(events: Iterable[CatalogueEvent], written: datetime) -> Iterator[str]:
    for event in events:
        yield "".join(_event(event, written))


def _event(event: CatalogueEvent, written: datetime) -> Iterator[str]:
    main = event.own_origin or event.preferred
    time = rounded(main.time, 3)
    lines = phase_lines(event)
    yield from _origin(event, main, lines)
    yield _precise_origin(main)
    yield _errors(main)
    for origin in event.current_origins:
        if origin != main:
            yield from _origin(event, origin, lines)
    notes = [event.label, f"Event {event.id}", SIMULATED_NOTE if event.simulated else "", *event.notes(main)]
    if main != event.preferred:
        notes.append(f"The origin of {event.preferred.agency or 'another agency'} is preferred")
    day = time.replace(hour=0, minute=0, second=0, microsecond=0)
    # A phase's hour counts from the origin's midnight, and runs up to 47.
    untimely = [one for one in lines if (rounded(one.reading.time, 2) - day).days not in (0, 1)]
    notes += [f"{one.reading.station.code} {one.reading.phase} at {one.reading.time:%F %T}" for one in untimely]
    for note in [*notes, *event.station_notes(5)]:
        yield from (columns((2, part), (_WIDTH, "3")) for part in textwrap.wrap(ascii_text(note), _WIDTH - 2))
    yield columns(
        (2, f"ACTION:NEW {rounded(main.created or written, 0):%y-%m-%d %H:%M}"),
        (28, f"OP:{ascii_text(main.author, 4)}"),
        (36, "STATUS:"),
        (58, f"ID:{time.year:04d}{time:%m%d%H%M%S}"),
        (_WIDTH, "I"),
    )
    yield _PHASE_HEADING
    yield from (_phase(one, day) for one in lines if one not in untimely)
    yield columns(width=_WIDTH)


def _origin(event: CatalogueEvent, origin: CatalogueOrigin, lines: Sequence[PhaseLine]) -> Iterator[str]:
    """A line holds three magnitudes. Any others follow on lines that repeat the time and the agency."""
    main = event.own_origin or event.preferred
    magnitudes = [
        one
        for one in event.magnitudes
        if one.type in _MAGNITUDE_LETTERS and (main if one.own else event.listed_origin(one)) == origin
    ]
    # Tenths are cut, not rounded, to keep this line on the same day as the precise one that phases are dated by.
    time = rounded(origin.time, 3)
    event_type = nordic_type(*event.type_at(origin))
    start = f"{_minute(time)} {time.second:2d}.{time.microsecond // 100_000} {_range_letter(lines)}{event_type}"
    agency = (46, _agency(origin.agency))
    yield columns(
        (1, start),
        (24, decimal(origin.latitude, 7, 3)),
        (31, decimal(origin.longitude, 8, 3)),
        (39, decimal(origin.depth_km, 5, 1)),
        (44, "F" if origin.depth_is_fixed else ""),
        agency,
        (49, whole(event.coverage(origin).defining_stations, 3)),
        (52, capped(origin.rms_s, 4, 1)),
        (56, _magnitudes(magnitudes[:3])),
        (_WIDTH, "1"),
    )
    for first in range(3, len(magnitudes), 3):
        yield columns((1, start), agency, (56, _magnitudes(magnitudes[first : first + 3])), (_WIDTH, "1"))


def _range_letter(lines: Sequence[PhaseLine]) -> str:
    """Local, regional or distant. SEISAN chooses its travel times and magnitude scales by this."""
    nearest_km = min((one.reading.distance_km for one in lines if one.reading.distance_km is not None), default=None)
    if nearest_km is None:
        return "D" if any(one.magnitude and one.magnitude.type != "ML" for one in lines) else "L"
    return "L" if nearest_km <= _LOCAL_KM else "R" if nearest_km <= _REGIONAL_KM else "D"


def _magnitudes(magnitudes: Sequence[CatalogueMagnitude]) -> str:
    return "".join(
        f"{decimal(one.value, 4, 1)}{_MAGNITUDE_LETTERS[one.type]}{_agency(one.agency)}" for one in magnitudes
    )


def _precise_origin(origin: CatalogueOrigin) -> str:
    time = rounded(origin.time, 3)
    return columns(
        (1, _minute(time)),
        (17, _seconds(time, 3)),
        (24, decimal(origin.latitude, 9, 5)),
        (34, decimal(origin.longitude, 10, 5)),
        (45, decimal(origin.depth_km, 8, 3)),
        (54, capped(origin.rms_s, 6, 3)),
        (61, _agency(origin.agency)),
        (_WIDTH, "H"),
    )


def _errors(origin: CatalogueOrigin) -> str:
    """The ellipse becomes its reach to the north and to the east, and their covariance."""
    north_km = east_km = covariance = None
    if origin.major_km is not None and origin.minor_km is not None and math.isfinite(origin.major_km + origin.minor_km):
        angle = math.radians(origin.major_azimuth_deg or 0.0)
        north_km = math.hypot(origin.major_km * math.cos(angle), origin.minor_km * math.sin(angle))
        east_km = math.hypot(origin.major_km * math.sin(angle), origin.minor_km * math.cos(angle))
        covariance = (origin.major_km**2 - origin.minor_km**2) * math.sin(angle) * math.cos(angle)
    known = (north_km, origin.azimuthal_gap_deg, origin.time_uncertainty_s, origin.depth_uncertainty_km)
    if all(value is None for value in known):
        return ""
    return columns(
        (2, f"GAP={whole(origin.azimuthal_gap_deg, 3)}"),
        (15, capped(origin.time_uncertainty_s, 6, 2)),
        (25, capped(north_km, 6, 2)),
        (33, capped(east_km, 6, 2)),
        (39, capped(origin.depth_uncertainty_km, 5, 1)),
        (44, "" if covariance is None else f"{covariance:z12.4E}"),
        (_WIDTH, "E"),
    )


def _phase(line: PhaseLine, day: datetime) -> str:
    reading = line.reading
    time, phase = rounded(reading.time, 2), ascii_text(reading.phase, 8)
    weight = " " if reading.defining or line.magnitude else "4"
    # A long name takes the columns of the weight and of the automatic flag, and the weight moves to the front.
    name = f"  {phase:4}{weight}{' ' if reading.manual else 'A'}" if len(phase) <= 4 else f"{weight} {phase}"
    slowness = reading.slowness_s_per_km
    return columns(
        (2, reading.station.code_within(5)),
        (8, _COMPONENT_LETTERS.get(reading.component, "")),
        (9, name),
        (19, f"{time.hour + 24 * (time - day).days:2d}{time.minute:2d}{_seconds(time, 2)}"),
        # SEISAN and ObsPy take a line with an amplitude for a magnitude's, so onsets go without theirs.
        (34, _amplitude(reading.amplitude_nm) if line.magnitude else ""),
        (42, decimal(reading.period_s, 4, 2) if line.magnitude else ""),
        (47, decimal(turned(reading.backazimuth_deg, 1), 5, 1)),
        (53, decimal(None if slowness is None else 1 / max(slowness, 1 / _FASTEST_KM_S), 4, 2)),
        (61, whole(reading.backazimuth_residual_deg, 3)),
        (64, decimal(reading.time_residual_s, 5, 2)),
        (69, "" if line.magnitude else "10" if reading.defining else " 0"),
        (71, _distance(reading.distance_km)),
        (77, whole(turned(reading.azimuth_deg, 0), 3)),
        width=_WIDTH,
    )


def _amplitude(amplitude_nm: float | None) -> str:
    text = significant(amplitude_nm, 7, 1)
    return text if text.strip() or not amplitude_nm else f"{amplitude_nm:.2E}".replace("E+0", "E").replace("+", "")


def _distance(distance_km: float | None) -> str:
    """The field is F5.0, so a whole number needs no point."""
    return decimal(distance_km, 5, 1) if distance_km is None or distance_km < 999.95 else whole(distance_km, 5)


def _minute(time: datetime) -> str:
    return f" {time.year:4d} {time.month:2d}{time.day:2d} {time.hour:02d}{time.minute:02d}"


def _seconds(time: datetime, decimals: int) -> str:
    return decimal(time.second + time.microsecond / 1e6, 6, decimals)


def _agency(name: str) -> str:
    return ascii_text(name, 3).ljust(3)
