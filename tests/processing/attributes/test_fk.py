import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

from processing.attributes.direction import FkRules
from processing.attributes.fk import resolves_direction, search_fk, window_spectra
from processing.attributes.fk_kernels import climb, grid_power, local_peaks
from processing.attributes.phase_class import PhaseLimits, classify_slowness
from tests.planted import ARCES_LIKE, SMALL, Scene, rings, turn_deg

seeds = st.integers(0, 2**32 - 1)


def power_numpy(values, angular_rad_s, delays_s):
    return np.sum(np.abs((values * np.exp(1j * angular_rad_s[:, None] * delays_s)).sum(axis=1)) ** 2)


def random_spectra(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 12), rng.integers(3, 12)
    values = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    return values, 10 + 1.5 * np.arange(shape[0]), rng.uniform(-1, 1, (shape[1], 2))


@given(seeds, st.integers(1, 6))
def test_the_grid_matches_its_twin(seed, points):
    values, angular_rad_s, offsets_km = spectra = random_spectra(seed)
    axis = 0.03 * np.arange(-points, points + 1)
    twin = [[power_numpy(values, angular_rad_s, -offsets_km @ [east, north]) for north in axis] for east in axis]
    assert_allclose(grid_power(*spectra, 0.03, points), twin, atol=1e-4 * np.max(twin))


@given(seeds, st.integers(1, 8))
def test_the_peaks_match_their_twin(seed, most):
    power = np.random.default_rng(seed).random((9, 9), dtype=np.float32)
    places, heights = local_peaks(power, most)
    assert_allclose(heights, np.sort(power[power == ndimage.maximum_filter(power, 3)])[::-1][:most])
    assert_allclose(power[tuple(places.astype(int).T)], heights)


@given(seeds)
def test_the_climb_rises_and_gives_the_power_and_derivatives_of_its_twin(seed):
    values, angular_rad_s, offsets_km = spectra = random_spectra(seed)
    power, vector, slopes, curvature = climb(*spectra, 0.0, 0.0, 0.02)

    def twin(move=0.0, extra_s=0.0):
        return power_numpy(values, angular_rad_s, -offsets_km @ (vector + move) + extra_s)

    step, axes = 1e-5, 1e-5 * np.eye(2)
    second = [[(twin(a + b) - twin(a - b) - twin(b - a) + twin(-a - b)) / (4 * step**2) for a in axes] for b in axes]
    first = [(twin(extra_s=one) - twin(extra_s=-one)) / (2 * step) for one in step * np.eye(len(offsets_km))]
    assert power == pytest.approx(twin())
    assert power >= twin(-vector) - 1e-9
    assert_allclose(curvature, second, atol=1e-4 * np.abs(second).max())
    assert_allclose(np.abs(slopes), np.abs(first), rtol=1e-4, atol=1e-6 * power)


def analyse(scene, band_hz=(2, 8)):
    return search_fk(window_spectra(scene.up[:, scene.at(9.5, 12)], 40, scene.offsets_km, *band_hz), 0.45)


@pytest.mark.parametrize("backazimuth_deg", [0, 90, 180, 270, 350])
def test_a_plane_wave_is_found_in_its_own_direction(backazimuth_deg):
    found = analyse(Scene(ARCES_LIKE, length_s=30, noise=0.01).plant(10, backazimuth_deg, 8.0, 1.0, decay_s=0.3))
    assert 0 <= found.backazimuth_deg < 360
    assert turn_deg(found.backazimuth_deg, backazimuth_deg) < 0.3
    assert found.velocity_km_s == pytest.approx(8.0, rel=0.01)
    assert (found.relative_power > 0.98, found.quality, found.at_edge) == (True, 1, False)


def test_a_wave_that_reaches_all_elements_at_once_has_no_direction():
    found = analyse(Scene(length_s=30, noise=0.001).plant(10, 0, np.inf, 1.0))
    assert (found.slowness_s_per_km, found.backazimuth_deg, found.velocity_km_s) == (0, None, None)


def test_the_aliases_of_a_regular_grid_give_the_worst_quality():
    scene = Scene([(east, north) for east in (0, -1, 1) for north in (0, -1, 1)], length_s=30, noise=0.001)
    scene.up += np.sin(2 * np.pi * 4 * (np.arange(1200) / 40 + 0.2 * scene.offsets_km[:, :1]))
    assert analyse(scene, (3.5, 4.5)).quality == 4


@pytest.mark.parametrize(("weaker_db", "quality"), [(10, 1), (5, 2), (2.5, 3), (0.3, 4)])
def test_the_quality_follows_the_height_of_the_second_peak(weaker_db, quality):
    scene = Scene(rings((6, 0.3), (11, 0.6), (17, 1.0), (23, 1.5)), length_s=30, noise=0)
    for frequency_hz, vector, size in (3.0, (0.2, 0.0), 1.0), (5.0, (-0.1, 0.2), 10 ** (-weaker_db / 20)):
        times_s = np.arange(1200) / 40 + (scene.offsets_km @ vector)[:, None]
        scene.up += size * np.sin(2 * np.pi * frequency_hz * times_s)
    assert analyse(scene).quality == quality


def test_elements_on_a_line_or_too_few_give_no_direction():
    line_km = np.outer(np.arange(5), [0.3, 0.4])
    assert [resolves_direction(one) for one in (line_km, SMALL[:2], np.zeros((4, 2)), SMALL[:3])] == [False] * 3 + [
        True
    ]


def test_noise_passes_the_chance_power_about_once_in_25():
    results = [analyse(Scene(ARCES_LIKE, length_s=12, seed=seed)) for seed in range(1000)]
    assert 20 <= sum(one.relative_power > one.chance_power for one in results) <= 60


@pytest.mark.parametrize(
    ("aperture_km", "period_s", "lead_s", "length_s"),
    [
        (3.0, 0.1, 0.5, 1.75), (3.0, 0.3, 0.5, 2.1), (3.0, 1.0, 0.5, 2.5),  # ARCESS and NORESS
        (2.0, 0.2, 0.5, 2.0), (2.0, 0.6, 0.5, 2.2), (2.0, 1.0, 0.5, 2.5),  # FINESS
        (4.0, 0.25, 0.75, 2.5), (4.0, 1.0, 0.75, 3.5),  # GERESS
    ],
)  # fmt: skip
def test_the_window_is_that_of_schweitzer_1994(aperture_km, period_s, lead_s, length_s):
    assert FkRules().window_s(period_s, aperture_km) == pytest.approx((lead_s, length_s))


def test_the_prefilter_is_a_fifth_wider_than_the_beams_band():
    band = FkRules().prefilter(2.0, 4.0, 3, 40.0)
    assert [band.gain(1.6), band.gain(4.8)] == pytest.approx([0.5**0.5] * 2, rel=1e-3)


@pytest.mark.parametrize(
    ("velocity_km_s", "name"),
    [(np.inf, "teleseismic_p"), (13, "teleseismic_p"), (12, "regional_p"), (5.7, "regional_p"), (4.6, "regional_s"),
     (3.5, "regional_s"), (2.9, "rg"), (0.34, "noise")],
)  # fmt: skip
def test_the_velocity_gives_the_phase_class(velocity_km_s, name):
    assert classify_slowness(1 / velocity_km_s, PhaseLimits()) == name
