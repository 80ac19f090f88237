"""JSON, GeoJSON, CSV and sets of tables, a row at a time, so that a list of any length needs the same memory."""

import json
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from processing.formats.csv_writer import guarded, line_writer

_PIECE = 1 << 16
_ENCODER = json.JSONEncoder(allow_nan=False)


def json_lines(objects: Iterable[dict[str, Any]]) -> Iterator[str]:
    """One JSON list, with an object on each line."""
    return _listed(objects, "[", "]")


def geojson_lines(features: Iterable[dict[str, Any]]) -> Iterator[str]:
    return _listed(features, '{"type": "FeatureCollection", "features": [', "]}")


def point_feature(properties: dict[str, Any], latitude: float, longitude: float) -> dict[str, Any]:
    """With no third coordinate: GeoJSON means a height in metres by that, and many programs a depth in km."""
    point = {"type": "Point", "coordinates": [longitude, latitude]}
    return {"type": "Feature", "id": properties.get("id"), "geometry": point, "properties": properties}


def _listed(objects: Iterable[dict[str, Any]], opening: str, closing: str) -> Iterator[str]:
    empty = True
    for item in objects:
        yield (f"{opening}\n" if empty else ",\n") + _ENCODER.encode(item)
        empty = False
    yield f"{opening}{closing}\n" if empty else f"\n{closing}\n"


def csv_lines(columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    """A header, then the named columns of each row. What is unknown is an empty cell.

    A text that looks like a formula gets an apostrophe, which the table reader takes off again.
    """
    line = line_writer()
    yield line(columns)
    for row in rows:
        yield line([_cell(row[column]) for column in columns])


def _cell(value: Any) -> Any:
    if value is None or type(value) is float:
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = " ".join(value) if isinstance(value, list) else value
    return guarded(text) if isinstance(text, str) else text


def in_pieces(lines: Iterable[str]) -> Iterator[str]:
    """Fewer and longer writes, which a terminal, a pipe and a web server all prefer."""
    held, length = [], 0
    for line in lines:
        held.append(line)
        if (length := length + len(line)) >= _PIECE:
            yield "".join(held)
            held, length = [], 0
    if held:
        yield "".join(held)


@contextmanager
def spooled_tables(names: Sequence[str], rows: Iterable[tuple[str, str]]) -> Iterator[Mapping[str, IO[bytes]]]:
    """Sort (table, line) pairs into temporary files, ready to be read."""
    with ExitStack() as stack:
        files = {name: stack.enter_context(tempfile.TemporaryFile()) for name in names}
        for name, line in rows:
            files[name].write(line.encode())
        for file in files.values():
            file.seek(0)
        yield files


def zipped_tables(prefix: str, names: Sequence[str], rows: Iterable[tuple[str, str]]) -> Iterator[bytes]:
    with spooled_tables(names, rows) as files, tempfile.TemporaryFile() as packed:
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, file in files.items():
                large = file.seek(0, 2) > zipfile.ZIP64_LIMIT // 2
                file.seek(0)
                with archive.open(f"{prefix}.{name}", "w", force_zip64=large) as member:
                    shutil.copyfileobj(file, member)
        packed.seek(0)
        yield from iter(lambda: packed.read(_PIECE), b"")
