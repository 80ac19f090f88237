"""The database's events and detections as the writers in processing.formats take them."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db.models import F, QuerySet

from portal.detections.models import ANALYST_DETECTOR, Detection, DetectionQuerySet
from portal.events.evidence import evidence
from portal.events.models import OWN_AGENCY, Arrival, Event, Magnitude, Origin
from portal.stations.metadata import site_of
from portal.stations.models import Station
from processing.formats.catalogue import (
    CatalogueEvent,
    CatalogueMagnitude,
    CatalogueOrigin,
    CatalogueStation,
    Reading,
    StationValue,
)
from processing.formats.short_codes import short_codes
from processing.waveforms.geometry import reference_site

_EVENTS_AT_ONCE = 200
_SAME_IN_ORIGIN = (
    "time", "time_uncertainty_s", "latitude", "longitude", "depth_km", "depth_uncertainty_km", "depth_fixed",
    "azimuthal_gap_deg", "rms_s", "region", "earth_model", "method", "status", "ground_truth", "event_type", "author",
    "created", "comment",
)  # fmt: skip
_MEASURED = ("beam", "component", "snr", "amplitude_nm", "period_s", "rectilinearity", "incidence_deg")
_OPEN_TO_REVIEW = (
    "time", "backazimuth_deg", "backazimuth_uncertainty_deg", "slowness_s_per_km", "slowness_uncertainty_s_per_km",
)  # fmt: skip
_FITTED = (
    "defining", "direction_defining", "distance_km", "azimuth_deg", "time_residual_s", "backazimuth_residual_deg",
    "slowness_residual_s_per_km",
)  # fmt: skip


class CatalogueStations(dict[int, CatalogueStation]):
    """By id. They are read when first needed, and again if one has been added during a long export."""

    def __missing__(self, key: int) -> CatalogueStation:
        self.update(catalogue_stations())
        return self.get(key) or CatalogueStation(code="GONE", short_code="GONE", latitude=0.0, longitude=0.0)


def catalogue_stations() -> dict[int, CatalogueStation]:
    """An array whose code is too long goes by that of its reference element, which is where its onsets are timed."""
    stations = list(Station.objects.prefetch_related("elements").order_by("pk"))
    sites = {station: [site_of(element) for element in station.elements.all()] for station in stations}
    references = {station.code: reference_site(own) for station, own in sites.items() if own}
    short = short_codes(
        {station.code: references[station.code].code if station.code in references else "" for station in stations},
        reserved=frozenset(site.code for own in sites.values() for site in own),
    )
    return {
        station.pk: CatalogueStation(
            code=station.code,
            short_code=short[station.code],
            network=references[station.code].network if station.code in references else "",
            latitude=station.latitude,
            longitude=station.longitude,
            elevation_m=station.elevation_m,
            is_array=station.kind == Station.Kind.ARRAY,
            simulated=station.simulated,
        )
        for station in stations
    }


def each_event(events: Iterable[Event]) -> Iterable[Event]:
    """A few at a time, so that any number need the same memory."""
    return events.iterator(chunk_size=_EVENTS_AT_ONCE) if isinstance(events, QuerySet) else events


def catalogue_events(events: Iterable[Event], agency: str) -> Iterator[CatalogueEvent]:
    """Read the events through `with_evidence`. `agency` takes the place of arraywatch's own name."""
    stations = CatalogueStations()
    for event in each_event(events):
        if event.preferred_origin is not None and event.origins.all():  # It may have been withdrawn this very moment.
            yield _event(event, stations, agency)


def catalogue_detections(detections: DetectionQuerySet) -> Iterator[Reading]:
    """As they were measured, whatever an analyst has made of them since."""
    stations = CatalogueStations()
    names = "id", "time_uncertainty_s", *_MEASURED, *_OPEN_TO_REVIEW
    for row in detections.values(*names, "station_id", "detector", "flags", named=F("arrival__phase")).iterator():
        yield Reading(
            **{name: row[name] for name in names},
            station=stations[row["station_id"]],
            phase=row["named"] or "",
            manual=row["detector"] == ANALYST_DETECTOR,
            clipped="clipped" in row["flags"],
        )


def _event(event: Event, stations: CatalogueStations, agency: str) -> CatalogueEvent:
    origins = {one.pk: _origin(one, agency) for one in event.ranked_origins}
    own = event.arrivals_origin
    own_origin = origins.get(own.pk) if own and own.status != Origin.Status.REFERENCE else None
    return CatalogueEvent(
        id=event.pk,
        origins=tuple(origins.values()),
        own_origin=own_origin,
        magnitudes=tuple(_magnitude(one, stations, agency) for one in event.magnitudes.all()),
        readings=tuple(_reading(one, stations, own_origin is not None) for one in event.arrivals.all()),
        grade=event.grade,
        screened_by=event.screened_by,
        event_type=event.event_type,
        simulated=evidence(event).simulated,
    )


def _origin(origin: Origin, agency: str) -> CatalogueOrigin:
    return CatalogueOrigin(
        id=origin.pk,
        **_copied(origin, _SAME_IN_ORIGIN),
        major_km=origin.ellipse_major_km,
        minor_km=origin.ellipse_minor_km,
        major_azimuth_deg=origin.ellipse_azimuth_deg,
        agency=agency if origin.agency == OWN_AGENCY and origin.status != Origin.Status.REFERENCE else origin.agency,
        rejection_reason=origin.get_rejection_reason_display() if origin.rejection_reason else "",
    )


def _reading(arrival: Arrival, stations: CatalogueStations, fitted: bool) -> Reading:
    detection: Detection = arrival.detection
    return Reading(
        id=detection.pk,
        station=stations[detection.station_id],
        **_copied(detection, _MEASURED),
        **_copied(arrival, _OPEN_TO_REVIEW),
        **_copied(arrival, _FITTED if fitted else ()),
        time_uncertainty_s=None if arrival.pick_time else detection.time_uncertainty_s,
        phase=arrival.phase,
        manual=arrival.picked,
        clipped="clipped" in detection.flags,
    )


def _magnitude(magnitude: Magnitude, stations: CatalogueStations, agency: str) -> CatalogueMagnitude:
    return CatalogueMagnitude(
        **_copied(magnitude, ("id", "origin_id", "type", "value", "uncertainty", "station_count", "scale")),
        agency=agency if magnitude.measured else magnitude.agency,
        own=magnitude.measured,
        station_values=tuple(
            StationValue(
                **_copied(one, ("id", "value", "time", "amplitude_nm", "period_s", "snr")),
                station=stations[one.station_id],
                reading_id=one.detection_id,
            )
            for one in magnitude.station_values.all()
        ),
    )


def _copied(row: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(row, name) for name in names}
