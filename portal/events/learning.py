"""Learning path corrections from the reviewed and ground-truth events.

A ground-truth event's phases are found among the detections, not among its automatic arrivals. Those depend on the
corrections, which would then change again at each `process`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TypeVar

from django.db import transaction
from django.db.models import OuterRef, Q, Subquery

from portal.detections.models import Detection
from portal.events import models
from portal.events.corrections import path_correction
from portal.events.inputs import load_regions
from portal.events.origins import hypocentre_of, lock_events
from portal.jobs.ledger import fingerprint
from portal.stations.places import NetworkStation, load_stations
from processing.association.readings import ONSET_DETECTORS
from processing.earth.corrections import PathCorrection
from processing.earth.geodesy import distance_and_azimuth
from processing.earth.regions import ModelRegion, region_index
from processing.source.path_learning import KnownEvent, PathLimits, expected_phases, learn_path_corrections
from processing.times import to_datetime

Item = TypeVar("Item")

_MOST_TEACHING = 2560
_taught: dict[tuple[object, ...], KnownEvent] = {}


def update_path_corrections() -> None:
    """Rows that are still right are left as they are. A path that the user has switched off stays off."""
    stations = load_stations()
    learnt = learn_path_corrections(list(_known_events(stations)))
    if not learnt and not models.PathCorrection.objects.exists():
        return
    by_code = {station.place.code: station.row for station in stations}
    with transaction.atomic():
        lock_events()
        stored = {path_correction(row): row for row in models.PathCorrection.objects.select_related("station")}
        off = [path for path, row in stored.items() if not row.active]
        outdated = [stored[path].pk for path in stored.keys() - set(learnt)]
        models.PathCorrection.objects.filter(pk__in=outdated).delete()
        models.PathCorrection.objects.bulk_create(
            models.PathCorrection(
                **asdict(path) | {"station": by_code[path.station]},
                active=not any(_same_path(path, other) for other in off),
            )
            for path in learnt
            if path not in stored
        )


def teaching_sample(reviewed: Sequence[Item]) -> Sequence[Item]:
    """Of the events in the order of their first review: the first 5, 10, 20 and so on, thinned if they are many.

    New corrections make the association of all time due again. So they change when the number of reviews has doubled,
    and not with each one.
    """
    if len(reviewed) < PathLimits.least_events:
        return reviewed
    count = PathLimits.least_events << (len(reviewed) // PathLimits.least_events).bit_length() - 1
    return reviewed[: count : max(count // _MOST_TEACHING, 1)]


def _known_events(stations: Sequence[NetworkStation]) -> Iterator[KnownEvent]:
    regions, statuses = load_regions(), models.Origin.Status
    truths = models.Origin.objects.filter(ground_truth=True).values("event")
    trusted = Q(preferred_origin__status=statuses.REVIEWED) | Q(preferred_origin__ground_truth=True)
    events = models.Event.objects.with_arrivals().prefetch_related("origins")
    certain = events.filter(trusted, pk__in=truths).exclude(preferred_origin__status=statuses.REJECTED)
    for event in certain.iterator(chunk_size=500):
        yield _known_event(event, stations, regions)

    # An analyst's origin and its arrivals never change, so what they teach is worked out once in each process.
    reviewed = models.Event.objects.filter(preferred_origin__status=statuses.REVIEWED).exclude(pk__in=truths)
    first = Subquery(
        models.Origin.objects.filter(event=OuterRef("pk")).exclude(author="").order_by("pk").values("pk")[:1]
    )
    names = [f"preferred_origin__{name}" for name in ("id", "created", "time", "latitude", "longitude")]
    setting = fingerprint(regions, [station.place for station in stations])
    keys = {
        row[0]: (setting, *row)
        for row in teaching_sample(list(reviewed.alias(first=first).order_by("first", "pk").values_list("pk", *names)))
    }
    for key in _taught.keys() - keys.values():
        del _taught[key]
    for event in events.filter(pk__in=[pk for pk, key in keys.items() if key not in _taught]).iterator(chunk_size=500):
        _taught[keys[event.pk]] = _known_event(event, stations, regions)
    yield from (_taught[key] for key in keys.values() if key in _taught)


def _known_event(event: models.Event, stations: Sequence[NetworkStation], regions: Sequence[ModelRegion]) -> KnownEvent:
    """The place is the ground truth if there is one. The phases are the analyst's if the event has been reviewed."""
    origins = event.ranked_origins
    origin = next((one for one in origins if one.ground_truth), origins[0])
    region = regions[int(region_index(regions, origin.latitude, origin.longitude))]
    source = hypocentre_of(origin, region.depth_km)
    expectations = {one.row: found for one in stations if (found := expected_phases(source, one.place, region.model))}
    reviewed = origins[0].status == models.Origin.Status.REVIEWED
    detections = []
    if expectations and not reviewed:
        edges_s = [edge_s for expected in expectations.values() for edge_s in expected.span_s]
        rows = Detection.objects.filter(detector__in=ONSET_DETECTORS)
        detections = list(rows.between(to_datetime(min(edges_s)), to_datetime(max(edges_s))))
    residuals_s: dict[tuple[str, str], float] = {}
    for station, expected in expectations.items():
        if reviewed:
            picks = [one for one in event.arrivals.all() if one.defining and one.detection.station_id == station.pk]
            found_s = expected.named_residuals_s({one.phase: one.time.timestamp() for one in picks})
        else:
            found_s = expected.residuals_s([row.measurements() for row in detections if row.station_id == station.pk])
        residuals_s |= {(station.code, phase): residual_s for phase, residual_s in found_s.items()}
    return KnownEvent(latitude=origin.latitude, longitude=origin.longitude, residuals_s=residuals_s)


def _same_path(one: PathCorrection, other: PathCorrection) -> bool:
    if (one.station, one.phase) != (other.station, other.phase):
        return False
    distance_km, _ = distance_and_azimuth(one.latitude, one.longitude, other.latitude, other.longitude)
    return bool(distance_km < PathLimits.cluster_radius_km)
