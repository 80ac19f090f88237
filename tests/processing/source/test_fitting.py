import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.stats import t as student

from processing.detection.result import Detection
from processing.earth.geodesy import destination, frame_position, local_frames
from processing.earth.regions import model_regions
from processing.earth.travel_times import phase_index, travel_time_table
from processing.source.fitting import fit_source
from processing.source.observations import Observations, Place, paths_to
from processing.source.uncertainties import Uncertainties


@pytest.mark.parametrize("seed", range(6))
def test_the_compiled_descent_agrees_with_numpy_and_fits_as_well_as_scipy(seed):
    rng, table = np.random.default_rng(seed), travel_time_table(model_regions()[0].model, 0.0)
    source = rng.uniform(-80, 80), rng.uniform(-180, 180)
    spots = zip(*destination(*source, rng.uniform(0, 360, 8), rng.uniform(250, 900, 8)), strict=True)
    places = [Place(code=str(number), latitude=a, longitude=b) for number, (a, b) in enumerate(spots)]
    frames = local_frames([one.latitude for one in places], [one.longitude for one in places])
    phases = np.array([phase_index(name) for name in ("Pn", "Lg") * 4])

    def predicted(latitude, longitude, time_s):
        paths = paths_to(frames, local_frames(latitude, longitude))
        travel_s, _, slowness, _ = table.look_up(phases, paths.distance_km)
        return np.array([time_s + travel_s, paths.backazimuth_rad, slowness])

    measured = predicted(*source, 0) + rng.standard_normal((3, 8)) * [[1], [0.05], [0.005]]
    detections = [
        Detection(time_s=time_s, detector="beam", backazimuth_deg=np.degrees(turn) % 360, slowness_s_per_km=slowness)
        for time_s, turn, slowness in measured.T
    ]
    observed = Observations.of(places, detections, Uncertainties())
    fit = fit_source(observed, phases, table, local_frames(*destination(*source, 45, 60)), Uncertainties())

    def residuals(trial):
        found = measured - predicted(*trial)
        found[1] = (found[1] + np.pi) % (2 * np.pi) - np.pi
        return found

    def cost(trial):
        return (student.logpdf(0, 5) - student.logpdf(residuals(trial) / np.sqrt(fit.variances), 5)).sum()

    ours = *frame_position(fit.frame), fit.time_s
    assert_allclose(fit.residuals, residuals(ours), atol=1e-6)
    assert fit.misfit == pytest.approx(cost(ours), abs=1e-6)
    assert fit.misfit <= optimize.minimize(cost, [*source, 0.0], method="Powell").fun + 0.01
    assert ((fit.leverages > 0) & (fit.leverages < 1)).all()
