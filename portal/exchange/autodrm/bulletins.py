"""BULLETIN and ARRIVAL. Rejected events, probably false ones and those that only another agency has are never sent."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Exists, OuterRef, Q

from portal.detections.models import ANALYST_DETECTOR, Detection
from portal.events.models import Arrival, Magnitude, Origin
from portal.exchange.autodrm.order import Order
from portal.exchange.catalogue import catalogue_detections, catalogue_events
from portal.exchange.exporting import short_agency
from portal.exchange.places import in_box
from portal.exchange.selection import all_events, events_of_magnitude
from processing.formats.drm_limits import Environment, matches
from processing.formats.drm_requests import GSE2, Product
from processing.formats.gse2_bulletin_writer import gse2_section
from processing.formats.gse2_stations import arrival_section
from processing.formats.ims_writer import ims_section

_TITLES = {"ALL": "Bulletin", "REVIEWED": "Reviewed Bulletin", "AUTOMATIC": "Automatic Bulletin"}
_ROUNDING = 0.005  # Magnitudes are given with two decimals.


def bulletin_product(product: Product, order: Order) -> Iterator[str]:
    events = chosen_events(product.environment, order)
    order.spend("events", count := events.count())
    if not count:
        order.notes.append(f"Line {product.line.number}: no event matches.")
    title = f"{_TITLES[product.environment.bulletin_type]} of {short_agency()}"
    return (gse2_section if product.version == GSE2 else ims_section)(catalogue_events(events, short_agency()), title)


def arrival_product(product: Product, order: Order) -> Iterator[str]:
    environment = product.environment
    assert environment.time is not None
    stations = order.stations(environment)
    detections = Detection.objects.between(*environment.time).filter(station__in=stations)
    detections = detections.exclude(detector=ANALYST_DETECTOR)
    order.spend("rows", count := detections.count())
    if not count:
        order.notes.append(f"Line {product.line.number}: there are no detections from that time.")
    for station in stations:
        order.station_code(station)
    return arrival_section(catalogue_detections(detections), short_agency(), product.version)


def chosen_events(environment: Environment, order: Order) -> Any:
    events = all_events().believable().between(*environment.time or (None, None))
    if environment.bulletin_type != "ALL":
        reviewed = Q(preferred_origin__status=Origin.Status.REVIEWED)
        events = events.filter(reviewed if environment.bulletin_type == "REVIEWED" else ~reviewed)
    if environment.events:
        events = events.filter(pk__in=environment.events)
    if environment.stations or environment.networks:
        seen = Arrival.objects.filter(event=OuterRef("pk"), detection__station__in=order.stations(environment))
        events = events.filter(Exists(seen))
    events = events.filter(in_box(*environment.latitude, *environment.longitude, "preferred_origin__"))
    events = events.filter(_within("preferred_origin__depth_km", *environment.depth_km))
    if not environment.magnitude_types:
        return events_of_magnitude(events, *environment.magnitude)
    known = Magnitude.objects.order_by().values_list("type", flat=True).distinct()
    types = [name for name in known if matches(environment.magnitude_types, name)]
    sized = Magnitude.objects.filter(_within("value", *environment.magnitude, _ROUNDING), type__in=types)
    return events.filter(Exists(sized.filter(event=OuterRef("pk"))))


def _within(field: str, low: float | None, high: float | None, slack: float = 0.0) -> Q:
    limits = [] if low is None else [(f"{field}__gte", low - slack)]
    return Q(*limits) if high is None else Q(*limits, (f"{field}__lte", high + slack))
