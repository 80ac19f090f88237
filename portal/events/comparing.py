"""Scoring the automatic origins against a reference bulletin."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from django.db.models import Q, QuerySet
from django.db.models.functions import TruncHour

from portal.archive.index import recorded_spans
from portal.counting import has_more_than
from portal.detections.models import IMPORTED_DETECTOR, Detection
from portal.detections.planning import KIND as DETECTION_KIND
from portal.events.comparison import Comparison, Criteria, Entry, Match
from portal.events.models import Event, Origin
from portal.events.planning import KIND as ASSOCIATION_KIND
from portal.jobs.models import Job
from portal.stations.models import Station
from processing.earth.geodesy import distance_and_azimuth
from processing.errors import ParameterError
from processing.source.observations import Hypocentre
from processing.source.pairing import pair_events
from processing.times import Span, common_spans, merge_spans

_NAMES_LISTED = 20
_HOUR_S, _DAY_S = 3600, 86400
# A record may begin after the origin time and still hold the event's waves.
_EARLY_ORIGIN_S = 60.0


class ComparisonTooLargeError(ParameterError):
    """The span is at fault, and not the reference's name."""


def reference_names() -> list[str]:
    """The agencies of the imported origins, and the files of those that name none."""
    rows = Origin.objects.filter(status=Origin.Status.REFERENCE)
    agencies = rows.exclude(agency="").values_list("agency", flat=True).distinct()
    return sorted({*agencies, *rows.filter(agency="").values_list("source", flat=True).distinct()})


def stored_references(name: str | None, criteria: Criteria) -> list[Entry]:
    """One imported origin for each event: ground truth first. `name` is an agency or the name of a file."""
    rows = Origin.objects.filter(status=Origin.Status.REFERENCE)
    if not rows.exists():
        raise ParameterError("There is no reference bulletin yet. Add one with `arraywatch import_events FILE`.")
    chosen = rows.filter(Q(agency__iexact=name) | Q(source=name)) if name else rows
    if not chosen.exists():
        raise ParameterError(
            f"There is no reference {name!r}. Use one of {', '.join(reference_names()[:_NAMES_LISTED])}."
        )
    _check_size(_around(chosen, criteria, timedelta()).values("event_id").distinct(), "reference", criteria)
    origins: dict[int, Origin] = {}
    near = _around(chosen, criteria, timedelta(days=1))  # One just outside the span shows that its day is covered.
    for origin in near.order_by("-ground_truth", "secondary", "pk").prefetch_related("magnitudes"):
        origins.setdefault(origin.event_id, origin)
    entries = []
    for origin in origins.values():
        size = next((one for one in origin.magnitudes.all() if not one.measured), None)
        entries.append(
            Entry(origin=origin, magnitude=size.value, magnitude_type=size.type) if size else Entry(origin=origin)
        )
    return entries


def compare(references: Sequence[Entry], criteria: Criteria) -> Comparison:
    """Recall is of the reference events that the network could have seen.

    An automatic event is false if the reference covers its day and has no partner for it.
    """
    stations, covered = list(Station.objects.all()), _covered_spans(references, criteria)
    references = [entry for entry in references if _between(entry.origin.time, criteria)]
    automatic, worked = _automatic_entries(covered, criteria), _worked_spans(stations)
    pairs = pair_events(_places(references), _places(automatic), criteria.within_km, criteria.within_s)
    matches: list[Match] = []
    left_out: dict[str, int] = defaultdict(int)
    for number, entry in enumerate(references):
        partner, error_km = pairs.get(number, (None, None))
        if partner is None and not _inside(worked, entry.origin.time):
            left_out["at a time without processed data"] += 1
        elif _nearest_km(entry.origin, stations) > criteria.max_distance_km:
            left_out[f"over {criteria.max_distance_km:g} km from every station"] += 1
        elif criteria.min_magnitude is not None and (
            entry.magnitude is None or entry.magnitude < criteria.min_magnitude
        ):
            left_out[f"without a magnitude of {criteria.min_magnitude:g} or more"] += 1
        else:
            found = None if partner is None else automatic[partner]
            matches.append(Match(reference=entry, automatic=found, error_km=error_km))
    partners = {partner for partner, _ in pairs.values()}
    false = [
        Match(automatic=entry)
        for number, entry in enumerate(automatic)
        if number not in partners
        and _inside(covered, entry.origin.time)
        and _nearest_km(entry.origin, stations) <= criteria.max_distance_km
    ]
    ordered = sorted([*matches, *false], key=lambda match: match.origin.time)
    return Comparison(criteria=criteria, matches=ordered, declared=len(partners) + len(false), left_out=dict(left_out))


def _around(origins: QuerySet[Origin], criteria: Criteria, margin: timedelta) -> QuerySet[Origin]:
    origins = origins.filter(time__gte=criteria.start - margin) if criteria.start else origins
    return origins.filter(time__lt=criteria.end + margin) if criteria.end else origins


def _check_size(events: QuerySet[Any, Any], side: str, criteria: Criteria) -> None:
    if (most := criteria.most_events) is not None and has_more_than(events, most):
        raise ComparisonTooLargeError(
            f"The span has more than {most:,} {side} events, which is the limit of this page. "
            "Give a nearer start and end, or use `arraywatch compare`."
        )


def _automatic_entries(covered: Sequence[Span], criteria: Criteria) -> list[Entry]:
    if not covered:
        return []
    margin = timedelta(seconds=criteria.within_s)
    span = datetime.fromtimestamp(covered[0][0], UTC) - margin, datetime.fromtimestamp(covered[-1][1], UTC) + margin
    located = Origin.objects.filter(status=Origin.Status.AUTOMATIC, time__range=span).values("event_id")
    events = Event.objects.filter(grade__in=criteria.grades, pk__in=located).prefetch_related("origins", "magnitudes")
    _check_size(events, "automatic", criteria)
    entries = []
    for event in events.order_by("pk"):
        assert event.automatic_origin is not None
        entry = Entry(origin=event.automatic_origin, grade=event.grade, screened_by=event.screened_by)
        size = next((one for one in event.magnitudes.all() if one.measured), None)
        entries.append(replace(entry, magnitude=size.value, magnitude_type=size.type) if size else entry)
    return entries


def _covered_spans(references: Iterable[Entry], criteria: Criteria) -> list[Span]:
    """Each reference covers the days from its first event to its last, unless a span says otherwise."""
    if criteria.start and criteria.end:
        return [(criteria.start.timestamp(), criteria.end.timestamp())]
    times_s = defaultdict(list)
    for entry in references:
        times_s[entry.origin.agency or entry.origin.source].append(entry.origin.time.timestamp())
    spans = [
        (
            criteria.start.timestamp() if criteria.start else min(found) // _DAY_S * _DAY_S,
            criteria.end.timestamp() if criteria.end else (max(found) // _DAY_S + 1) * _DAY_S,
        )
        for found in times_s.values()
    ]
    return merge_spans(span for span in spans if span[0] < span[1])


def _worked_spans(stations: Iterable[Station]) -> list[Span]:
    """When a station had data that the detector has been through, and the processed hours of imported detections."""
    hours = Detection.objects.filter(detector=IMPORTED_DETECTOR).annotate(hour=TruncHour("time", tzinfo=UTC)).order_by()
    spans = [(hour.timestamp(), hour.timestamp() + _HOUR_S) for hour in hours.values_list("hour", flat=True).distinct()]
    spans = common_spans(merge_spans(spans), _done_spans(ASSOCIATION_KIND, ""))
    for station in stations:
        searched = _done_spans(DETECTION_KIND, station.code)
        spans += common_spans(searched, recorded_spans(station)) if searched else []
    return merge_spans((start_s - _EARLY_ORIGIN_S, end_s) for start_s, end_s in spans)


def _done_spans(kind: str, subject: str) -> list[Span]:
    jobs = Job.objects.filter(kind=kind, subject=subject, state=Job.State.DONE)
    return merge_spans((start.timestamp(), end.timestamp()) for start, end in jobs.values_list("start", "end"))


def _inside(spans: Sequence[Span], time: datetime) -> bool:
    at = bisect_right(spans, (time.timestamp(), math.inf))
    return at > 0 and time.timestamp() < spans[at - 1][1]


def _between(time: datetime, criteria: Criteria) -> bool:
    return (criteria.start is None or criteria.start <= time) and (criteria.end is None or time < criteria.end)


def _nearest_km(origin: Origin, stations: Sequence[Station]) -> float:
    latitudes, longitudes = [one.latitude for one in stations], [one.longitude for one in stations]
    return float(distance_and_azimuth(origin.latitude, origin.longitude, latitudes, longitudes)[0].min(initial=np.inf))


def _places(entries: Iterable[Entry]) -> list[Hypocentre]:
    origins = (entry.origin for entry in entries)
    return [
        Hypocentre(time_s=one.time.timestamp(), latitude=one.latitude, longitude=one.longitude, depth_km=0.0)
        for one in origins
    ]
