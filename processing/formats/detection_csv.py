"""Another system's detections, as CSV."""

from dataclasses import dataclass
from pathlib import Path

from processing.attributes.phase_class import PhaseClass, PhaseLimits, classify_slowness
from processing.detection.result import Detection
from processing.earth.geodesy import KM_PER_DEG
from processing.errors import FormatError
from processing.formats.tables import Row, read_table

DETECTOR = "imported"

_POSITIVE = (
    "snr", "amplitude_nm", "period_s", "time_uncertainty_s", "backazimuth_uncertainty_deg",
    "slowness_uncertainty_s_per_km",
)  # fmt: skip
_OPTIONAL = ("backazimuth_deg", "velocity_km_s", "slowness_s_per_km", "slowness_s_per_deg", "phase", *_POSITIVE)
_SYNONYMS = {
    "backazimuth_deg": ("azimuth", "azi", "az"),
    "slowness_s_per_km": ("slowness_s_km",),
    "slowness_s_per_deg": ("slowness_s_deg",),
}
_SLOWEST_KM_S = 0.1


@dataclass(frozen=True, kw_only=True)
class ListedDetection:
    station: str
    line: int
    detection: Detection


def read_detections(path: Path) -> tuple[list[ListedDetection], list[FormatError]]:
    """The good rows, and what is wrong with each of the others."""
    table = read_table(path, required=["station", "time"], optional=_OPTIONAL, synonyms=_SYNONYMS)
    if not any(name.startswith(("slowness_s", "velocity")) for name in table.columns):
        for title in table.other_columns:
            if title.lower().startswith(("slow", "velo")):
                raise FormatError(
                    f"{path}: the unit of the column {title!r} is not known. "
                    "Name it velocity_km_s, slowness_s_per_km or slowness_s_per_deg."
                )
    listed, faults = [], []
    for row in table.rows:
        try:
            listed.append(_listed(row))
        except FormatError as fault:
            faults.append(fault)
    return listed, faults


def _listed(row: Row) -> ListedDetection:
    slowness, backazimuth_deg = _slowness_s_per_km(row), row.optional_number("backazimuth_deg", -180, 360)
    snr, amplitude_nm, period_s, onset_s, direction_deg, slowness_doubt = (
        row.optional_number(name, 0) or None for name in _POSITIVE
    )
    detection = Detection(
        time_s=row.time("time").timestamp(),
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


def _slowness_s_per_km(row: Row) -> float | None:
    if row.has("velocity_km_s"):
        return 1 / row.number("velocity_km_s", _SLOWEST_KM_S)
    if row.has("slowness_s_per_deg"):
        return row.number("slowness_s_per_deg", 0, KM_PER_DEG / _SLOWEST_KM_S) / KM_PER_DEG
    return row.optional_number("slowness_s_per_km", 0, 1 / _SLOWEST_KM_S)


def _hinted_class(row: Row) -> PhaseClass | None:
    """Without a velocity, a picker's name for the phase still tells P from S."""
    phase = row.text("phase", "").upper()
    if phase in ("P", "PN", "PG", "PB"):
        return PhaseClass.REGIONAL_P
    if phase == "RG":
        return PhaseClass.RG
    return PhaseClass.REGIONAL_S if phase in ("S", "SN", "SG", "SB", "LG") else None
