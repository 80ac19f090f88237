"""A list of detections as plain text, to read or to search with grep and awk."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

# The heading, the field of a detection's JSON object, the width, and the format of a number.
_COLUMNS = (
    ("id", "id", 9, "d"),
    ("station", "station", 8, ""),
    ("time", "time", 24, ""),
    ("beam", "beam", 16, ""),
    ("snr", "snr", 7, ".1f"),
    ("baz_deg", "backazimuth_deg", 7, ".1f"),
    ("vel_km_s", "velocity_km_s", 8, ".2f"),
    ("power", "relative_power", 5, ".2f"),
    ("fkq", "fk_quality", 3, "d"),
    ("amp_nm", "amplitude_nm", 9, ".4g"),
    ("per_s", "period_s", 6, ".3f"),
    ("class", "phase_class", 13, ""),
    ("event", "event", 8, "d"),
    ("phase", "phase", 5, ""),
    ("flags", "flags", 0, ""),
)


def detection_list_lines(detections: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """Every line has the same number of words: the unknown is a dash, and a space in a name becomes an underscore."""
    yield (
        "#" + " ".join(name.rjust(width) if form else name.ljust(width) for name, _, width, form in _COLUMNS)[1:] + "\n"
    )
    for detection in detections:
        backazimuth_deg = detection["backazimuth_deg"]
        values = {
            **detection,
            "backazimuth_deg": None if backazimuth_deg is None else round(backazimuth_deg, 1) % 360,
            "flags": ",".join([*detection["flags"], "simulated"] if detection["simulated"] else detection["flags"]),
        }
        yield " ".join([_cell(values[field], width, form) for _, field, width, form in _COLUMNS]) + "\n"


def _cell(value: Any, width: int, form: str) -> str:
    if form:
        return ("-" if value is None else format(value, form)).rjust(width)
    return ("_".join((value or "").split()) or "-").ljust(width)
