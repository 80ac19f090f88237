"""The stored regional events, as the teleseismic association has to know them."""

from collections.abc import Iterator
from datetime import datetime

from portal.events.inputs import Setup
from portal.events.models import Arrival, Event
from portal.events.origins import hypocentre_of
from processing.association.distant.masking import RegionalEvent
from processing.association.logs import LONGEST_EVENT_S
from processing.association.result import CODA_PHASES, REGIONAL_PHASES
from processing.earth.regions import region_index
from processing.times import to_datetime

_NAMES = [name for name in REGIONAL_PHASES if name not in CODA_PHASES]


def regional_arrivals(start: datetime | None, end: datetime | None) -> Iterator[tuple]:
    """(origin time, ...) for each arrival of each regional event, in time order: all that a digest needs."""
    events = Event.objects.between(start, end).filter(arrivals__phase__in=_NAMES)
    origin = [f"event__preferred_origin__{name}" for name in ("time", "latitude", "longitude", "depth_km", "status")]
    rows = Arrival.objects.filter(event__in=events.values("pk"), phase__in=REGIONAL_PHASES)
    return rows.order_by(origin[0], "detection").values_list(*origin, "event__grade", "detection", "phase").iterator()


def load_regional_events(start_s: float, end_s: float, setup: Setup) -> list[RegionalEvent]:
    """Those whose waves may pass in the span, automatic or reviewed."""
    events = Event.objects.between(to_datetime(start_s - LONGEST_EVENT_S), to_datetime(end_s))
    events = events.filter(pk__in=events.filter(arrivals__phase__in=_NAMES).values("pk"))
    believable, found = set(events.believable().values_list("pk", flat=True)), []
    for event in events.in_time_order().with_arrivals().prefetch_related("origins"):
        origin = event.arrivals_origin
        assert origin is not None
        region = setup.regions[int(region_index(setup.regions, origin.latitude, origin.longitude))]
        arrivals = tuple(
            (one.detection.station.code, one.phase, one.detection.measurements())
            for one in event.arrivals.all()
            if one.phase in REGIONAL_PHASES
        )
        source = hypocentre_of(origin, region.depth_km)
        found.append(RegionalEvent(source=source, arrivals=arrivals, believable=event.pk in believable))
    return found
