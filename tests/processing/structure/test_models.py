"""Planted Earth models and velocity fields, recovered from the curves that disba gives them."""

import itertools

import numpy as np
import pytest

from processing.earth.geodesy import destination
from processing.structure.inversion import invert, love_against_rayleigh
from processing.structure.layers import phase_velocities_km_s
from processing.structure.mapping import PathVelocity, azimuthal_anisotropy, path_azimuth_deg, velocity_map
from processing.structure.parameters import PERIODS_S, WAVES
from processing.structure.references import TABLE_KM_S, TABLE_PERIODS_S
from processing.structure.results import Point
from tests.processing.structure.earths import REFERENCE_EARTHS, earth

PLANTED = earth(42, crust=1.03, mantle=0.97)
RING = [tuple(map(float, destination(50.0, 10.0, azimuth_deg, 300))) for azimuth_deg in range(0, 360, 30)]


def curve(layers, wave):
    km_s = phase_velocities_km_s(layers, PERIODS_S, wave) + np.random.default_rng(len(wave)).normal(
        0, 0.004, len(PERIODS_S)
    )
    return [
        Point(period_s, one, 0.02, 0.012, 5) for period_s, one in zip(PERIODS_S.tolist(), km_s.tolist(), strict=True)
    ]


def mean_km_s(layers, top_km, bottom_km):
    depths_km = np.arange(top_km, bottom_km) + 0.5
    return layers.s_km_s[layers.tops_km.searchsorted(depths_km) - 1].mean()


@pytest.mark.slow
@pytest.mark.parametrize("anisotropy", [0.0, 0.05])
def test_a_planted_model_is_recovered_with_and_without_radial_anisotropy(anisotropy):
    horizontal = earth(42, crust=1.03, mantle=0.97 * (1 + anisotropy))
    rayleigh = invert(curve(PLANTED, "rayleigh"), "rayleigh")
    love, discrepancy = love_against_rayleigh(curve(horizontal, "love"), rayleigh)
    assert rayleigh.layers.moho_km == 42
    for fit, true in (rayleigh, PLANTED), (love, horizontal):
        assert fit.misfit < 1
        for span_km in (5, 35), (60, 180):
            assert mean_km_s(fit.layers, *span_km) == pytest.approx(mean_km_s(true, *span_km), rel=0.015)
    assert discrepancy.significant.any() == bool(anisotropy)
    in_mantle = (love.layers.tops_km >= 60) & (love.layers.tops_km < 170)
    assert discrepancy.by_layer[in_mantle].mean() == pytest.approx(anisotropy, abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("wave", WAVES)
def test_the_reference_curves_are_disbas(wave):
    for name, layers in REFERENCE_EARTHS.items():
        assert TABLE_KM_S[wave][name] == pytest.approx(phase_velocities_km_s(layers, TABLE_PERIODS_S, wave), abs=0.002)


def test_a_map_shows_a_slow_west_beside_a_fast_east():
    def mean_km_s(first, second):
        return 1 / np.mean(np.where(np.linspace(first[1], second[1], 200) < 10, 1 / 3.6, 1 / 3.8))

    found = velocity_map(
        [PathVelocity(*ends, mean_km_s(*ends), 0.01) for ends in itertools.combinations(RING, 2)], 25.0
    )
    for side, true_km_s in (-1, 3.6), (1, 3.8):
        cells = [cell for cell in found.cells if side * (cell.longitude - 10) > 1.5]
        assert np.median([cell.phase_velocity_km_s for cell in cells]) == pytest.approx(true_km_s, abs=0.02)


@pytest.mark.parametrize("share", [0.0, 0.02])
def test_the_fast_azimuth_is_found_where_there_is_one(share):
    random = np.random.default_rng(3)
    paths = [
        PathVelocity(
            *ends,
            3.7 * (1 + share * np.cos(2 * np.radians(path_azimuth_deg(*ends) - 110))) + random.normal(0, 0.02),
            0.02,
        )
        for ends in itertools.combinations(RING, 2)
    ]
    found = azimuthal_anisotropy(paths)
    assert (found.significant, found.share) == (bool(share), pytest.approx(share, abs=0.003))
    assert not share or found.fast_azimuth_deg == pytest.approx(110, abs=5)
