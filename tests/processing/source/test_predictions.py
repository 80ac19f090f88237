"""Predicted times and directions, against geometry and ObsPy."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth

from processing.detection.result import Detection
from processing.earth.regions import model_regions
from processing.source.observations import Hypocentre, Place
from processing.source.predictions import predict
from tests.processing.association.distant import ALASKA, NOA, OKHOTSK, TONGA, readings

SOURCE = Hypocentre(time_s=1000.0, latitude=67.0, longitude=21.0, depth_km=0.0)
NORTH = Place(code="NORTH", latitude=69.5, longitude=25.5)


@given(st.floats(60, 75), st.floats(5, 19))
def test_distance_and_directions_are_those_of_the_ellipsoid(latitude, longitude):
    found = predict(SOURCE, Place(code="X", latitude=latitude, longitude=longitude), model_regions())
    metres, azimuth_deg, backazimuth_deg = gps2dist_azimuth(67.0, 21.0, latitude, longitude)
    assert found.distance_km == pytest.approx(metres / 1000, rel=0.005)
    assert (found.azimuth_deg, found.backazimuth_deg) == pytest.approx((azimuth_deg, backazimuth_deg), abs=0.2)


def test_residuals_are_observed_minus_predicted():
    found = predict(SOURCE, NORTH, model_regions())
    late = Detection(time_s=found.times_s["Pn"] + 2, backazimuth_deg=found.backazimuth_deg + 5, slowness_s_per_km=0.14)
    residuals = found.residuals("Pn", late)
    assert (residuals.time_s, residuals.backazimuth_deg) == pytest.approx((2, 5))
    assert residuals.slowness_s_per_km == pytest.approx(0.14 - 1 / 8.1, abs=0.004)
    assert found.residuals("PcP", late).time_s is None


def test_a_reversed_polarization_is_no_residual():
    found = predict(SOURCE, NORTH, model_regions())
    reversed_p = Detection(time_s=0.0, backazimuth_deg=(found.backazimuth_deg + 183) % 360)
    assert found.residuals("Pn", reversed_p).backazimuth_deg == pytest.approx(3)


@pytest.mark.parametrize(
    ("group_km_s", "slowness", "turn_deg", "taken", "phase"),
    [(3.55, 0.26, 0, (), "Lg"), (3.55, 0.26, 0, ["Lg"], "Sx"), (3.55, 0.26, 120, (), "Sx"), (5.2, 0.13, 0, (), "Px")],
)
def test_a_detection_is_named_by_its_time_and_direction(group_km_s, slowness, turn_deg, taken, phase):
    found = predict(SOURCE, NORTH, model_regions())
    detection = Detection(
        time_s=1000 + found.distance_km / group_km_s,
        backazimuth_deg=found.backazimuth_deg + turn_deg,
        slowness_s_per_km=slowness,
    )
    assert found.likeliest_phase(detection, taken) == phase


@pytest.mark.parametrize(
    ("source", "names"),
    [(ALASKA, {"P": "P", "pP": "pP", "PcP": "PcP", "S": "S"}), (TONGA, {"PKPdf": "PKIKP"}), (OKHOTSK, {"sP": "sP"})],
)
def test_distant_phases_are_predicted_as_by_taup_and_get_their_names(source, names):
    found = predict(source, NOA, model_regions())
    for ours, taups in names.items():
        true = readings(source, NOA, [taups])[0]
        residuals = found.residuals(ours, true)
        assert (residuals.time_s, residuals.backazimuth_deg) == pytest.approx((0, 0), abs=0.5)
        assert found.likeliest_phase(true) == ours or ours not in found.expected
    assert ("P" in found.expected, "Pn" in found.expected) == (source != TONGA, False)
