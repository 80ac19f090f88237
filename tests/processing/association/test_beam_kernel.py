import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t as student

from benchmarks.simulated_detections import simulate
from processing.association import beam_kernel as k
from processing.association import beamforming
from processing.association.expectations import SLOTS
from processing.association.grid import SPOKE_RAD, SPOKES
from processing.association.parameters import AssociationParameters
from processing.association.readings import NEVER, Readings
from processing.earth.regions import model_regions


def log_t(residual, variance):
    """Zero for what was not measured."""
    known = np.isfinite(variance)
    return np.where(known, student.logpdf(residual, 5, scale=np.sqrt(np.where(known, variance, 1))), 0)


def steer_numpy(
    table, rates, partners, offsets, driver, own_slot, least, first, end, stride, views, rings, curves, working
):
    views = views.astype(float).reshape(SPOKES, len(rings), -1, 6)[np.arange(first, end, stride) % SPOKES]
    rings = np.tile(rings, (len(views), 1))
    views = views.reshape(len(rings), -1, 6)
    own = curves[views[:, 0, k.CELL].astype(int) + own_slot]
    beams = rings[:, k.LOG_PRIOR] + views[..., k.LOG_SILENCE] @ working
    chosen, nodes = np.full((len(rings), len(working), SLOTS), -1), np.arange(len(rings))
    for station in range(len(working)):
        view = views[:, station].T[..., None]
        last_slot, last_row, last_gain = np.full(len(nodes), -1), np.full(len(nodes), -1), np.zeros(len(nodes))
        for slot in range(SLOTS):
            driving = (station, slot) == (0, own_slot)
            rows = np.array([driver]) if driving else partners[offsets[station] : offsets[station + 1]]
            if not len(rows):
                continue
            seen, curve = table[rows].T, curves[views[:, station, k.CELL].astype(int) + slot].T[..., None]
            late_s = seen[k.TIME] - (table[driver, k.TIME] - own[:, [k.TRAVEL]] + curve[k.TRAVEL])
            turn = (seen[k.DIRECTION] - view[k.BACKAZIMUTH] + np.pi) % (2 * np.pi) - np.pi
            turn_variance = seen[k.DIRECTION_VARIANCE] + SPOKE_RAD**2 / 12
            slowness = curve[k.MODEL_SLOWNESS]
            along_s = (slowness * view[k.ALONG] - own[:, [k.MODEL_SLOWNESS]]) * rings[:, [k.STEP]]
            variance = table[driver, k.TIME_VARIANCE] + own[:, [k.PATH_VARIANCE]] + seen[k.TIME_VARIANCE]
            variance = variance + curve[k.PATH_VARIANCE] + (along_s**2 + (slowness * view[k.ACROSS] * stride) ** 2) / 12
            gains = (
                seen[k.SLOT_ODDS + slot] + curve[k.LOG_ODDS] + view[k.LOG_SHARE] - np.log(rates[rows])
                + log_t(turn, turn_variance) + np.log(2 * np.pi) * np.isfinite(turn_variance)
                + log_t(seen[k.SLOWNESS] - slowness, seen[k.SLOWNESS_VARIANCE] + curve[k.MODEL_SLOWNESS_VARIANCE])
                + (0 if driving else log_t(late_s, variance))
                - (rows == last_row[:, None]) * last_gain[:, None]
            )  # fmt: skip
            gains[np.abs(late_s) > k.REACH_S + k.REACH_SHARE * stride * curve[k.TRAVEL]] = -np.inf
            gains[(turn**2 > k.WIDEST_TURN_SIGMAS**2 * turn_variance) | (seen[k.SLOT_ODDS + slot] <= NEVER)] = -np.inf
            row, gain = rows[gains.argmax(axis=1)], gains.max(axis=1)
            filled = gain > (NEVER if driving else 0)
            moved = filled & (row == last_row)
            beams += np.where(filled, gain, 0)
            chosen[nodes[moved], station, last_slot[moved]] = -1
            chosen[filled, station, slot] = row[filled]
            last_gain[filled] = (gain + moved * last_gain)[filled]
            last_slot[filled], last_row[filled] = slot, row[filled]
    possible = (own[:, k.LOG_ODDS] > least) & ((chosen >= 0).sum(axis=(1, 2)) > 1)
    return np.where(possible, beams, -np.inf), chosen[possible]


@pytest.mark.parametrize("arrays", [True, False])
def test_the_kernel_matches_its_numpy_twin(monkeypatch, arrays):
    partners = []

    def both(*arguments):
        k.steer(*arguments)
        for own_slot, its_beams, its_chosen in zip(arguments[5], *arguments[-2:], strict=True):
            beams, chosen = steer_numpy(*arguments[:5], own_slot, *arguments[6:-2])
            assert_allclose(its_beams, beams, atol=1e-3)
            assert (its_chosen[np.isfinite(beams)] == chosen).all()
            partners.append((chosen >= 0).sum(axis=(1, 2)).max(initial=0))

    monkeypatch.setattr(beamforming, "steer", both)
    logs, truth = simulate(3, hours=0.5, events_per_day=600, least_magnitude=2.0, arrays=arrays)
    readings = Readings(logs, (-np.inf, np.inf), AssociationParameters(), None)
    beamformer = beamforming.Beamformer(readings, model_regions(), AssociationParameters())
    first = int(readings.time_s.searchsorted(max(truth, key=lambda true: true.phases).time_s))
    for driver in range(first, first + 8):
        beamformer.seeds(driver, -10)
    assert max(partners) >= 5
