"""Finding station files and waveform files among whatever a user points to."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from processing.errors import FormatError
from processing.formats.sniffing import Format, sniff
from processing.formats.text import unreadable
from processing.formats.wfdisc import data_files

_PACKED = r"(\.gz|\.bz2|\.xz|\.zip)?$"
_WAVEFORM_NAME = re.compile(r"\.(mseed\d?|miniseed|ms|msd|seed|sac|wfdisc|d\.\d{4}\.\d{3})" + _PACKED, re.IGNORECASE)
_STATION_NAME = re.compile(r"((stations?|inventory)\.(csv|tsv|xml|xlsx?)|\.site|\.sitechan)" + _PACKED, re.IGNORECASE)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_PROSE_SUFFIXES = (".md", ".rst", ".py", ".ipynb", ".html", ".log", ".sh")
_WAVEFORM_FORMATS = "miniSEED, SAC, GSE2 or a CSS wfdisc table"
_STATION_FORMATS = "StationXML, FDSN station text, a CSS site table or a CSV with station, latitude and longitude"


@dataclass(frozen=True, kw_only=True)
class SortedPaths:
    """`others` were passed over. `problems` has a message for each path that the user will have meant as an input."""

    station_files: list[Path] = field(default_factory=list)
    waveform_files: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    formats: dict[Path, Format] = field(default_factory=dict)


def sort_paths(paths: Iterable[Path | str], *, stations: bool = True, waveforms: bool = True) -> SortedPaths:
    """Sort files by their content, and search folders recursively. An unwanted kind counts among the others."""
    result, seen = SortedPaths(), set[str]()
    unknown: list[Path] = []
    # Files come before folders, so that one that is named counts as named. Path.is_dir raises where access is denied.
    for given in sorted(map(Path, paths), key=os.path.isdir):
        found_before = len(result.formats), len(result.problems)
        named, repeats = not os.path.isdir(given), False  # noqa: PTH112
        for path in [given] if named else files_in(given, result.problems):
            if (real := os.path.realpath(path)) in seen:
                repeats = True
                continue
            seen.add(real)
            try:
                kind = _format_of(path, named, stations)
            except FormatError as error:
                result.problems.append(str(error))
                continue
            if kind and (waveforms if kind.holds_waveforms else stations):
                (result.waveform_files if kind.holds_waveforms else result.station_files).append(path)
                result.formats[path] = kind
                continue
            result.others.append(path)
            if named and kind:
                command = "ingest" if kind.holds_waveforms else "import_stations"
                result.problems.append(f"{path} is {kind.value}. Give it to `arraywatch {command}`.")
            elif named or (not kind and _named_like_input(path, stations, waveforms)):
                unknown.append(path)
        if not named and not repeats and found_before == (len(result.formats), len(result.problems)):
            wanted = " or ".join(["station files"] * stations + ["waveform files"] * waveforms)
            if not any(path.is_relative_to(given) for path in unknown):
                result.problems.append(f"{given} holds no {wanted}. Check the path.")
    samples = _sample_files(result) if unknown else set()
    result.problems.extend(_unknown(path, stations, waveforms) for path in unknown if path.resolve() not in samples)
    return result


def files_in(folder: Path, problems: list[str]) -> Iterator[Path]:
    """In the order of their names. Links are followed, each folder once. Hidden folders are left alone."""
    visited = set()

    def complain(error: OSError) -> None:
        problems.append(str(unreadable(Path(error.filename), error)))

    for parent, folders, names in os.walk(folder, onerror=complain, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "__MACOSX")
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith(("._", "~$")))


def is_prose(path: Path) -> bool:
    return path.suffix.lower() in _PROSE_SUFFIXES or path.name.lower().startswith("readme")


def unknown_waveform_file(path: Path) -> str | None:
    """For a file of no known format: the message, if it is named like waveforms."""
    return _unknown(path, False, True) if _named_like_input(path, False, True) else None


def _format_of(path: Path, named: bool, stations: bool) -> Format | None:
    try:
        if path.exists() and not path.is_file():
            if named:
                raise FormatError(f"{path} is a pipe or a device. Save its content in a file first.")
            return None
    except OSError as error:
        raise unreadable(path, error) from None
    if not named and is_prose(path):
        return None
    kind = sniff(path)
    # The reader of tables says best what is wrong with one, and it knows looser names for the columns.
    meant = named or (path.stem.lower().endswith(("station", "stations")) and path.suffix.lower() != ".txt")
    if kind is None and stations and meant and path.suffix.lower() in _TABLE_SUFFIXES:
        return Format.STATION_CSV
    return kind


def _named_like_input(path: Path, stations: bool, waveforms: bool) -> bool:
    return bool((waveforms and _WAVEFORM_NAME.search(path.name)) or (stations and _STATION_NAME.search(path.name)))


def _sample_files(result: SortedPaths) -> set[Path]:
    tables = [path for path, kind in result.formats.items() if kind is Format.WFDISC]
    return {file.resolve() for table in tables for file in data_files(table)}


def _unknown(path: Path, stations: bool, waveforms: bool) -> str:
    if not path.stat().st_size:
        return f"{path} is empty. Copy it again, or remove it."
    if path.suffix.lower() in (".xls", ".xlsx", ".ods"):
        return f"{path} is a workbook. Save the table as CSV."
    if path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz"):
        return f"{path} is packed. Unpack it first."
    expected = "; or ".join([_WAVEFORM_FORMATS] * waveforms + [_STATION_FORMATS] * stations)
    return f"{path} is damaged, or in a format that cannot be read. Give {expected}."
