import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth.corrections import (
    CorrectionSurface,
    NetworkCorrections,
    PathCorrection,
    SlownessBin,
    SlownessTable,
)
from processing.earth.geodesy import KM_PER_DEG, destination
from processing.earth.models import earth_model
from processing.earth.regions import model_regions

BIN = SlownessBin(low_s_per_deg=10, high_s_per_deg=12, low_deg=0, high_deg=6, slowness_s_per_deg=1, backazimuth_deg=5)


def corrected(table, backazimuth_deg, slowness_s_per_deg):
    direction_deg, slowness = table.corrected(backazimuth_deg, slowness_s_per_deg / KM_PER_DEG)
    return direction_deg, slowness * KM_PER_DEG


def path(correction_s, latitude=60.0):
    return PathCorrection(
        station="A", phase="Pn", latitude=latitude, longitude=10, radius_km=20, correction_s=correction_s, spread_s=0.1,
        events=5,
    )  # fmt: skip


def grid(latitudes, longitudes, value):
    return [(y, (x + 180) % 360 - 180, value(y, x)) for y in latitudes for x in longitudes]


def test_a_bin_s_corrections_are_subtracted_inside_it_only():
    table = SlownessTable(bins=(BIN,))
    assert corrected(table, 2, 11) == pytest.approx((357, 10))
    assert corrected(table, 6, 11) == pytest.approx((6, 11))
    assert corrected(table, 2, 12.01) == pytest.approx((2, 12.01))


def test_the_default_vector_is_subtracted_after_the_matrix():
    table = SlownessTable(east_s_per_deg=-3, north_s_per_deg=4, matrix=(1, 0, 0, 2))
    assert corrected(table, 0, 4) == pytest.approx((36.87, 5), abs=0.01)  # (0, 8) - (-3, 4) = (3, 4)


@given(st.floats(60.01, 69.99), st.floats(170.01, 189.99))
def test_a_surface_follows_a_plane_across_the_antimeridian(latitude, longitude):
    def plane(y, x):
        return 0.3 * (y - 65) - 0.1 * (x - 180)

    surface = CorrectionSurface(62, 175, grid(range(59, 72), range(168, 193), plane))
    found_s = surface.correction_s(latitude, (longitude + 180) % 360 - 180)
    assert found_s == pytest.approx(plane(latitude, longitude), abs=0.02)


def test_a_surface_spans_a_pole_and_is_zero_outside():
    surface = CorrectionSurface(78, 16, grid([80, 85, 90], range(0, 360, 30), lambda y, x: 2.0))
    assert [surface.correction_s(*place) for place in ((89.9, -100), (70, 16))] == pytest.approx([2, 0])


def test_a_grid_relative_to_ak135_gives_the_same_times_where_fescan_is_used():
    """At 1000 km, the first P takes 131.10 s in ak135 and 129.31 s in FESCAN, by TauP."""
    surface = CorrectionSurface(60, 10, grid(np.arange(66, 72, 0.5), range(6, 15), lambda y, x: -1.0))
    rebased = surface.rebased(earth_model("ak135"), "Pn", model_regions())
    assert rebased.correction_s(*map(float, destination(60, 10, 0, 1000))) == pytest.approx(-1 + 1.79, abs=0.05)


@pytest.mark.parametrize(("away_km", "expected_s"), [(0, 2), (45, 2), (82.5, 0.5), (121, -1)])
def test_a_path_correction_fades_into_the_grid(away_km, expected_s):
    surface = CorrectionSurface(65, 20, grid([55, 65], [0, 20], lambda y, x: -1.0))
    corrections = NetworkCorrections(paths=[path(2.0)], surfaces={("A", "Pn"): surface})
    place = tuple(map(float, destination(60, 10, 70, away_km)))
    assert corrections.travel_time_s("A", "Pn", *place) == pytest.approx(expected_s, abs=0.01)
    assert corrections.travel_time_s("A", "Sn", *place) == corrections.travel_time_s("B", "Pn", *place) == 0


def test_overlapping_clusters_are_averaged_and_not_added():
    corrections = NetworkCorrections(paths=[path(1.0), path(3.0, latitude=60.4)])
    assert corrections.travel_time_s("A", "Pn", 60.2, 10) == pytest.approx(2)
