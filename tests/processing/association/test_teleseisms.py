"""Teleseisms from readings whose times and slownesses are TauP's."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulated_teleseisms import (
    NORDIC_APERTURES_KM,
    WORLD_APERTURES_KM,
    miss,
    simulate,
    true_event,
)
from processing.association.distant.associator import associate_teleseisms
from processing.association.distant.known_sources import misfit_to_source
from processing.association.distant.masking import RegionalEvent
from processing.association.distant.parameters import distant_search_span
from processing.association.logs import StationLog
from processing.source.observations import Hypocentre
from tests.processing.association.distant import ALASKA, ARCES, FINES, NOA, NORES, OKHOTSK, TONGA, readings, stray
from tests.processing.association.planted import NOON_S, Source

BLAST = Source(59.8, 7.9)


def logs_of(found):
    day = [(NOON_S - 43200, NOON_S + 43200)]
    return [
        StationLog(
            place=place,
            detections=sorted(ones, key=lambda one: one.time_s),
            working_spans=day,
            aperture_km=NORDIC_APERTURES_KM[place],
        )
        for place, ones in found.items()
    ]


def phases_of(event):
    return [(one.station, one.phase) for one in event.arrivals]


def blast_at(places, **options):
    picks = BLAST.picks(places, ("Pn", "Lg"), snr=30.0, threshold=4.0)
    source = Hypocentre(time_s=BLAST.time_s, latitude=BLAST.latitude, longitude=BLAST.longitude, depth_km=0.0)
    arrivals = tuple((one.place.code, one.phase, one.detection) for one in picks)
    found = {place: [one.detection for one in picks if one.place == place] for place in places}
    return RegionalEvent(source=source, arrivals=arrivals, **options), found


def test_one_p_at_a_large_array_gives_a_place_inside_its_ellipse():
    (event,) = associate_teleseisms(logs_of({NOA: readings(ALASKA, NOA)})).events
    error_km, covered = miss(event.location, ALASKA)
    assert (event.grade, event.method, phases_of(event), covered) == ("B", "teleseismic", [("NOA", "P")], True)
    assert error_km < 150 < event.location.ellipse.major_km


def test_the_p_of_several_arrays_make_one_event():
    (event,) = associate_teleseisms(logs_of({one: readings(ALASKA, one) for one in (NOA, ARCES, FINES)})).events
    assert (event.grade, event.stations) == ("A", {"NOA", "ARCES", "FINES"})
    assert miss(event.location, ALASKA)[0] < 150


def test_later_phases_fix_distance_and_depth_and_make_no_event_of_their_own():
    first, *later = readings(OKHOTSK, ARCES, ("P", "PcP", "pP"))
    astray = [replace(one, slowness_s_per_km=one.slowness_s_per_km + 0.006) for one in (first, *later)]
    (event,) = associate_teleseisms(logs_of({ARCES: astray, FINES: readings(OKHOTSK, FINES, ("P", "pP"))})).events
    assert sorted(phase for _, phase in phases_of(event)) == ["P", "P", "PcP", "pP", "pP"]
    assert not event.location.depth_fixed
    assert event.location.depth_km == pytest.approx(OKHOTSK.depth_km, abs=30)
    assert miss(event.location, OKHOTSK)[0] < 200


def test_a_core_phase_puts_its_source_beyond_the_shadow():
    (event,) = associate_teleseisms(
        logs_of({one: readings(TONGA, one, ("PKIKP",)) for one in (NOA, ARCES, FINES)})
    ).events
    assert {phase for _, phase in phases_of(event)} == {"PKPdf"}
    assert miss(event.location, TONGA)[1]
    assert event.location.time_s == pytest.approx(TONGA.time_s, abs=30)


@pytest.mark.parametrize(("edge", "late_s", "masked"), [(0, -19, True), (0, -21, False), (1, 19, True), (1, 21, False)])
def test_the_mask_reaches_from_20_s_before_the_first_p_to_20_s_after_the_last_s(edge, late_s, masked):
    blast, found = blast_at([NORES])
    result = associate_teleseisms(logs_of(found | {NOA: [stray(found[NORES][edge].time_s + late_s)]}), [blast])
    assert result.flags == ({("NOA", 0): "masked"} if masked else {})
    (event,) = result.events
    assert (event.grade == "C", event.screened_by.startswith("Masked by a regional event")) == (masked, masked)


@pytest.mark.parametrize("believable", [True, False])
def test_an_event_of_other_stations_masks_at_its_predicted_times(believable):
    blast, found = blast_at([FINES, ARCES], believable=believable)
    fooled = stray(BLAST.pick(NOA, "Sn").detection.time_s)
    flags = associate_teleseisms(logs_of(found | {NOA: [fooled]}), [blast]).flags
    assert flags == ({("NOA", 0): "masked"} if believable else {})


def test_the_small_array_confirms_a_teleseism_even_inside_a_mask():
    blast, found = blast_at([NORES])
    quake = replace(ALASKA, time_s=ALASKA.time_s + found[NORES][0].time_s + 12 - readings(ALASKA, NOA)[0].time_s)
    found = {NORES: found[NORES] + readings(quake, NORES), NOA: readings(quake, NOA), ARCES: readings(quake, ARCES)}
    result = associate_teleseisms(logs_of(found), [blast])
    assert ([event.grade for event in result.events], result.flags) == (["A"], {("NOA", 0): "confirmed"})


def test_a_wave_that_is_coherent_across_the_large_array_is_not_masked():
    blast, found = blast_at([NORES])
    clear = replace(readings(ALASKA, NOA)[0], time_s=found[NORES][0].time_s + 12)
    result = associate_teleseisms(logs_of(found | {NOA: [clear]}), [blast])
    assert ([event.grade for event in result.events], result.flags) == (["B"], {})


def test_a_known_source_explains_its_own_readings_and_no_others():
    seen = [(place, one) for place in (NOA, ARCES) for one in readings(ALASKA, place, ("P", "PcP"))]
    assert misfit_to_source(ALASKA, seen) < 0.2
    as_far = replace(ALASKA, latitude=35.0, longitude=95.0)
    assert min(misfit_to_source(one, seen) for one in (replace(ALASKA, time_s=NOON_S - 15), as_far, TONGA)) > 1


@pytest.mark.slow
def test_events_do_not_depend_on_the_span_that_is_searched():
    logs, _ = simulate(3, NORDIC_APERTURES_KM, hours=8)
    start_s = logs[0].working_spans[0][0]
    hours = [(start_s + 3600 * hour, start_s + 3600 * (hour + 1)) for hour in range(8)]
    pieces = [
        event
        for from_s, to_s in hours
        for event in associate_teleseisms(logs, span=distant_search_span(from_s, to_s)).events
        if from_s <= event.location.time_s < to_s
    ]
    assert len(pieces) > 8
    assert pieces == [event for event in associate_teleseisms(logs).events if event.location.time_s >= start_s]


@pytest.mark.slow
def test_most_simulated_teleseisms_are_found_and_their_ellipses_hold_them():
    covered, false, wanted, joined = [], 0, 0, 0
    for seed in range(2):
        logs, truth = simulate(seed, WORLD_APERTURES_KM)
        events = [event for event in associate_teleseisms(logs).events if event.grade != "C"]
        found = {true: event for event in events if (true := true_event(event, truth))}
        covered += [miss(event.location, true.source)[1] for true, event in found.items()]
        false += len(events) - len(found)
        wanted += sum(len(true.first) > 1 for true in truth)
        joined += sum(len(true.first) > 1 for true in found)
    assert joined > 0.85 * wanted
    assert false < 0.12 * len(covered)
    assert 0.78 < np.mean(covered) < 0.97
