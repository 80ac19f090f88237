"""The mean curve of several paths."""

import numpy as np
import pytest

from processing.structure.averaging import average_curve
from processing.structure.results import Point


def point(km_s, period_s=20.0, error_km_s=0.02, events=5):
    return Point(period_s, km_s, 2 * error_km_s, error_km_s, events)


def test_each_path_counts_alike_and_slownesses_are_averaged():
    (mean,) = average_curve([[point(3.0, error_km_s=0.01, events=58)], [point(4.0, error_km_s=0.1, events=17)]])
    # 12 km on each path take 4 s and 3 s.
    assert mean == pytest.approx((20, 24 / 7, 0.5**0.5, 0.5, 75))


def test_a_period_needs_most_of_the_paths_that_have_a_curve():
    curves = [[point(3.5, period_s) for period_s in periods_s] for periods_s in ([40, 30, 20], [20, 30], [10, 20])]
    assert [one.period_s for one in average_curve([*curves, [], []])] == [20, 30]
    assert average_curve([]) == average_curve([[]]) == []


def test_paths_that_agree_by_chance_keep_their_errors():
    (mean,) = average_curve([[point(3.5, error_km_s=0.1)]] * 4)
    assert (mean.deviation_km_s, mean.error_km_s) == pytest.approx((0.1, 0.05))


def test_the_error_covers_the_mean_of_a_varied_ground():
    """Eight paths whose velocities vary by up to 3.5%, as under NORSAR."""
    random = np.random.default_rng(4)
    draws = 3.5 * (1 + random.uniform(-0.035, 0.035, (300, 8))) + random.normal(0, 0.02, (300, 8))
    means = [average_curve([[point(km_s)] for km_s in paths])[0] for paths in draws]
    assert 0.86 < np.mean([abs(one.phase_velocity_km_s - 3.5) < 2 * one.error_km_s for one in means]) < 0.98
