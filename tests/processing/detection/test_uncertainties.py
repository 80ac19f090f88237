"""One standard deviation should cover 68% of the errors, and two 95%."""

import numpy as np
import pytest

from tests.planted import ARCES_LIKE, ONE_SITE, SMALL, Scene, turn_deg

COUNT = 100


def errors_in_deviations(offsets_km, rate_hz, size, band_hz):
    """Of onset, back-azimuth and slowness, as a row each."""
    single = len(offsets_km) == 1
    scene = Scene(offsets_km, rate_hz=rate_hz, length_s=60 + 30 * COUNT, horizontals=[0] * single)
    truths = np.column_stack([60 + 30 * np.arange(COUNT), np.zeros((COUNT, 2))])
    truths += scene.rng.uniform([0, 0, 3.5], [1, 360, 9], (COUNT, 3))
    for truth in truths:
        scene.plant(*truth, size, radial=0.6 * size, band_hz=band_hz)
    found, rows = [one for one in scene.detect() if one.backazimuth_deg is not None], []
    for time_s, backazimuth_deg, velocity_km_s in truths:
        one = min(found, key=lambda one: abs(one.time_s - time_s))
        if abs(one.time_s - time_s) < 3:
            slowness = (
                [] if single else [(one.slowness_s_per_km - 1 / velocity_km_s) / one.slowness_uncertainty_s_per_km]
            )
            turn = turn_deg(one.backazimuth_deg, backazimuth_deg) / one.backazimuth_uncertainty_deg
            rows.append([(one.time_s - time_s) / one.time_uncertainty_s, turn, *slowness])
    assert len(rows) > 0.85 * COUNT
    return np.abs(rows).T


@pytest.mark.parametrize(
    "case",
    [(SMALL, 40, 1.2, (2, 8)), (SMALL, 20, 20, (0.8, 2.5)), (ARCES_LIKE, 10, 2, (2, 4.4)), (ONE_SITE, 40, 9, (2, 8))],
    ids=["weak", "strong and slow", "coarsely sampled", "single station"],
)
def test_the_uncertainties_cover_the_truth_as_often_as_they_claim(case):
    onset, *direction = errors_in_deviations(*case)
    for errors in direction:
        assert np.mean(errors < 1) == pytest.approx(0.68, abs=0.14)  # Three deviations of a share of 100.
        assert np.mean(errors < 2) >= 0.88
    # Errors in time have long tails, so that more than 68% of them lie within their deviation.
    assert 0.55 <= np.mean(onset < 1) <= 0.95
    assert np.mean(onset < 2) >= 0.88
