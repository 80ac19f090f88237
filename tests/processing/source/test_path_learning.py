import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.corrections import run_trial
from processing.detection.result import Detection
from processing.earth.geodesy import destination
from processing.earth.models import earth_model
from processing.source.observations import Hypocentre, Place
from processing.source.path_learning import KnownEvent, expected_phases, learn_path_corrections


def cluster(residuals_s, latitude=60.0, longitude=10.0, step_km=5.0):
    places = (destination(latitude, longitude, 90, step_km * number) for number in range(len(residuals_s)))
    return [
        KnownEvent(latitude=float(y), longitude=float(x), residuals_s={("A", "Pn"): residual_s})
        for (y, x), residual_s in zip(places, residuals_s, strict=True)
    ]


def test_the_correction_is_the_median_of_five_and_ignores_a_wild_one():
    (found,) = learn_path_corrections(cluster([1.0, 1.2, 1.4, 1.6, 9.0]))
    assert (found.correction_s, found.spread_s, found.events, found.radius_km) == (1.4, 0.3, 5, 10.0)


def test_four_residuals_are_too_few():
    silent = KnownEvent(latitude=60, longitude=10, residuals_s={("B", "Pn"): 0.0})
    assert learn_path_corrections([*cluster([1.0] * 4), silent]) == []


@pytest.mark.parametrize(("deviation_s", "count"), [(0.94, 1), (0.95, 0)])
def test_the_spread_must_be_under_1_40_s(deviation_s, count):
    """The median deviation times 1.4826 is 1.394 and 1.408."""
    assert len(learn_path_corrections(cluster(deviation_s * np.array([-2, -1, 0, 1, 2])))) == count


@pytest.mark.parametrize(("step_km", "count"), [(49, 1), (51, 0)])
def test_a_cluster_has_a_radius_of_100_km_also_across_the_antimeridian(step_km, count):
    assert len(learn_path_corrections(cluster([1.0] * 5, longitude=178.5, step_km=step_km))) == count


@given(st.randoms(use_true_random=False))
def test_clusters_are_learnt_apart_in_any_order(random):
    events = cluster([1.0] * 6) + cluster([-2.0] * 5, latitude=62.5)
    shuffled = random.sample(events, len(events))
    assert [one.correction_s for one in learn_path_corrections(shuffled)] == [1.0, -2.0]
    assert learn_path_corrections(shuffled) == learn_path_corrections(events)


def test_phases_are_picked_out_of_coda_and_stray_detections():
    """FESCAN gives Pn 68.43 s and Sn 118.52 s at 500 km, by TauP; Lg at 3.55 km/s takes 140.85 s."""
    latitude, longitude = map(float, destination(60, 10, 0, 500))
    source = Hypocentre(time_s=0, latitude=latitude, longitude=longitude, depth_km=0)
    expected = expected_phases(source, Place(code="A", latitude=60, longitude=10), earth_model("FESCAN"))
    readings = [
        (65.0, 150, 0.12),
        (66.43, 3, 0.12),
        (68.5, 355, 0.13),
        (118.4, 0, 0.06),
        (120.02, 2, 0.21),
        (141.85, 0, 0.26),
    ]
    found = expected.residuals_s([Detection(time_s=t, backazimuth_deg=a, slowness_s_per_km=s) for t, a, s in readings])
    assert found.keys() == {"Pn", "Sn", "Sg", "Lg"}
    assert [found[phase] for phase in ("Pn", "Sn", "Lg")] == pytest.approx([-2, 1.5, 1], abs=0.05)


def test_corrections_shrink_the_error_of_held_out_simulated_events():
    trial = run_trial(seed=11, held_out_per_district=6)
    assert np.isfinite(trial.corrected_km).sum() >= np.isfinite(trial.plain_km).sum() >= 28
    assert np.median(trial.corrected_km) < 0.65 * np.median(trial.plain_km)
