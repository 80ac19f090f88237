"""Storing sites as elements, and deciding which station each belongs to."""

from collections import defaultdict
from collections.abc import Sequence

from portal.jobs.models import Job
from portal.reporting import Reporter, counted
from portal.stations.metadata import site_of
from portal.stations.models import Element, Station
from processing.earth.geodesy import distance_and_azimuth
from processing.waveforms.geometry import reference_site
from processing.waveforms.metadata import Site, networks_match

_ARRAY_REACH_KM = 100.0
_NOTABLE_MOVE_KM = 1.0


def find_element(network: str, code: str, near: Site | None = None) -> Element | None:
    """The element with these codes. Failing that, one that matches through a missing network code."""
    matches = [
        element
        for element in Element.objects.filter(code=code).select_related("station").order_by("network")
        if networks_match(element.network, network)
    ]
    return min(matches, key=lambda one: (one.network != network, _distance_km(one, near) if near else 0), default=None)


def store_sites(sites: Sequence[Site], reporter: Reporter, simulated: bool) -> list[Station]:
    """A site that names no array stays in the station that it has. Returns the stations that the sites are in."""
    touched: dict[int, Station] = {}
    left: set[int] = set()
    members = defaultdict(set)
    for site in sites:
        members[site.array].add(site.code)
    arrays: dict[str, Station] = {}
    for site in sorted(sites, key=lambda site: site.array is None):
        if site.array and site.array not in arrays:
            arrays[site.array] = _array(site.array, site, members[site.array], simulated)
        element = find_element(site.network, site.code, site) or Element(code=site.code)
        station = arrays[site.array] if site.array else element.station if element.pk else _single(site, simulated)
        if not element.pk and not site.array and station.kind == Station.Kind.ARRAY:
            touched[station.pk] = station
        elif Element.objects.filter(station=station, code=site.code).exclude(pk=element.pk).exists():
            reporter.skip(
                f"{site.network}.{site.code}: {station} already has an element {site.code} from another network. "
                "Import one network only, like --select 'NO.*'."
            )
        else:
            if element.pk and element.station_id != station.pk:
                left.add(element.station_id)
                element.reference = False
            _update(element, site, station, reporter)
            touched[station.pk] = station
    emptied = Station.objects.filter(pk__in=left, elements=None)
    if codes := [station.code for station in emptied]:
        Job.objects.filter(subject__in=codes).delete()
        emptied.delete()
        reporter.note(f"Regrouped {counted(len(codes), 'station')}. Run `arraywatch process` for the new results.")
    if simulated:
        Station.objects.filter(pk__in=touched).update(simulated=True)
    stations = list(Station.objects.filter(pk__in=touched.keys() | left))
    for station in stations:
        place_station(station)
    return [station for station in stations if station.pk in touched]


def place_station(station: Station) -> None:
    """Put a station where its reference element is."""
    if sites := [site_of(element) for element in Element.objects.filter(station=station)]:
        site = reference_site(sites)
        station.latitude, station.longitude, station.elevation_m = site.latitude, site.longitude, site.elevation_m
        station.save(update_fields=["latitude", "longitude", "elevation_m"])


def _update(element: Element, site: Site, station: Station, reporter: Reporter) -> None:
    if element.pk and (moved_km := _distance_km(element, site)) > _NOTABLE_MOVE_KM:
        reporter.warn(f"{element} has moved by {moved_km:,.1f} km. The position imported last is used.")
    element.station, element.network = station, site.network or element.network
    element.latitude, element.longitude = site.latitude, site.longitude
    if site.elevation_m is not None:
        element.elevation_m = site.elevation_m
    if site.reference:
        Element.objects.filter(station=station, reference=True).update(reference=False)
        element.reference = True
    element.save()


def _array(code: str, site: Site, members: set[str], simulated: bool) -> Station:
    """The array with this code. A single station may hold the code, as in a list that gives each array one row."""
    station = Station.objects.filter(code=code).first()
    if station and station.kind == Station.Kind.SINGLE:
        element = station.elements.first()
        if element and element.code not in members:
            if element.channels.exists() or _distance_km(element, site) > _ARRAY_REACH_KM:
                Job.objects.filter(subject=code).delete()
                station.code = _free_code(element.network, element.code, taken=code)
                station.save()
                return _create(code, Station.Kind.ARRAY, site, simulated)
            element.delete()
        station.kind = Station.Kind.ARRAY
        station.save()
    return station or _create(code, Station.Kind.ARRAY, site, simulated)


def _single(site: Site, simulated: bool) -> Station:
    """A new single station, unless the site merely stands for an array that is known."""
    array = Station.objects.filter(code=site.code, kind=Station.Kind.ARRAY).first()
    if array and _distance_km(array, site) <= _ARRAY_REACH_KM:
        return array
    return _create(_free_code(site.network, site.code), Station.Kind.SINGLE, site, simulated)


def _free_code(network: str, code: str, taken: str = "") -> str:
    choices = [code, *([f"{network}.{code}"] if network else []), *(f"{code}-{number}" for number in range(2, 1000))]
    return next(one for one in choices if one != taken and not Station.objects.filter(code=one).exists())


def _create(code: str, kind: str, site: Site, simulated: bool) -> Station:
    return Station.objects.create(
        code=code, kind=kind, latitude=site.latitude, longitude=site.longitude, simulated=simulated
    )


def _distance_km(one: Element | Station, other: Site) -> float:
    return float(distance_and_azimuth(one.latitude, one.longitude, other.latitude, other.longitude)[0])
