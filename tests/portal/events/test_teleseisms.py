from dataclasses import replace

import pytest
from django.core.management import call_command

from benchmarks.simulated_teleseisms import true_arrivals
from portal.archive.intake import store_traces
from portal.detections.models import Detection
from portal.events.kinds import REGIONAL
from portal.events.models import Event
from portal.events.review.proposals import Reading, current_proposal, version_of
from portal.events.review.saving import accept, reject
from portal.jobs.models import Job
from portal.reporting import Reporter
from portal.stations.importing import store_metadata
from portal.stations.models import BeamTable, Element
from portal.structure.inputs import known_sources
from processing.association.logs import StationLog
from processing.earth.geodesy import distance_and_azimuth
from processing.simulation.recording import record
from processing.times import to_datetime
from tests.colocated import SCENARIO
from tests.portal.events.readings import add_logs, add_place, processed
from tests.portal.planted_events import import_rows, run_process
from tests.portal.rows import at
from tests.portal.waveforms.test_detection_page import figures
from tests.processing.association.distant import ALASKA, ARCES, FINES, NOA, NORES, OKHOTSK, readings, stray
from tests.processing.association.planted import NOON_S, Source

pytestmark = pytest.mark.django_db


def add_readings(found):
    """Two elements give each array its aperture."""
    for place in found:
        station = add_place(place)
        for number, north_deg in enumerate((0, 0.6 if place == NOA else 0.027)):
            where = {"latitude": place.latitude + north_deg, "longitude": place.longitude}
            Element.objects.get_or_create(station=station, code=f"{place.code[:3]}{number}", defaults=where)
    add_logs(
        [
            StationLog(
                place=place, detections=[replace(one, detector="beam" if place == NOA else "imported") for one in ones]
            )
            for place, ones in found.items()
        ]
    )


def miss_km(origin):
    return distance_and_azimuth(origin.latitude, origin.longitude, ALASKA.latitude, ALASKA.longitude)[0]


@pytest.mark.shared
def test_a_kuril_earthquake_at_nineteen_german_stations_makes_no_regional_event(shared_data):
    call_command("run", shared_data / "grf-1991", workers=1)
    onsets = Detection.objects.between(at("1991-12-17 06:49:40"), at("1991-12-17 06:50:10"))
    assert len({one.station_id for one in onsets}) >= 17
    assert not Event.objects.believable().filter(origins__method__in=REGIONAL.methods).exists()


@pytest.mark.parametrize("reference_first", [True, False])
def test_a_reference_event_joins_the_teleseism_whose_arrivals_it_explains(tmp_path, reference_first):
    def import_both():
        when = to_datetime(ALASKA.time_s)
        rows = [{"latitude": 61.3, "longitude": -149.95}, {"latitude": 35.0, "longitude": 95.0}]
        import_rows(tmp_path / "events.csv", *(row | {"time": when, "depth_km": 33} for row in rows))

    (first,) = readings(ALASKA, NOA)
    add_readings({NOA: [replace(first, slowness_s_per_km=first.slowness_s_per_km + 0.005)]})
    for step in [import_both, processed][:: 1 if reference_first else -1]:
        step()
    ours, other = sorted(Event.objects.with_evidence(), key=lambda event: not event.grade)
    assert miss_km(ours.automatic_origin) > 500
    assert (ours.preferred_origin.latitude, other.preferred_origin.latitude, other.origins.count()) == (61.3, 35.0, 1)


def test_an_event_keeps_its_id_as_more_arrays_and_phases_come_in():
    source = replace(ALASKA, time_s=NOON_S + 10)
    (first,) = readings(source, NOA)
    add_readings({NOA: [replace(first, slowness_s_per_km=first.slowness_s_per_km - 0.005)]})
    (alone,) = processed()
    assert (alone.grade, alone.preferred_origin.method, alone.preferred_origin.time.hour) == ("B", "teleseismic", 11)
    add_readings({place: readings(source, place, ("P", "PcP")) for place in (ARCES, FINES)})
    (event,) = processed()
    assert (event.pk, event.grade, event.arrivals.count(), event.origins.count()) == (alone.pk, "A", 5, 1)
    assert miss_km(event.preferred_origin) < 100
    Detection.objects.all().delete()
    assert processed() == []


def test_a_late_regional_event_masks_the_teleseism_that_it_faked_until_an_analyst_rejects_it():
    blast = Source(59.8, 7.9, NOON_S + 1800)
    add_readings({NOA: [stray(blast.pick(NOA, "Sn").detection.time_s)]})
    (faked,) = processed()
    add_readings({place: [one.detection for one in blast.picks([place])] for place in (NORES, FINES)})
    masked, regional = processed()
    assert (faked.grade, masked.pk, masked.grade, regional.grade) == ("B", faked.pk, "C", "A")
    assert Detection.objects.get(station__code="NOA").flags == ["masked"]
    assert "Nothing is due" in run_process().notes[-1]
    reject(regional.pk, version_of(regional), "kari", "spike_or_noise", "")
    assert (processed()[0].grade, Detection.objects.get(station__code="NOA").flags) == ("B", [])


def test_an_analyst_names_a_depth_phase_and_processing_leaves_the_result_alone():
    add_readings({place: readings(OKHOTSK, place) for place in (NOA, ARCES, FINES)})
    (event,) = processed()
    ((_, time_s, _),) = true_arrivals(OKHOTSK, NOA, ["pP"])
    picked = Reading(station="NOA", phase="pP", time=to_datetime(time_s))
    proposal = current_proposal(event)
    accept(event.pk, version_of(event), "kari", replace(proposal, readings=(*proposal.readings, picked)))
    Job.objects.update(fingerprint="")
    (event,) = processed()
    assert (event.preferred_origin.status, event.origins.count(), event.arrivals.count()) == ("reviewed", 2, 4)
    assert event.preferred_origin.depth_km == pytest.approx(OKHOTSK.depth_km, abs=30)
    assert max(abs(one.time_residual_s) for one in event.arrivals.all()) < 1


def test_a_joint_beam_makes_an_event_of_what_the_small_array_saw_alone(client):
    from plotly.graph_objects import Figure

    store_metadata(SCENARIO.metadata(), Reporter())
    store_traces([trace for station in SCENARIO.stations for trace in record(SCENARIO, station)], Reporter())
    (event,) = processed()
    joint = Detection.objects.get(detector="joint_beam")
    assert (joint.station.code, joint.arrival.phase, event.grade) == ("XSTOR", "P", "B")
    assert miss_km(event.preferred_origin) < event.preferred_origin.ellipse_major_km < 2500
    assert "joint beam detector, together with XLITE," in client.get(f"/detections/{joint.pk}/").text
    drawn = figures(client, joint)
    assert [len(Figure(drawn[name]).data) for name in ("joint-beams", "fk")] == [3, 3]
    assert "Nothing is due" in run_process().notes[-1]
    BeamTable.objects.filter(station=joint.station).update(parameters={"joint_beam": {"threshold": joint.snr + 1}})
    Job.objects.update(fingerprint="")
    processed()
    assert not Detection.objects.filter(detector="joint_beam").exists()


def test_a_reference_event_is_not_doubted_for_joining_a_vague_teleseism(tmp_path):
    add_readings({ARCES: [replace(one, slowness_s_per_km=0.045) for one in readings(OKHOTSK, ARCES)]})
    (vague,) = processed()
    assert (vague.grade, known_sources()) == ("C", [])
    place = {"latitude": OKHOTSK.latitude, "longitude": OKHOTSK.longitude, "depth_km": OKHOTSK.depth_km}
    import_rows(tmp_path / "events.csv", place | {"time": to_datetime(OKHOTSK.time_s)})
    assert [source.id for source in known_sources()] == [vague.pk]
