"""When the discriminants are measured, and when they are not."""

from datetime import timedelta

import pytest

from portal.archive.extracts import Extract
from portal.archive.models import DayFile
from portal.detections.models import Detection
from portal.discriminants import measuring
from portal.discriminants.models import EventDiscriminants, StationDiscriminants
from portal.discriminants.planning import KIND, PARAMETERS
from portal.discriminants.reading import StationReader
from portal.events.models import MATCH_PHASE, Arrival, Event, Origin
from portal.events.review.proposals import version_of
from portal.events.review.saving import merge
from portal.events.review.undoing import undo
from portal.events.signals import announce_edit
from portal.jobs.models import Job
from portal.masters.models import Master
from portal.stations.models import Channel
from processing.source.discriminants.values import NAMES
from tests.portal.discriminants.scene import DELAY_S, PN_S, SN_S, archive, blast, lacking, measure, station_at
from tests.portal.planted_events import MINE, NOON, import_rows
from tests.portal.rows import add_arrival, add_detection

pytestmark = pytest.mark.django_db


@pytest.fixture
def station():
    archive(found := station_at("AAA"))
    return found


@pytest.fixture
def readings(monkeypatch):
    """Grows by one with each record that is analysed."""
    calls, analyse = [], measuring.analyse
    monkeypatch.setattr(measuring, "analyse", lambda *given: calls.append(1) or analyse(*given))
    return calls


def stored():
    return EventDiscriminants.objects.get()


def test_an_event_has_the_median_of_its_stations():
    stations = [station_at(code, 120 * number, elements=1 + 2 * (not number)) for number, code in enumerate("ABC")]
    for one, ratio in zip(stations, (2, 4, 16), strict=True):
        archive(one, ratio=ratio)
    blast(*stations, station_at("SILENT"))
    measure()
    rows = stored().stations.order_by("station__code")
    assert [row.sensors for row in rows] == [3, 1, 1]
    assert [row.p_s_ratio for row in rows] == pytest.approx([2, 4, 16], rel=0.1)
    assert (stored().p_s_ratio, stored().cepstral_lag_s) == pytest.approx((4, DELAY_S), rel=0.1)
    assert lacking(stored().reasons) == {}


def test_an_unchanged_event_is_read_once_however_often_its_window_runs(station, readings):
    blast(station)
    assert (measure(), measure()) == (1, 0)
    before = stored().fingerprint
    archive(station, origin=NOON + timedelta(minutes=10))
    assert measure() == 0
    blast(station, time=NOON + timedelta(minutes=10))
    assert (measure(), len(readings)) == (1, 2)
    assert EventDiscriminants.objects.order_by("pk")[0].fingerprint == before
    Job.objects.filter(kind=KIND).update(fingerprint="")  # As `reprocess` does.
    assert (measure(), len(readings), StationDiscriminants.objects.count()) == (1, 4, 2)


def test_late_data_and_a_lost_calibration_are_measured_again():
    blast(station := station_at("AAA"))
    archive(station, to_s=10)
    measure()
    assert lacking(stored().reasons) == dict.fromkeys(NAMES[:3], "short_record")
    archive(station, from_s=10)
    measure()
    assert lacking(stored().reasons) == {}
    Channel.objects.update(sensitivity=None)
    measure()
    assert lacking(stored().reasons) == dict.fromkeys(NAMES[6:], "no_response")


def test_lg_is_no_first_s_and_an_analyst_s_pick_counts_at_once(station):
    event = blast(station, phases=(("Pn", PN_S), ("Lg", 85)))
    measure()
    assert lacking(stored().reasons) == {"p_s_ratio": "no_s"}
    arrival = add_arrival(event, station, "Sn", SN_S + 5)
    Arrival.objects.filter(pk=arrival.pk).update(pick_time=NOON + timedelta(seconds=SN_S))
    assert announce_edit([NOON]) == []
    assert stored().p_s_ratio == pytest.approx(4, rel=0.1)


def test_a_match_without_picks_gets_what_a_predicted_p_allows(station):
    master = Master.objects.create(name="mine", time=NOON, latitude=MINE[0], longitude=MINE[1])
    blast(station, phases=((MATCH_PHASE, 30),), method="correlation", master=master)
    measure()
    assert lacking(stored().reasons) == dict.fromkeys(NAMES[2:5], "no_p")
    assert stored().cepstral_lag_s == pytest.approx(DELAY_S, rel=0.1)


def test_a_reference_event_is_measured_where_its_p_was_detected(station, tmp_path):
    add_detection(station, NOON + timedelta(seconds=PN_S), backazimuth_deg=180)
    import_rows(tmp_path / "a.csv", {"depth_km": 0})
    measure()
    assert lacking(stored().reasons) == {"p_s_ratio": "no_s"}


@pytest.mark.parametrize("change", [{"time": NOON + timedelta(hours=5)}, {"latitude": 30}, {"depth_km": 300}])
def test_values_go_with_their_grounds(station, change):
    blast(station)
    measure()
    Origin.objects.update(**change)
    if "time" in change:
        Arrival.objects.all().delete()
    measure()
    assert not EventDiscriminants.objects.exists()
    assert not StationDiscriminants.objects.exists()


def test_values_outlive_their_waveforms_through_reprocessing_a_rejection_and_their_event(station):
    event = blast(station)
    measure()
    before = stored().as_result()
    DayFile.objects.update(expired=True)
    Job.objects.filter(kind=KIND).update(fingerprint="")
    Arrival.objects.filter(phase="Pn").update(pick_time=NOON + timedelta(seconds=PN_S + 0.4))
    for status in "reviewed", "rejected":
        Origin.objects.update(status=status)
        measure()
        assert stored().as_result() == before
    Event.objects.filter(pk=event.pk).delete()
    measure()
    blast(station)
    measure()
    assert stored().as_result() == before


@pytest.mark.parametrize("expired", [False, True])
def test_a_merge_joins_the_stations_and_an_undo_parts_them(station, expired):
    archive(south := station_at("BBB", 180), ratio=9)
    one, other = blast(station), blast(south)
    Detection.objects.filter(station=station).update(backazimuth_deg=180, slowness_s_per_km=None)
    Detection.objects.filter(station=south).update(backazimuth_deg=0, slowness_s_per_km=None)
    measure()
    DayFile.objects.update(expired=expired)

    def version(event):
        return version_of(Event.objects.with_evidence().get(pk=event.pk))

    def ratios():
        return dict(EventDiscriminants.objects.values_list("event", "p_s_ratio"))

    merge(one.pk, version(one), "analyst", other.pk, version(other))
    assert ratios() == pytest.approx({one.pk: 6.5}, rel=0.1)
    undo(one.pk, version(one), "analyst")
    assert ratios() == pytest.approx({one.pk: 4, other.pk: 9}, rel=0.1)
    assert StationDiscriminants.objects.exclude(summary=None).count() == 2


def test_an_event_that_is_found_after_its_waveforms_expired_says_so(station):
    DayFile.objects.update(expired=True)
    blast(station)
    measure()
    assert lacking(stored().reasons) == dict.fromkeys(NAMES, "expired")


def test_an_event_that_goes_while_it_is_measured_is_not_stored(station):
    blast(station)
    outcome = measuring.measure_window(Job(start=NOON, end=NOON + timedelta(hours=1)))
    Event.objects.all().delete()
    outcome.store()
    assert not StationDiscriminants.objects.exists()


def test_only_the_nine_innermost_elements_with_data_are_read():
    station = station_at("BIG", elements=12)
    for number, element in enumerate(station.elements.order_by("pk")):
        element.latitude, element.longitude = station.latitude + 0.001 * number, station.longitude
        element.save()
    archive(station)
    DayFile.objects.filter(channel__site="BIG2").delete()
    span_s = NOON.timestamp(), NOON.timestamp() + 90
    channels = StationReader(station, PARAMETERS).chosen_channels(Extract(station, [span_s]), span_s)
    assert {one.site for one in channels.values()} == {f"BIG{number}" for number in range(10) if number != 2}
