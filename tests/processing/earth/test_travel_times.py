import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from processing.earth.geodesy import KM_PER_DEG
from processing.earth.models import BUILT_IN_MODELS, custom_model, earth_model, parse_levels
from processing.earth.travel_times import PHASES, slowness_s_per_km, travel_time_s, travel_time_table
from processing.errors import ParameterError

# First P and S from a surface source at 100, 300, 500, 1000 and 1500 km, computed with TauP.
FIRST_ARRIVALS_S = {
    "FESCAN": ([16.13, 44.05, 68.43, 129.31, 189.14], [27.93, 76.29, 118.52, 223.98, 327.66]),
    "BAREY": ([16.13, 44.34, 68.75, 128.99, 188.97], [27.93, 77.65, 120.86, 227.52, 333.67]),
    "BAREZ": ([16.13, 44.34, 68.75, 128.99, 188.97], [27.93, 76.51, 118.49, 222.10, 325.26]),
    "ak135": ([17.24, 44.63, 69.36, 131.10, 192.63], [28.90, 77.98, 122.35, 233.08, 343.25]),
}


@pytest.mark.parametrize("name", BUILT_IN_MODELS)
def test_first_arrivals_match_the_known_values(name):
    for wave, expected_s in zip("PS", FIRST_ARRIVALS_S[name], strict=True):
        assert_allclose(travel_time_s(earth_model(name), wave, [100, 300, 500, 1000, 1500]), expected_s, atol=0.03)
        assert_allclose(travel_time_s(earth_model(name), wave + "g", 100), expected_s[0], atol=0.03)
        assert_allclose(travel_time_s(earth_model(name), wave + "n", [300, 500]), expected_s[1:3], atol=0.03)


@pytest.mark.parametrize("depth_km", [0, 10, 33, 120, 580])
def test_times_and_slownesses_match_taup(depth_km):
    from obspy.taup import TauPyModel

    taup, model = TauPyModel("ak135"), earth_model("ak135")
    for distance_deg in (0.2, 2.5, 9, 20, 47, 88):
        for wave in "PS":
            first = taup.get_travel_times(depth_km, distance_deg, [wave.lower(), wave, wave + "n"])[0]
            arguments = model, wave, distance_deg * KM_PER_DEG, depth_km
            assert travel_time_s(*arguments) == pytest.approx(first.time, abs=0.06)
            assert slowness_s_per_km(*arguments) == pytest.approx(first.ray_param_sec_degree / KM_PER_DEG, abs=0.001)


def test_a_near_source_is_reached_along_a_straight_line():
    assert travel_time_s(earth_model("FESCAN"), "Pg", [0, 9], 12) == pytest.approx([12 / 6.2, 15 / 6.2], abs=0.01)


def test_guided_waves_travel_at_their_group_velocities():
    assert travel_time_s(earth_model("FESCAN"), "Lg", 710) == pytest.approx(200)
    assert travel_time_s(earth_model("FESCAN"), "Rg", 90) == pytest.approx(30)


def test_a_source_above_the_surface_is_put_on_it():
    assert travel_time_s(earth_model("ak135"), "P", 100, -1) == pytest.approx(17.24, abs=0.01)


@pytest.mark.parametrize(
    ("phase", "distance_km", "depth_km"),
    [("P", 120 * KM_PER_DEG, 10), ("Pn", 30, 0), ("Pg", 300, 100), ("Lg", 300, 100), ("Rg", 50, 20), ("P", np.nan, 0)],
)
def test_a_phase_that_does_not_exist_has_no_time(phase, distance_km, depth_km):
    assert np.isnan(travel_time_s(earth_model("ak135"), phase, distance_km, depth_km))


def test_a_layer_over_a_half_space_gives_the_textbook_head_wave():
    model = custom_model("own", parse_levels("own", "0 6 3.5  # crust\n30, 6, 3.5\n\n30 8 4.6 3.3\n100 8 4.6"))
    flat_earth_s = 200 / 8 + 2 * 30 * np.sqrt(1 / 6**2 - 1 / 8**2)
    assert travel_time_s(model, "Pn", 200) == pytest.approx(flat_earth_s, rel=0.005)


@given(
    st.lists(st.tuples(st.floats(0.1, 30), st.floats(2, 7.5), st.booleans()), min_size=1, max_size=4),
    st.floats(0, 150),
)
def test_any_crust_gives_whole_tables_with_s_behind_p(layers, depth_km):
    levels, top_km = [(0, layers[0][1], layers[0][1] / 1.75)], 0
    for thickness_km, p_km_s, jump in layers:
        levels += [(top_km, p_km_s, p_km_s / 1.75)] * jump + [(top_km + thickness_km, p_km_s, p_km_s / 1.75)]
        top_km += thickness_km
    table = travel_time_table(custom_model("own", levels), depth_km)
    assert np.isfinite(table.curves).all()
    p_s, s_s = (table.look_up(PHASES.index(wave), np.geomspace(5, 9000))[0] for wave in "PS")
    assert (s_s > p_s).all()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("0 6 3.5\nMoho", "line 2"),
        ("5 6 3.5\n30 6 3.5", "first at depth 0"),
        ("0 6000 3500\n30 6000 3500", "0.1 to 14 km/s"),
        ("0 3.5 6\n30 3.5 6", "P first"),
        ("0 6 3.5\n30 6 3.5\n20 7 4", "from the surface down"),
        ("0 6 3.5\n30000 6 3.5", "depths in km"),
    ],
)
def test_a_senseless_model_is_explained(text, complaint):
    with pytest.raises(ParameterError, match=complaint):
        custom_model("own", parse_levels("own", text))


def test_unknown_names_list_the_choices():
    with pytest.raises(ParameterError, match="FESCAN, BAREY, BAREZ, ak135"):
        earth_model("prem")
    with pytest.raises(ParameterError, match="Pn, Pg"):
        travel_time_s(earth_model("fescan"), "PKP", 100)
