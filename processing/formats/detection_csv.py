"""Another system's detections, as a table."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from processing.attributes.phase_class import PhaseClass, PhaseLimits, classify_slowness
from processing.detection.result import Detection
from processing.errors import FormatError
from processing.formats.bundles import is_bundle, is_prose, is_zip, unpacked
from processing.formats.finding import check_is_no_device, files_in, holds
from processing.formats.opening import Stream
from processing.formats.rows import Row
from processing.formats.sniffing import workbook_heads
from processing.formats.speed_cells import SPEED_COLUMNS, check_speed_unit, velocity_km_s
from processing.formats.tables import header_columns, read_table, sheet_heads

DETECTOR = "imported"

_POSITIVE = (
    "snr", "amplitude_nm", "period_s", "time_uncertainty_s", "backazimuth_uncertainty_deg",
    "slowness_uncertainty_s_per_km",
)  # fmt: skip
_REQUIRED = ("station", "time")
_OPTIONAL = ("date", "backazimuth_deg", *SPEED_COLUMNS, "phase", *_POSITIVE)
_SYNONYMS = {
    "station": ("array",),
    "time": ("pick_time", "epoch", "epoch_time", "utc"),
    "backazimuth_deg": ("azimuth", "azi", "az"),
    "period_s": ("period", "per"),
}
_RESEMBLING = {"backazimuth_deg": ("back", "baz", "azim"), "snr": ("snr",), "amplitude_nm": ("amp",)}


@dataclass(frozen=True, kw_only=True)
class ListedDetection:
    station: str
    line: int
    detection: Detection


@dataclass(frozen=True, kw_only=True)
class DetectionFile:
    source: str
    listed: list[ListedDetection]
    warnings: list[str]


def read_detection_files(paths: Iterable[Path], problems: list[str]) -> Iterator[DetectionFile]:
    """Each sound list among these files, folders and bundles. `problems` is complete after the last."""
    for path in paths:
        try:
            check_is_no_device(path)
            if os.path.isdir(path):  # noqa: PTH112  # Path.is_dir raises where access is denied.
                inside = [
                    one for one in files_in(path, problems) if not is_prose(one) and holds(one, _is_list, problems)
                ]
                problems += [] if inside else [f"{path} holds no table with station and time. Check the path."]
                yield from read_detection_files(inside, problems)
            elif is_bundle(path):
                with unpacked(path, problems) as bundle:
                    for one in read_detection_files(bundle.inputs, problems):
                        warnings = [*map(bundle.named, one.warnings)]
                        yield DetectionFile(source=bundle.named(one.source), listed=one.listed, warnings=warnings)
            else:
                listed, warnings = read_detections(path)
                yield DetectionFile(source=str(path), listed=listed, warnings=warnings)
        except FormatError as error:
            problems.append(str(error))


def read_detections(path: Path) -> tuple[list[ListedDetection], list[str]]:
    """All rows, and warnings for the user. Raises FormatError if any row is bad."""
    table = read_table(path, _REQUIRED, _OPTIONAL, _SYNONYMS)
    check_speed_unit(table, path)
    listed = table.convert(_listed)
    warnings = table.warnings + [
        f"{path}: the column {title!r} was not read. If it is meant to be, call it {name}."
        for title in table.other_columns
        for name, starts in _RESEMBLING.items()
        if title.lower().startswith(starts) and name not in table.columns
    ]
    if len(listed) > 2 and not any(one.detection.time_s % 60 for one in listed):
        warnings.append(f"{path}: no time has seconds. A spreadsheet may have cut them off; if so, import its .xlsx.")
    return listed, warnings


def _is_list(stream: Stream) -> bool:
    heads = workbook_heads(stream) if is_zip(stream.head) else sheet_heads(stream.head, "")
    return any(header_columns(lines, _REQUIRED, _SYNONYMS) == set(_REQUIRED) for lines in heads)


def _listed(row: Row) -> ListedDetection:
    velocity, backazimuth_deg = velocity_km_s(row), row.optional_number("backazimuth_deg", -180, 360)
    slowness = None if velocity is None else 1 / velocity
    if not 1900 <= (time := row.time("time")).year < 2200:
        raise row.error(f"the time lies in the year {time.year}. Give one from 1900 to 2199.")
    snr, amplitude_nm, period_s, onset_s, direction_deg, slowness_doubt = (
        row.optional_number(name, 0) or None for name in _POSITIVE
    )
    detection = Detection(
        time_s=time.timestamp(),
        time_uncertainty_s=onset_s,
        detector=DETECTOR,
        snr=snr,
        backazimuth_deg=None if backazimuth_deg is None else backazimuth_deg % 360 % 360,
        backazimuth_uncertainty_deg=direction_deg,
        slowness_s_per_km=slowness,
        slowness_uncertainty_s_per_km=slowness_doubt,
        amplitude_nm=amplitude_nm,
        period_s=period_s,
        phase_class=_hinted_class(row) if slowness is None else classify_slowness(slowness, PhaseLimits()),
    )
    return ListedDetection(station=row.text("station"), line=row.line, detection=detection)


def _hinted_class(row: Row) -> PhaseClass | None:
    """Without a velocity, a picker's name for the phase still tells P from S."""
    phase = row.text("phase", "").upper()
    if phase in ("P", "PN", "PG", "PB"):
        return PhaseClass.REGIONAL_P
    if phase == "RG":
        return PhaseClass.RG
    return PhaseClass.REGIONAL_S if phase in ("S", "SN", "SG", "SB", "LG") else None
