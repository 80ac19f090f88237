"""The stored regional events, as the teleseismic association has to know them."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from portal.events.inputs import load_setup
from portal.events.kinds import REGIONAL
from portal.events.models import Arrival, Event, Origin
from portal.events.origins import ANALYST_STATUSES, hypocentre_of
from portal.jobs.remembering import reading_ahead
from processing.association.distant.masking import RegionalEvent
from processing.association.logs import LONGEST_EVENT_S
from processing.association.result import CODA_PHASES, REGIONAL_PHASES
from processing.detection.result import Detection
from processing.earth.regions import region_index
from processing.times import to_datetime

_NAMES = [name for name in REGIONAL_PHASES if name not in CODA_PHASES]


def regional_arrivals(start: datetime, end: datetime) -> Iterator[tuple]:
    """(origin time, ...) for each arrival of each regional event, in time order: all that a digest needs."""
    rows = _origins(start, end).filter(event__arrivals__phase__in=REGIONAL_PHASES)
    names = "time", "latitude", "longitude", "depth_km", "status", "grade"
    found = rows.values_list(*names, "event__arrivals__detection", "event__arrivals__phase")
    return iter(sorted(found, key=lambda row: (row[0], row[-2])))


def load_regional_events(start_s: float, end_s: float) -> list[RegionalEvent]:
    """Those whose waves may pass in the span, automatic or reviewed."""
    first_s = start_s - LONGEST_EVENT_S
    return [event for event in _events(first_s, end_s) if first_s <= event.source.time_s < end_s]


@reading_ahead
def _events(start_s: float, end_s: float) -> list[RegionalEvent]:
    rows, setup = _origins(to_datetime(start_s), to_datetime(end_s)), load_setup()
    if not (origins := list(rows.order_by("time", "event"))):
        return []
    codes = {one.row.pk: one.place.code for one in setup.stations}
    named = Arrival.objects.filter(event__in=[origin.event_id for origin in origins], phase__in=REGIONAL_PHASES)
    by_event, found = defaultdict(list), []
    columns = "event", "phase", "detection__station", "detection__time", "detection__snr", "detection__threshold"
    for key, phase, station_id, time, snr, threshold in named.order_by("id").values_list(*columns):
        if code := codes.get(station_id):  # Or else the station is newer than the job.
            by_event[key].append((code, phase, Detection(time_s=time.timestamp(), snr=snr, threshold=threshold)))
    for origin in origins:
        region = setup.regions[int(region_index(setup.regions, origin.latitude, origin.longitude))]
        arrivals = tuple(by_event[origin.event_id])
        believable = origin.status == Origin.Status.REVIEWED or origin.grade in (Event.Grade.A, Event.Grade.B)
        found.append(
            RegionalEvent(source=hypocentre_of(origin, region.depth_km), arrivals=arrivals, believable=believable)
        )
    return found


def _origins(start: datetime, end: datetime) -> QuerySet[Origin]:
    """Each regional event's: the analyst's, or else the association's. A match comes later, and must not count."""
    decided = Q(event__preferred_origin__status__in=ANALYST_STATUSES)
    located = Q(status=Origin.Status.AUTOMATIC, method__in=REGIONAL.methods, secondary=False)
    rows = Origin.objects.filter((decided & Q(event__preferred_origin=F("pk"))) | (~decided & located))
    named = Arrival.objects.filter(event=OuterRef("event"), phase__in=_NAMES)
    return rows.filter(Exists(named), time__gte=start, time__lt=end)
