"""Where the stations are, how wide they are, and which of them share a site."""

from dataclasses import dataclass

from portal.jobs.remembering import once_per_job
from portal.stations.models import Station
from processing.association.pairs import colocated_pairs
from processing.earth.geodesy import local_offsets_km
from processing.source.observations import Place
from processing.waveforms.geometry import aperture_km


@dataclass(frozen=True, kw_only=True)
class NetworkStation:
    row: Station
    place: Place
    aperture_km: float


@once_per_job
def station_named(code: str) -> Station:
    return Station.objects.get(code=code)


@once_per_job
def load_stations() -> list[NetworkStation]:
    return [_network_station(row) for row in Station.objects.prefetch_related("elements")]


def load_pairs() -> list[tuple[Station, Station]]:
    """Each large array with a small one at its site."""
    stations = load_stations()
    rows = {one.place.code: one.row for one in stations}
    codes = colocated_pairs({one.place: one.aperture_km for one in stations})
    return [(rows[large], rows[small]) for large, small in codes]


def _network_station(row: Station) -> NetworkStation:
    elements = row.elements.all()
    latitudes, longitudes = [one.latitude for one in elements], [one.longitude for one in elements]
    offsets_km = local_offsets_km(row.latitude, row.longitude, latitudes, longitudes)
    return NetworkStation(row=row, place=row.place, aperture_km=round(aperture_km(offsets_km), 3))
