"""Writing GSE2.0 bulletins, for the AutoDRM requests that ask for one.

Their phase lines cannot name an origin, so each event has only the one that its residuals belong to.
"""

from collections.abc import Iterable, Iterator

from processing.formats.catalogue import CatalogueEvent, at_90, degrees, s_per_deg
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
from processing.formats.ims_writer import quality_code, short_id
from processing.formats.phase_lists import PhaseLine, phase_lines

_ORIGIN_HEADING = (
    "   Date       Time       Latitude Longitude    Depth    Ndef Nsta Gap    Mag1  N    Mag2  N    Mag3  N  Author"
    "          ID\n"
    "       rms   OT_Error      Smajor Sminor Az        Err   mdist  Mdist     Err        Err        Err     Quality\n"
)
PHASE_HEADING = (
    "Sta    Dist   EvAz     Phase       Date      Time     TRes  Azim  AzRes  Slow  SRes Def  SNR        Amp   Per"
    "   Mag1   Mag2 Arr ID\n"
)
_MAGNITUDE_COLUMNS = (72, 83, 94)


def gse2_section(events: Iterable[CatalogueEvent], title: str) -> Iterator[str]:
    yield f"DATA_TYPE BULLETIN GSE2.0\n{ascii_text(title)}\n"
    for event in events:
        yield "".join(
            [
                f"EVENT {identifier(event.id).strip()}\n{_ORIGIN_HEADING}\n",
                *_origin(event),
                f"\n{ascii_text(event.label, 100) or 'Unknown region'}\n{PHASE_HEADING}",
                *map(phase_line, phase_lines(event)),
                "\n\n",
            ]
        )


def _origin(event: CatalogueEvent) -> Iterator[str]:
    origin = event.own_origin or event.preferred
    coverage = event.coverage(origin)
    # A longer type, such as mbtmp, would pass for another if it were cut.
    fitting = [one for one in event.magnitudes if (one.own or one.origin_id == origin.id) and len(one.type) <= 2]
    magnitudes = list(zip(_MAGNITUDE_COLUMNS, fitting, strict=False))
    yield columns(
        (1, slashed_time(origin.time, 1)),
        (26, decimal(origin.latitude, 8, 4)),
        (35, decimal(origin.longitude, 9, 4)),
        (48, decimal(origin.depth_km, 5, 1)),
        (54, "f" if origin.depth_is_fixed else ""),
        (57, whole(coverage.defining_phases, 4)),
        (62, whole(coverage.defining_stations, 4)),
        (67, whole(origin.azimuthal_gap_deg, 3)),
        *(
            (at, f"{ascii_text(one.type, 2):2}{decimal(one.value, 4, 1)} {whole(one.station_count, 2)}")
            for at, one in magnitudes
        ),
        (105, ascii_text(origin.agency, 8)),
        (115, identifier(origin.id)),
    )
    yield columns(
        (6, capped(origin.rms_s, 5, 2)),
        (14, _error(capped(origin.time_uncertainty_s, 6, 2))),
        (26, capped(origin.major_km, 6, 1)),
        (33, capped(origin.minor_km, 6, 1)),
        (41, whole(turned(origin.major_azimuth_deg, 0, 180), 3)),
        (48, _error(capped(at_90(origin.depth_uncertainty_km), 5, 1))),
        (57, decimal(coverage.nearest_deg, 6, 2)),
        (64, decimal(coverage.farthest_deg, 6, 2)),
        *((at + 1, _error(capped(one.uncertainty, 3, 1))) for at, one in magnitudes),
        (105, quality_code(event, origin)),
    )


def _error(text: str) -> str:
    return f"+-{text}" if text.strip() else ""


def phase_line(line: PhaseLine) -> str:
    reading = line.reading
    return columns(
        (1, reading.station.code_within(5)),
        (7, decimal(degrees(reading.distance_km), 6, 2)),
        (14, decimal(turned(reading.azimuth_deg, 1), 5, 1)),
        (20, "m" if reading.manual else "a"),
        (24, ascii_text(reading.phase, 7)),
        (32, slashed_time(reading.time, 1)),
        (54, decimal(reading.time_residual_s, 5, 1)),
        (60, decimal(turned(reading.backazimuth_deg, 1), 5, 1)),
        (66, decimal(reading.backazimuth_residual_deg, 6, 1)),
        (73, decimal(s_per_deg(reading.slowness_s_per_km), 5, 1)),
        (79, decimal(s_per_deg(reading.slowness_residual_s_per_km), 5, 1)),
        (85, "".join(flag if used else " " for flag, used in zip("TAS", reading.defines, strict=True))),
        (89, capped(reading.snr, 5, 1)),
        (95, significant(reading.amplitude_nm, 9, 1)),
        (105, decimal(reading.period_s, 5, 2)),
        (111, ascii_text(line.magnitude.type, 2) if line.magnitude else ""),
        (113, decimal(line.station_value, 4, 1)),
        (125, short_id(line)),
    )
