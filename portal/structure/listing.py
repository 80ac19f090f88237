"""What `arraywatch dispersion` prints: the rows of a curve, of its events or of its model."""

from collections.abc import Iterator, Sequence

from portal.reporting import counted
from portal.spelling import number
from portal.structure.findings import discrepancy_words, left_out_words, model_words
from portal.structure.objects import POINT_COLUMNS, JsonObject

# For each subject: the field, its heading and its decimals, or None for a text.
_TABLES: dict[str, list[tuple[str, str, int | None]]] = {
    "curve": [
        ("period_s", "Period s", 1),
        ("phase_velocity_km_s", "Velocity km/s", 3),
        ("deviation_km_s", "Spread", 3),
        ("error_km_s", "Error", 3),
        ("events", "Events", 0),
        ("reference_km_s", "Reference", 3),
    ],
    "events": [
        ("event", "Event", 0),
        ("time", "Time", None),
        ("magnitude", "M", 1),
        ("distance_km", "km", 0),
        ("backazimuth_deg", "Baz", 0),
        ("angle_deg", "Angle", 1),
        ("message", "Left out because", None),
    ],
    "model": [
        ("top_km", "Top km", 1),
        ("bottom_km", "Bottom km", 1),
        ("s_velocity_km_s", "S km/s", 3),
        ("error_km_s", "Error", 3),
        ("start_km_s", "Start", 3),
    ],
}


def columns_of(subject: str) -> Sequence[str]:
    if subject == "curve":
        return POINT_COLUMNS
    names = [name for name, _, _ in _TABLES[subject]]
    return "path", "first", "second", "wave", *names, *("used", "reason") * (subject == "events"), "simulated"


def rows_of(path: JsonObject, wave: str, subject: str) -> list[JsonObject]:
    own = path[wave]
    rows = {"curve": own["points"], "events": own["events"], "model": own["model"]["layers"] if own["model"] else []}
    labels = {"path": path["id"], "first": path["first"], "second": path["second"], "wave": wave}
    return [labels | row | {"simulated": path["simulated"]} for row in rows[subject]]


def text_lines(path: JsonObject, wave: str, subject: str) -> Iterator[str]:
    yield from _heading(path, wave)
    if subject == "model":
        yield model_words(path[wave]["model"])
    if subject != "events" and path["discrepancy"]:
        yield discrepancy_words(path["discrepancy"])
    yield ""
    rows, columns = rows_of(path, wave, subject), []
    for name, heading, decimals in _TABLES[subject]:
        cells = [heading, *((row[name] or "") if decimals is None else number(row[name], decimals) for row in rows)]
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if decimals is None else cell.rjust(width) for cell in cells])
    yield from ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


def _heading(path: JsonObject, wave: str) -> Iterator[str]:
    own, simulated = path[wave], " SIMULATED DATA." * path["simulated"]
    if path["id"] is None:
        yield f"{wave.title()} waves, averaged over {counted(path['paths'], 'path')}.{simulated}"
        return
    place = f"{path['length_km']:.0f} km at an azimuth of {path['azimuth_deg']:.0f}°"
    yield f"{wave.title()} waves on {path['first']}-{path['second']}, {place}.{simulated}"
    yield f"{counted(own['events_used'], 'event')} used." + f" Left out: {left_out_words(own)}." * bool(own["left_out"])
