"""`updated_after`: a copy that is kept by increments equals a new one."""

import random
import threading
import time
from datetime import timedelta

import pytest
from django.db import connection, transaction
from django.db.models import F
from django.utils import timezone

from portal.detections.models import Detection
from portal.events.models import Arrival, Event, Magnitude, Origin, Site, StationMagnitude
from portal.events.retiring import retire_into
from portal.exchange import changes
from portal.exchange.models import Touch
from portal.exchange.triggers import TOUCH_TRIGGERS
from portal.jobs.models import Job
from portal.operations.copying import copy_rows, sqlite_database
from portal.reporting import Reporter
from portal.stations.models import BeamTableVersion, Station
from tests.portal import planted_events
from tests.portal.exchange.conforming import Api
from tests.portal.rows import add_arrival, add_detection, add_event, add_station, at

pytestmark = pytest.mark.django_db

NOON = at("2019-01-01T12:00")


class Mirror:
    """What a client does. `meanwhile` is called between two pages."""

    def __init__(self, address, limit=100):
        self.address, self.limit, self.objects, self.as_of = address, limit, {}, None

    def update(self, meanwhile=lambda: None):
        since, self.heard, self.removed = f"&updated_after={self.as_of}" if self.as_of else "", [], []
        for page in Api().pages(f"{self.address}&limit={self.limit}{since}"):
            self.objects |= {one["id"]: one for one in page["results"]}
            for one in page.get("removed", []):
                self.objects.pop(one["id"], None)
            self.heard += [one["id"] for one in page["results"]]
            self.removed += page.get("removed", [])
            self.as_of = page["as_of"]
            meanwhile()
        return self

    def is_true(self):
        return self.objects == {one["id"]: one for one in Api().read(f"export/{self.address}")}


def any_of(chance, model):
    """A query set of one row, if there is any."""
    keys = list(model.objects.order_by("pk").values_list("pk", flat=True))
    return model.objects.filter(pk=chance.choice(keys) if keys else 0)


def measure(event, station):
    magnitude = Magnitude.objects.create(event=event, origin=event.preferred_origin, value=2, measured=True)
    numbers = dict.fromkeys(("value", "distance_km", "amplitude_nm", "low_hz", "channels"), 2)
    lone = add_detection(station, NOON)
    StationMagnitude.objects.create(magnitude=magnitude, station=station, detection=lone, time=NOON, **numbers)


def merge(event, heir):
    if event != heir:
        Arrival.objects.filter(event=event).update(event=heir)
        retire_into(event.pk, heir.pk)


def writes(chance):
    """Every way of changing an object's JSON, and mostly ways that send no signal."""

    def one(model):
        return any_of(chance, model)

    def event():
        return one(Event).first() or add_event(station(), NOON)

    def station():
        return one(Station).get()

    def word():
        return f"W{chance.randrange(10**9)}"

    def version():
        return BeamTableVersion.objects.create(
            station=station(), number=chance.randrange(10**9), beams=[], parameters={}
        )

    return [
        lambda: add_event(station(), NOON + timedelta(hours=chance.randrange(3)), grade=chance.choice("ABC")),
        lambda: Detection.objects.bulk_create([Detection(station=station(), time=NOON, detector="beam")]),
        lambda: add_arrival(event(), station(), "Sn", 70),
        lambda: measure(event(), station()),
        lambda: Origin.objects.create(event=event(), time=NOON, latitude=0, longitude=0, method="imported"),
        lambda: one(Event).update(grade=chance.choice("ABC")),
        lambda: one(Event).update(site=Site.objects.create(name=word(), latitude=0, longitude=0)),
        lambda: Site.objects.update(kind=chance.choice(Site.Kind.values)),
        lambda: one(Site).update(name=word()),
        lambda: one(Site).delete(),
        lambda: one(Origin).update(time=F("time") + timedelta(hours=chance.choice([-2, 2])), comment=word()),
        lambda: one(Arrival).update(phase=chance.choice(["Pg", "Sx"]), coda=chance.random() < 0.5),
        lambda: one(Arrival).update(pick_time=NOON, time_residual_s=chance.random()),
        lambda: one(Arrival).update(event=event()),
        lambda: one(Arrival).delete(),
        lambda: Magnitude.objects.update(value=chance.uniform(0, 4)),
        lambda: one(Magnitude).delete(),
        lambda: one(StationMagnitude).update(snr=chance.random()),
        lambda: one(StationMagnitude).delete(),
        lambda: one(Detection).update(time=F("time") + timedelta(seconds=1), flags=[word()]),
        lambda: connection.cursor().execute("UPDATE detections_detection SET backazimuth_deg = %s", [chance.random()]),
        lambda: one(Detection).update(beam_table_version=version()),
        lambda: BeamTableVersion.objects.update(number=F("number") + 1),
        lambda: Detection.objects.filter(pk__in=one(StationMagnitude).values("detection")).delete(),
        lambda: one(Detection).delete(),
        lambda: one(Station).update(code=word()),
        lambda: Station.objects.update(simulated=~F("simulated")),
        lambda: one(Event).delete(),
        lambda: merge(event(), event()),
    ]


def begin():
    stations = add_station("NORTH"), add_station("SOUTH")
    for station in stations:
        measure(add_event(station, NOON), add_station(f"X{station.code}"))


@pytest.mark.slow
def test_each_kind_of_write_reaches_a_copy():
    begin()
    mirrors = [Mirror("events/?").update(), Mirror("detections/?").update()]
    for number, write in enumerate(writes(random.Random(1))):
        write()
        assert [mirror.update().is_true() for mirror in mirrors] == [True, True], number


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_copy_of_any_selection_stays_true_through_writes_between_its_pages(seed):
    begin()
    chance = random.Random(seed)
    addresses = "events/?", "events/?grade=A,B&min_magnitude=1", "detections/?", "detections/?associated=false"
    mirrors, choices = [Mirror(address, limit=3) for address in addresses], writes(chance)

    def write():
        if chance.random() < 0.4:
            chance.choice(choices)()

    for _ in range(10):
        for _ in range(10):
            write()
        mirror = chance.choice(mirrors).update(write)
        assert mirror.update().is_true()
    assert all(mirror.update().is_true() for mirror in mirrors)


def test_what_has_gone_is_told_with_its_reason_and_its_id_leads_on():
    first, second, heir, withdrawn, demoted = (add_event(None, NOON) for _ in range(5))
    mirror, api = Mirror("events/?grade=B"), Api()
    changes.settle_updates()
    mirror.update()
    retire_into(first.pk, second.pk)
    retire_into(second.pk, heir.pk)
    Event.objects.filter(pk=withdrawn.pk).delete()
    Event.objects.filter(pk=demoted.pk).update(grade="C")
    assert sorted(tuple(one.values()) for one in mirror.update().removed) == [
        (first.pk, "merged", heir.pk),
        (second.pk, "merged", heir.pk),
        (withdrawn.pk, "withdrawn", None),
        (demoted.pk, "unmatched", None),
    ]
    assert (mirror.heard, mirror.update().removed) == ([], [])
    moved = api.get(f"events/{first.pk}/?format=ims")
    assert (moved.status_code, moved["Location"]) == (302, f"/api/v1/events/{heir.pk}/?format=ims")
    assert api.get(f"events/{first.pk}/review/")["Location"] == f"/api/v1/events/{heir.pk}/review/"
    assert api.get(f"events/{withdrawn.pk}/").status_code == 410
    Event.objects.filter(pk=heir.pk).delete()
    assert api.get(f"events/{first.pk}/").status_code == 410


def test_a_time_from_the_clock_gives_only_what_changed_after_it():
    old, changed = add_event(None, NOON), add_event(None, NOON)
    time.sleep(0.003)
    since = timezone.now().isoformat().replace("+00:00", "Z")
    old.save()
    Event.objects.filter(pk=changed.pk).update(grade="A")
    assert [one["id"] for one in Api().walk(f"events/?updated_after={since}")] == [changed.pk]
    assert [one["id"] for one in Api().read(f"export/events/?updated_after={since}")] == [changed.pk]


def test_a_change_with_an_old_time_is_not_missed():
    """As when its transaction commits late, or the database's clock is slow."""
    changes.settle_updates()
    mirror = Mirror("events/?").update()
    event = add_event(None, NOON)
    Touch.objects.update(touched_ms=1)
    assert mirror.update().heard == [event.pk]


@pytest.mark.postgresql
@pytest.mark.django_db(transaction=True)
def test_a_transaction_that_commits_late_is_not_missed_nor_waited_for():
    """It moves a detection that, unseen by it, joins an event meanwhile."""
    station = add_station()
    detection, event = add_detection(station, NOON), add_event(None, NOON)
    mirrors = [Mirror("events/?").update(), Mirror("detections/?").update()]
    written, may_commit = threading.Event(), threading.Event()

    def slow_writer():
        with transaction.atomic():
            Detection.objects.update(time=NOON + timedelta(seconds=5))
            written.set()
            may_commit.wait(30)
        connection.close()

    (thread := threading.Thread(target=slow_writer)).start()
    written.wait(30)
    Arrival.objects.create(event=event, detection=detection, phase="Pn", distance_km=100)
    assert all(mirror.update().is_true() for mirror in mirrors)
    assert thread.is_alive()
    may_commit.set()
    thread.join()
    assert [mirror.is_true() for mirror in mirrors] == [False, False]
    assert all(mirror.update().is_true() for mirror in mirrors)


@pytest.mark.slow
def test_processing_again_reports_no_more_than_the_events_of_its_span_and_their_detections():
    station, *_ = planted_events.add_network()
    planted_events.plant()
    planted_events.plant(next_day := planted_events.NOON + timedelta(days=1))
    add_detection(station, next_day + timedelta(minutes=30))
    planted_events.run_process()
    events, detections = Mirror("events/?").update(), Mirror("detections/?").update()
    assert (len(events.objects), events.update().heard, detections.update().heard) == (2, [], [])
    Job.objects.filter(start__gt=next_day - timedelta(hours=5)).update(fingerprint="")
    planted_events.run_process()
    for row in Detection.objects.all():
        row.save()
    again = Event.objects.between(next_day - timedelta(hours=1), None).get()
    assert set(events.update().heard) <= {again.pk}
    assert set(detections.update().heard) <= set(again.arrivals.values_list("detection", flat=True))
    assert events.removed == detections.removed == []


def test_whatever_happened_without_the_triggers_is_reported():
    gone, kept = add_event(None, NOON), add_event(None, NOON)
    changes.settle_updates()
    mirror = Mirror("events/?").update()
    TOUCH_TRIGGERS.drop()
    Event.objects.filter(pk=kept.pk).update(grade="A")
    gone.delete()
    add_event(None, NOON)
    assert mirror.update().is_true()
    assert TOUCH_TRIGGERS.are_in_place()


@pytest.mark.slow
def test_a_copy_outlives_a_move_of_the_database(tmp_path, monkeypatch):
    from django.test import TestCase

    begin()
    mirror = Mirror("events/?").update().update()
    Event.objects.first().delete()
    for case in TestCase.__subclasses__():  # They refuse an alias that they were not told of.
        if "default" in case.databases:
            monkeypatch.setattr(case, "databases", {"default", "copy"})
    with sqlite_database(tmp_path / "db.sqlite3") as other:
        copy_rows("default", other, Reporter())
        copy_rows(other, "default", Reporter())
    add_event(None, NOON)
    assert mirror.update().is_true()
    Event.objects.update(grade="A")
    assert mirror.update().is_true()
