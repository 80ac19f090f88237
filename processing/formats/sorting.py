"""Sorting whatever a user points to into station files and waveform files."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from processing.errors import FormatError
from processing.formats.bundles import is_prose, is_zip, members
from processing.formats.finding import check_is_no_device, files_in, unread_kind
from processing.formats.opening import plain_name, read_head, streamed
from processing.formats.sniffing import Format, sniff, sniff_stream
from processing.formats.wfdisc import data_files

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")

_PACKED = r"(\.gz|\.bz2|\.xz|\.zip|\.z|\.zst|\.7z)?$"
_WAVEFORM_NAME = re.compile(r"\.(mseed\d?|miniseed|ms|msd|seed|sac|wfdisc|d\.\d{4}\.\d{3})" + _PACKED, re.IGNORECASE)
_STATION_NAME = re.compile(
    r"((stations?|inventory)\.(csv|tsv|xml|xlsx?|ods)|\.site|\.sitechan|\.dataless)" + _PACKED, re.IGNORECASE
)
_WAVEFORM_FORMATS = "miniSEED, SAC, GSE2 or a CSS wfdisc table"
_STATION_FORMATS = (
    "StationXML, dataless SEED, FDSN station text, a CSS site table or a table with station, latitude and longitude"
)


@dataclass(frozen=True, kw_only=True)
class SortedPaths:
    """`others` were passed over. `problems` has a message for each path that the user will have meant as an input.

    A bundle or a full SEED volume may be both a station file and a waveform file. `folders` are those that were named.
    """

    station_files: list[Path] = field(default_factory=list)
    waveform_files: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    formats: dict[Path, Format] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)


def sort_paths(paths: Iterable[Path | str], *, stations: bool = True, waveforms: bool = True) -> SortedPaths:
    """Sort files by their content, and search folders recursively. An unwanted kind counts among the others."""
    result, seen = SortedPaths(), set[str]()
    unknown: list[Path] = []
    barren: list[Path] = []
    # Files come before folders, so that one that is named counts as named. Path.is_dir raises where access is denied.
    for given in sorted(map(Path, paths), key=os.path.isdir):
        found_before = len(result.formats), len(result.problems), len(unknown)
        named, repeats = not os.path.isdir(given), False  # noqa: PTH112
        result.folders.extend([] if named else [given])
        for path in [given] if named else files_in(given, result.problems):
            if (real := os.path.realpath(path)) in seen:
                repeats = True
                continue
            seen.add(real)
            try:
                if not _sort(path, named, stations, waveforms, result):
                    unknown.append(path)
            except FormatError as error:
                result.problems.append(str(error))
        if not named and not repeats and found_before == (len(result.formats), len(result.problems), len(unknown)):
            barren.append(given)
    samples = _sample_files(result) if unknown or barren else set()
    result.problems.extend(
        _holds_none(folder, stations, waveforms)
        for folder in barren
        if not any(file.is_relative_to(folder.resolve()) for file in samples)
    )
    result.problems.extend(_unknown(path, stations, waveforms) for path in unknown if path.resolve() not in samples)
    return result


def waveform_format(path: Path) -> Format | None:
    """For a file that was not named. It is an error if it is named like waveforms, and has no known format."""
    result = SortedPaths()
    if not _sort(path, False, False, True, result):
        raise FormatError(_unknown(path, False, True))
    return result.formats.get(path)


def _sort(path: Path, named: bool, stations: bool, waveforms: bool, result: SortedPaths) -> bool:
    """False for a file that is meant as an input, but has no known format."""
    kind = _format_of(path, named, stations)
    has_stations, has_waveforms = bool(kind and kind.holds_stations), bool(kind and kind.holds_waveforms)
    if kind is Format.BUNDLE:
        has_stations, has_waveforms = _contents(path, named, stations, waveforms, result.problems)
    if kind and ((has_stations and stations) or (has_waveforms and waveforms)):
        result.formats[path] = kind
        result.station_files.extend([path] * (has_stations and stations))
        result.waveform_files.extend([path] * (has_waveforms and waveforms))
        return True
    result.others.append(path)
    if named and kind is Format.BUNDLE:
        result.problems.append(unread_kind(path) or _holds_none(path, stations, waveforms))
    elif named and kind:
        command = "ingest" if has_waveforms else "import_stations"
        result.problems.append(f"{path} is {kind.value}. Give it to `arraywatch {command}`.")
    elif not kind or kind is Format.BUNDLE:
        return not named and not _named_like_input(path, stations, waveforms)
    return True


def _format_of(path: Path, named: bool, stations: bool) -> Format | None:
    if named:
        check_is_no_device(path)
    elif is_prose(path) or (os.path.exists(path) and not os.path.isfile(path)):  # noqa: PTH110, PTH113
        return None
    kind = sniff(path)
    # The reader of tables says best what is wrong with one, and it knows looser names for the columns.
    name = PurePath(plain_name(path.name).lower())
    meant = named or (name.stem.endswith(("station", "stations")) and name.suffix != ".txt")
    if kind is None and stations and meant and (name.suffix in (*TABLE_SUFFIXES, ".txt") or is_zip(read_head(path))):
        return Format.STATION_CSV
    return kind


def _contents(path: Path, named: bool, stations: bool, waveforms: bool, problems: list[str]) -> tuple[bool, bool]:
    """Whether a bundle has station files, and waveform files. It is read only until those that are wanted are found."""
    has_stations, has_waveforms, names, left_out = False, False, [], list[str]()
    with streamed(path) as stream:
        for name, member in members(stream, left_out):
            if not is_prose(name):
                names.append(name)
                kind = sniff_stream(member)
                has_stations |= kind.holds_stations if kind else _named_like_input(name, True, False)
                has_waveforms |= kind.holds_waveforms if kind else _named_like_input(name, False, True)
            if has_stations >= stations and has_waveforms >= waveforms:
                break
    has_stations |= named and len(names) == 1 and names[0].suffix.lower() in TABLE_SUFFIXES and not waveforms
    if named and not ((has_stations and stations) or (has_waveforms and waveforms)):
        problems += left_out
    return has_stations, has_waveforms


def _named_like_input(path: PurePath, stations: bool, waveforms: bool) -> bool:
    return bool((waveforms and _WAVEFORM_NAME.search(path.name)) or (stations and _STATION_NAME.search(path.name)))


def _sample_files(result: SortedPaths) -> set[Path]:
    tables = [path for path, kind in result.formats.items() if kind is Format.WFDISC]
    return {file for table in tables for file in data_files(table, result.folders)}


def _holds_none(path: Path, stations: bool, waveforms: bool) -> str:
    wanted = " or ".join(["station files"] * stations + ["waveform files"] * waveforms)
    return f"{path} holds no {wanted}. Check the path."


def _unknown(path: Path, stations: bool, waveforms: bool) -> str:
    expected = "; or ".join([_WAVEFORM_FORMATS] * waveforms + [_STATION_FORMATS] * stations)
    return unread_kind(path) or f"{path} is damaged, or in a format that cannot be read. Give {expected}."
