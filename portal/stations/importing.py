"""Importing station files."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
from django.conf import settings
from django.db import transaction
from filelock import FileLock

from portal.reporting import Reporter, counted, listed
from portal.stations.epochs import store_epochs
from portal.stations.grouping import find_element, store_sites
from portal.stations.metadata import site_of
from portal.stations.models import Station
from processing.errors import ArraywatchError, FormatError, ParameterError
from processing.formats import limits
from processing.formats.bundles import unpacked
from processing.formats.css_stations import read_css_channels, read_css_sites
from processing.formats.dataless import read_dataless
from processing.formats.site_epochs import code_fault
from processing.formats.sniffing import Format
from processing.formats.sorting import SortedPaths, sort_paths
from processing.formats.station_csv import read_station_csv
from processing.formats.station_text import read_station_text
from processing.formats.stationxml import read_stationxml
from processing.waveforms.geometry import Geometry
from processing.waveforms.metadata import Site, StationMetadata

# In the order of import. A CSV is the user's own word, so it comes after the formats that data centres write.
_READERS: dict[Format, Callable[[Path, list[str]], StationMetadata]] = {
    Format.CSS_SITE: read_css_sites,
    Format.STATION_TEXT: read_station_text,
    Format.FULL_SEED: read_dataless,
    Format.DATALESS: read_dataless,
    Format.STATIONXML: read_stationxml,
    Format.STATION_CSV: read_station_csv,
    Format.CSS_SITECHAN: read_css_channels,
}
_WIDEST_ARRAY_KM = 300.0
_LIKELY_ARRAY_KM = 30.0


def import_stations(
    paths: Iterable[Path | str] | SortedPaths, reporter: Reporter, array: str | None = None, select: str | None = None
) -> list[Station]:
    """Import each file by itself, and return the stations that they describe. It is an error if there are none."""
    _check_array_code(array)
    found = paths if isinstance(paths, SortedPaths) else sort_paths(paths, waveforms=False)
    problems, offered = list(found.problems), set[str]()
    stations: dict[int, Station] = {}
    files = sorted(_read_files(found, problems), key=lambda one: list(_READERS).index(one[0]))
    chosen = {(site.network, site.code) for _, metadata in files for site in _chosen(metadata, array, select).sites}
    limits.STATIONS.check(len(chosen), f"A list of {len(chosen):,} stations")
    for _, metadata in files:
        offered |= {site.code for site in metadata.sites}
        stations |= {one.pk: one for one in store_metadata(_chosen(metadata, array, select), reporter)}
    if select and offered and not stations:
        for problem in problems:
            reporter.skip(problem)
        raise ParameterError(f"--select {select} matches none of the stations: {listed(offered)}.")
    if not stations:
        raise nothing_done(problems, reporter, "No station was imported.")
    for problem in problems:
        reporter.skip(problem)
    result = list(Station.objects.filter(pk__in=stations))
    _report(result, reporter)
    return result


def _read_files(found: SortedPaths, problems: list[str]) -> Iterator[tuple[Format, StationMetadata]]:
    for path in found.station_files:
        try:
            if (kind := found.formats[path]) is Format.BUNDLE:
                with unpacked(path, problems) as bundle:
                    inside = sort_paths(bundle.inputs, waveforms=False)
                    problems += inside.problems
                    for kind, metadata in _read_files(inside, problems):
                        yield kind, replace(metadata, notes=tuple(map(bundle.named, metadata.notes)))
                continue
            metadata = _READERS[kind](path, skipped := list[str]())
        except FormatError as error:
            problems.append(str(error))
            continue
        problems += skipped
        if not (metadata.sites or metadata.channels or skipped):
            problems.append(f"{path} lists no stations. Check that it is the right file.")
        yield kind, metadata


def import_metadata(
    metadata: StationMetadata, reporter: Reporter, array: str | None = None, select: str | None = None
) -> list[Station]:
    """Import what comes from no file of the user's."""
    _check_array_code(array)
    if stations := store_metadata(_chosen(metadata, array, select), reporter):
        _report(stations, reporter)
    return stations


def is_selected(network: str, code: str, select: str | None) -> bool:
    patterns = (pattern.strip().upper() for pattern in (select or "*").split(","))
    return any(fnmatchcase((f"{network}.{code}" if "." in one else code).upper(), one) for one in patterns)


def store_metadata(metadata: StationMetadata, reporter: Reporter, simulated: bool = False) -> list[Station]:
    """Merge sites and channels with those that are known, and return their stations."""
    for note in metadata.notes:
        reporter.warn(note)
    faults = {site: _site_fault(site) for site in metadata.sites}
    for fault in filter(None, faults.values()):
        reporter.skip(fault)
    by_site = defaultdict(list)
    for epoch in metadata.channels:
        by_site[epoch.network, epoch.site].append(epoch)
    listed_sites = {(site.network, site.code): site for site in metadata.sites}
    with FileLock(settings.HOME / "stations.lock"), transaction.atomic():
        sound = [site for site, fault in faults.items() if not fault]
        stations = {station.pk: station for station in store_sites(sound, reporter, simulated)}
        for codes in metadata.simulated & listed_sites.keys():
            Station.objects.filter(pk__in=stations, elements=find_element(*codes)).update(simulated=True)
        homeless = set()
        for (network, code), epochs in by_site.items():
            if element := find_element(network, code, listed_sites.get((network, code))):
                store_epochs(element, epochs, reporter)
                stations.setdefault(element.station_id, element.station)
            elif (network, code) not in listed_sites and not Station.objects.filter(code=code).exists():
                homeless.add(code)
    if homeless:
        reporter.skip(f"The channels of {listed(homeless)} belong to no known site. Import the site table with them.")
    return list(stations.values())


def group_as_array(codes: Iterable[tuple[str, str]], reporter: Reporter, array: str, select: str | None) -> None:
    """Make an array of the single stations with these (network, site) codes, as placed by their waveform headers."""
    elements = {element for network, code in codes if (element := find_element(network, code))}
    sites = [site_of(one) for one in sorted(elements, key=str) if one.station.kind == Station.Kind.SINGLE]
    import_metadata(StationMetadata(sites=tuple(sites)), reporter, array, select)


def nothing_done(problems: Sequence[str], reporter: Reporter, summary: str) -> ArraywatchError:
    """The error for a command that achieved nothing. A lone problem is that error, so that it is told only once."""
    if len(problems) == 1:
        return ArraywatchError(problems[0])
    for problem in problems:
        reporter.skip(problem)
    return ArraywatchError(summary + (" Mend what is listed above and try again." if reporter.skipped else ""))


def _chosen(metadata: StationMetadata, array: str | None, select: str | None) -> StationMetadata:
    sites = [site for site in metadata.sites if is_selected(site.network, site.code, select)]
    if array:
        one_reference = sum(site.reference for site in sites) == 1
        sites = [replace(site, array=array, reference=site.reference and one_reference) for site in sites]
    channels = tuple(epoch for epoch in metadata.channels if is_selected(epoch.network, epoch.site, select))
    return replace(metadata, sites=tuple(sites), channels=channels)


def _check_array_code(array: str | None) -> None:
    if array is not None and (fault := code_fault("array", array)):
        raise ParameterError(f"--array: {fault}")


def _site_fault(site: Site) -> str:
    return (
        code_fault("station", site.code)
        or (site.network and code_fault("network", site.network))
        or (site.array and code_fault("array", site.array))
        or ""
    )


def _report(stations: Sequence[Station], reporter: Reporter) -> None:
    parts = []
    for station in stations:
        if station.kind == Station.Kind.ARRAY:
            sites = [site_of(element) for element in station.elements.all()]
            aperture_km = _aperture_km(sites) if sites else 0.0
            parts.append(f"{station} ({counted(len(sites), 'element')}, {aperture_km:,.1f} km across)")
            if aperture_km > _WIDEST_ARRAY_KM:
                reporter.warn(
                    f"{station} is {aperture_km:,.0f} km across, too wide for its elements to record one plane wave. "
                    "Check their coordinates, and use --select if the file also lists other stations."
                )
    if singles := [station for station in stations if station.kind == Station.Kind.SINGLE]:
        parts.append(counted(len(singles), "single station"))
    reporter.note(f"Stations: {', '.join(parts)}.")
    suggest_array(singles, reporter)


def _aperture_km(sites: Sequence[Site]) -> float:
    """The greatest width, to a degree in direction. To compare all pairs of a long list would fill the memory."""
    offsets_km, angles_rad = Geometry.of(sites).offsets_km, np.radians(np.arange(180))
    return max(float(np.ptp(offsets_km @ (np.sin(angle), np.cos(angle)))) for angle in angles_rad)


def suggest_array(singles: Sequence[Station], reporter: Reporter) -> None:
    if 3 <= len(singles) <= 500:
        places = [Site(code=one.code, latitude=one.latitude, longitude=one.longitude) for one in singles]
        if (across_km := Geometry.of(places).aperture_km) <= _LIKELY_ARRAY_KM / (1 if singles[3:] else 10):
            reporter.note(
                f"The single stations lie within {across_km:.1f} km. "
                "If they are an array, add --array CODE to `run` or `import_stations`."
            )
