"""Writing IMS1.0 bulletins in the short form, as the IDC and the ISC exchange them."""

import textwrap
from collections.abc import Iterable, Iterator

from processing.formats.catalogue import (
    SIMULATED_NOTE,
    CatalogueEvent,
    CatalogueMagnitude,
    CatalogueOrigin,
    at_90,
    degrees,
    s_per_deg,
)
from processing.formats.columns import (
    ascii_text,
    capped,
    columns,
    decimal,
    identifier,
    significant,
    slashed_time,
    turned,
    whole,
)
from processing.formats.event_types import ims_type
from processing.formats.phase_lists import PhaseLine, phase_lines

_ORIGIN_HEADING = (
    "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist  Mdist "
    "Qual   Author      OrigID\n"
)
_MAGNITUDE_HEADING = "Magnitude  Err Nsta Author      OrigID\n"
_PHASE_HEADING = (
    "Sta     Dist  EvAz Phase        Time      TRes  Azim AzRes   Slow   SRes Def   SNR       Amp   Per Qual Magnitude"
    "    ArrID\n"
)
_COMMENT_WIDTH = 100


def ims_lines(events: Iterable[CatalogueEvent], title: str) -> Iterator[str]:
    yield from ims_section(events, title)
    yield "STOP\n"


def ims_section(events: Iterable[CatalogueEvent], title: str) -> Iterator[str]:
    """Without the closing STOP, so that it can be part of a longer message."""
    yield f"DATA_TYPE BULLETIN IMS1.0:short\n{ascii_text(title)}\n"
    for event in events:
        yield "".join(_event(event))


def comment_lines(notes: Iterable[str]) -> Iterator[str]:
    """A # would make a comment a command, such as (#PRIME)."""
    for note in notes:
        yield from (f" ({part})\n" for part in textwrap.wrap(ascii_text(note).replace("#", "No."), _COMMENT_WIDTH))


def quality_code(event: CatalogueEvent, origin: CatalogueOrigin) -> str:
    """The kind of analysis, the method of location and the event type. GSE2.0 has the same."""
    analysis = " " if origin.status == "reference" else "m" if origin.manual else "a"
    method = "g" if origin.ground_truth else {"imported": " ", "correlation": "p"}.get(origin.method, "i")
    return f"{analysis} {method} {ims_type(*event.type_at(origin))}"


def short_id(line: PhaseLine) -> str:
    """Peaks are numbered from 90,000,000, to keep them apart from onsets."""
    return identifier(90_000_000 + line.reading.id % 10**7 if line.magnitude else line.reading.id)


def _event(event: CatalogueEvent) -> Iterator[str]:
    yield columns((1, "Event"), (7, identifier(event.id)), (16, ascii_text(event.label, 65)))
    yield _ORIGIN_HEADING
    origins = event.current_origins
    for origin in reversed(origins):  # A reader that ignores (#PRIME) takes the last.
        yield _origin(event, origin)
        if origin == event.preferred:
            yield " (#PRIME)\n" if len(origins) > 1 else ""
            yield from comment_lines([*([SIMULATED_NOTE] if event.simulated else []), *event.station_notes(5)])
        yield from comment_lines(event.notes(origin))
    if event.magnitudes:
        yield "\n" + _MAGNITUDE_HEADING
        yield from (_magnitude(event, one) for one in event.magnitudes)
    if lines := phase_lines(event):
        yield "\n" + _PHASE_HEADING
        if event.own_origin and event.own_origin != event.preferred:
            yield f" (#OrigID {identifier(event.own_origin.id)})\n"
        yield from map(_phase, lines)
    yield "\n"


def _origin(event: CatalogueEvent, origin: CatalogueOrigin) -> str:
    coverage = event.coverage(origin)
    return columns(
        (1, slashed_time(origin.time, 2)),
        (25, capped(origin.time_uncertainty_s, 5, 2)),
        (31, capped(origin.rms_s, 5, 2)),
        (37, decimal(origin.latitude, 8, 4)),
        (46, decimal(origin.longitude, 9, 4)),
        (56, capped(origin.major_km, 5, _axis_decimals(origin.major_km))),
        (62, capped(origin.minor_km, 5, _axis_decimals(origin.minor_km))),
        (68, whole(turned(origin.major_azimuth_deg, 0, 180), 3)),
        (72, decimal(origin.depth_km, 5, 1)),
        (77, "f" if origin.depth_is_fixed else ""),
        (79, capped(at_90(origin.depth_uncertainty_km), 4, 1)),
        (84, whole(coverage.defining_phases, 4)),
        (89, whole(coverage.defining_stations, 4)),
        (94, whole(origin.azimuthal_gap_deg, 3)),
        (98, decimal(coverage.nearest_deg, 6, 2)),
        (105, decimal(coverage.farthest_deg, 6, 2)),
        (112, quality_code(event, origin)),
        (119, ascii_text(origin.agency, 9)),
        (129, identifier(origin.id)),
    )


def _axis_decimals(length_km: float | None) -> int:
    return 2 if length_km and length_km < 1 else 1


def _magnitude(event: CatalogueEvent, magnitude: CatalogueMagnitude) -> str:
    return columns(
        (1, ascii_text(magnitude.type, 5)),
        (7, decimal(magnitude.value, 4, 1)),
        (12, capped(magnitude.uncertainty, 3, 1)),
        (16, whole(magnitude.station_count, 4)),
        (21, ascii_text(magnitude.agency, 9)),
        (31, identifier(event.listed_origin(magnitude).id)),
    )


def _phase(line: PhaseLine) -> str:
    reading = line.reading
    slowness_residual = s_per_deg(reading.slowness_residual_s_per_km)
    return columns(
        (1, reading.station.code_within(5)),
        (7, decimal(degrees(reading.distance_km), 6, 2)),
        (14, decimal(turned(reading.azimuth_deg, 1), 5, 1)),
        (20, ascii_text(reading.phase, 8)),
        (29, slashed_time(reading.time, 3)[11:]),
        (42, decimal(reading.time_residual_s, 5, 1)),
        (48, decimal(turned(reading.backazimuth_deg, 1), 5, 1)),
        (54, decimal(reading.backazimuth_residual_deg, 5, 1)),
        (60, decimal(s_per_deg(reading.slowness_s_per_km), 6, 2)),
        # ObsPy does not read this field's last column, so that holds a 0 that may be lost.
        (67, (text := decimal(slowness_residual, 5, 1)) + ("0" if text.strip() else "")),
        (74, "".join(flag if used else "_" for flag, used in zip("TAS", reading.defines, strict=True))),
        (78, capped(reading.snr, 5, 1)),
        (84, significant(reading.amplitude_nm, 9, 1)),
        (94, decimal(reading.period_s, 5, 2)),
        (100, "m__" if reading.manual else "a__"),
        (104, ascii_text(line.magnitude.type, 5) if line.magnitude else ""),
        (110, decimal(line.station_value, 4, 1)),
        (115, short_id(line)),
    )
