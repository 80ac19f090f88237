"""Event boxes, Ms and the screening line, against geometry and published formulas."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth

from processing.association.event_boxes import BoxParameters, Source, event_box, likeliest_box
from processing.detection.result import Detection
from processing.earth.geodesy import destination
from processing.source.observations import Place
from processing.source.surface_amplitude import surface_wave_amplitude
from processing.source.surface_magnitude import Estimate, ScreeningParameters, screen, surface_wave_magnitude
from processing.waveforms.geometry import slowness_vector
from tests.long_waves import PACKET, block_of

NOA, RULES = Place(code="NOA", latitude=61.04, longitude=11.21), BoxParameters()
KURILS = Source(key=1, time_s=0.0, latitude=47.4, longitude=151.5, expected_ms=5.0)
METRES, BACKAZIMUTH_DEG, _ = gps2dist_azimuth(NOA.latitude, NOA.longitude, KURILS.latitude, KURILS.longitude)


def wave(velocity_km_s, turn_deg=0.0, **measured):
    return Detection(
        time_s=METRES / 1000 / velocity_km_s, backazimuth_deg=(BACKAZIMUTH_DEG + turn_deg) % 360, **measured
    )


@pytest.mark.parametrize(
    ("velocity_km_s", "turn_deg", "held"),
    [(4.05, 24, True), (2.85, -24, True), (4.15, 0, False), (2.75, 0, False), (3.4, 26, False), (3.4, -26, False)],
)
def test_a_box_spans_the_reports_velocities_and_directions(velocity_km_s, turn_deg, held):
    assert event_box(KURILS, NOA, RULES).holds(wave(velocity_km_s, turn_deg)) == held


@given(st.floats(0, 360), st.floats(0, 0.95), st.floats(2.85, 4.05))
def test_the_box_of_a_vague_event_holds_the_waves_from_anywhere_in_its_ellipse(azimuth_deg, share, velocity_km_s):
    latitude, longitude = destination(KURILS.latitude, KURILS.longitude, azimuth_deg, 1500 * share)
    metres, backazimuth_deg, _ = gps2dist_azimuth(NOA.latitude, NOA.longitude, float(latitude), float(longitude))
    box = event_box(replace(KURILS, major_km=1500, minor_km=1500), NOA, RULES)
    assert box.holds(Detection(time_s=metres / 1000 / velocity_km_s, backazimuth_deg=backazimuth_deg))


def test_a_detection_in_two_boxes_goes_to_the_event_that_could_make_it():
    small = replace(KURILS, key=2, time_s=60, expected_ms=3.0)
    boxes = [event_box(one, NOA, RULES) for one in (KURILS, small)]
    assert [likeliest_box(wave(3.3, amplitude_nm=size), boxes, RULES).source.key for size in (900, 9)] == [1, 2]
    assert likeliest_box(wave(3.3, amplitude_nm=9000), boxes[1:], RULES) is None


@pytest.mark.parametrize("distance_deg", [60, 83, 110])
def test_ms_is_near_the_prague_formula_at_the_distances_where_the_two_were_tied(distance_deg):
    prague = np.log10(1.0 / 20) + 1.66 * np.log10(distance_deg) + 3.3
    assert surface_wave_magnitude(1000, 20, distance_deg) == pytest.approx(prague, abs=0.15)


@pytest.mark.parametrize(("period_s", "wanted_nm"), [(20, 500), (21.5, 500), (30, None)])
def test_the_amplitude_for_ms_is_the_planted_one_between_18_and_22_s(period_s, wanted_nm):
    block, notes = block_of(replace(PACKET, period_s=period_s)), []
    vector = slowness_vector(PACKET.backazimuth_deg, 1 / PACKET.velocity_km_s)
    found = surface_wave_amplitude(block, (), (PACKET.time_s + 40, PACKET.time_s + 160), vector, notes)
    assert (found and found.amplitude_nm, bool(notes)) == (
        wanted_nm and pytest.approx(wanted_nm, rel=0.1),
        not wanted_nm,
    )


def test_an_event_is_screened_out_only_when_it_lies_surely_above_the_line():
    def screened_out(ms, stations):
        return screen(
            Estimate(value=5.0, stations=stations), Estimate(value=ms, stations=stations), ScreeningParameters()
        ).screened_out

    assert [screened_out(5.0, 1), screened_out(5.0, 9), screened_out(5.4, 1), screened_out(3.9, 50)] == [
        False,
        True,
        True,
        False,
    ]
