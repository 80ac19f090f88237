"""Putting planted readings into the database, and reading the bulletin back."""

from portal.detections.models import Detection
from portal.events.models import Event
from portal.operations.pipeline import process
from portal.reporting import Reporter
from portal.stations.models import Station


def add_place(place):
    where = {"kind": Station.Kind.ARRAY, "latitude": place.latitude, "longitude": place.longitude}
    return Station.objects.get_or_create(code=place.code, defaults=where)[0]


def add_logs(logs):
    rows = []
    for log in logs:
        station = add_place(log.place)
        for measured in log.detections:
            rows.append(Detection(station=station))
            rows[-1].set_measurements(measured)
    Detection.objects.bulk_create(rows)


def processed(start=None, end=None):
    """All events, after `process`."""
    reporter = Reporter()
    process(reporter, start, end, workers=1)
    assert reporter.skipped == []
    return list(Event.objects.in_time_order().with_evidence())


def summary(event):
    origin = event.preferred_origin
    arrivals = sorted((one.detection_id, one.phase) for one in event.arrivals.all())
    return event.grade, origin.time, round(origin.latitude, 4), round(origin.longitude, 4), arrivals
