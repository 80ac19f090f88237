"""The stations that a data centre lists. Another arraywatch also says which arrays they form."""

import tempfile
from dataclasses import replace
from pathlib import Path

from portal.archive.centre import Centre, CentreError
from portal.archive.selection import NONE_CHOSEN, Selection
from portal.reporting import Reporter, listed
from portal.stations.grouping import find_element
from processing.errors import FormatError, ParameterError
from processing.formats.inventory import NAMESPACE
from processing.formats.limits import LimitError
from processing.formats.stationxml import read_stationxml
from processing.waveforms.metadata import Site, StationMetadata


def listed_stations(
    centre: Centre, chosen: Selection, start_s: float, end_s: float | None, reporter: Reporter
) -> tuple[StationMetadata, Selection]:
    """The chosen sites with all their channels, and the selection, which the centre may have had to fill in."""
    unnamed = chosen.ask_source and not chosen.select
    metadata = _read(b"" if unnamed else centre.stations(chosen, start_s, end_s), centre, reporter)
    if not metadata.sites and chosen.ask_source:
        if NAMESPACE.encode() in centre.outline("network"):
            chosen = _array_at(centre, chosen, reporter)
            metadata = _read(centre.stations(chosen, start_s, end_s), centre, reporter)
        elif unnamed:
            raise ParameterError(NONE_CHOSEN)
    if arrays := {site.array for site in metadata.sites if site.array}:
        # An element without channels still counts for the geometry, and may even be the reference.
        outline = _read(centre.outline("station"), centre, reporter)
        members = (site for site in outline.sites if site.array in arrays)
        every = {(site.network, site.code): site for site in (*members, *metadata.sites)}
        metadata = replace(metadata, sites=tuple(every.values()), simulated=metadata.simulated | outline.simulated)
    sites = [site for site in metadata.sites if chosen.has_station(site.network, site.code)]
    reference = None if any(site.reference for site in sites) else chosen.reference
    return replace(metadata, sites=tuple(_grouped(site, chosen, reference) for site in sites)), chosen


def _grouped(site: Site, chosen: Selection, reference: str | None) -> Site:
    """Without --array, a site that is known here stays in the station that it has."""
    if not chosen.array and find_element(site.network, site.code):
        return replace(site, array=None, reference=False)
    return replace(site, reference=site.reference or site.code == reference)


def _array_at(centre: Centre, chosen: Selection, reporter: Reporter) -> Selection:
    sites = _read(centre.outline("station"), centre, reporter).sites
    if not (members := [f"{site.network}.{site.code}" for site in sites if site.array == chosen.array]):
        arrays = listed({site.array for site in sites if site.array}) or "none"
        raise ParameterError(f"{centre.name} has no array {chosen.array}. It has {arrays}.")
    return replace(chosen, select=",".join(members), reference=None)


def _read(content: bytes, centre: Centre, reporter: Reporter) -> StationMetadata:
    if not content.strip():
        return StationMetadata(sites=())
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "stations.xml")).write_bytes(content)
        skipped: list[str] = []
        try:
            metadata = read_stationxml(path, skipped)
        except LimitError as error:
            raise CentreError(str(error).replace(str(path), f"The answer of {centre.name}"), 200) from None
        except FormatError:
            raise CentreError(f"{centre.name} sent no sound StationXML. Check the address.", 200) from None
    for message in skipped:
        reporter.skip(message.replace(str(path), centre.name))
    return replace(metadata, notes=tuple(note.replace(str(path), centre.name) for note in metadata.notes))
