"""Events with made-up discriminants, and types from a reference bulletin."""

from datetime import timedelta

from portal.discriminants.models import EventDiscriminants
from portal.events.models import Origin
from portal.masters.models import Master
from tests.portal.rows import add_event, at
from tests.typed_examples import examples, values_of

NOON = at("2024-05-01T12:00")
QUAKE, BLAST = -2.5, -0.6  # The logarithms of their cepstral peaks.


def add_measured(log_peak, station=None, **fields):
    """Its other values are ordinary."""
    event = add_event(station, NOON, **fields)
    EventDiscriminants.objects.create(event=event, cepstral_lag_s=0.25, **values_of([log_peak, 0, 0, 0, 0, 0]))
    return event


def add_typed_events(places=12, apart=6.0, seed=1):
    """Each place is 20 km north of the one before. With `apart` at 6, the types lie about QUAKE and BLAST."""
    events = []
    for one in examples(seed, places, apart):
        event = add_event(
            None, NOON + timedelta(hours=one.place), grade="", method="imported", status="reference", agency="REF",
            latitude=55 + 0.18 * one.place, event_type="Quarry blast" if one.type == "explosion" else one.type,
        )  # fmt: skip
        peak = 10**QUAKE * one.case.values["cepstral_peak"] ** ((BLAST - QUAKE) / 6)
        EventDiscriminants.objects.create(event=event, **{**one.case.values, "cepstral_peak": peak})
        events.append(event)
    return events


def add_match(event, event_type="mining explosion", grade="A"):
    place = {"time": NOON, "latitude": 67.84, "longitude": 20.19}
    master, _ = Master.objects.get_or_create(name="Pit", defaults=place | {"event_type": event_type})
    fields = {"master": master, "master_name": master.name, "correlation": 0.71, "grade": grade}
    Origin.objects.create(event=event, method="correlation", **place, **fields)
    return master
