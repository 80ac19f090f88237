import numpy as np
import pytest
from obspy.taup import TauPyModel

from processing.earth.distant_phases import DISTANT_PHASES, distant_index, distant_name, distant_table
from processing.earth.geodesy import KM_PER_DEG

# TauP's name for each phase, two distances, and which of its arrivals there it is, by slowness in s/deg.
IN_TAUP = {
    "P": ("P", (33.2, 88.7), (0, 20)),
    "PKiKP": ("PKiKP", (101.3, 112.0), (0, 20)),
    "PKPdf": ("PKIKP", (121.4, 171.1), (0, 20)),
    "PKPbc": ("PKP", (147.3, 152.6), (0, 3.4)),
    "PKPab": ("PKP", (148.1, 169.9), (3.6, 20)),
    "pP": ("pP", (44.4, 91.1), (0, 20)),
    "sP": ("sP", (38.3, 80.0), (0, 20)),
    "pPKPdf": ("pPKIKP", (125.2, 160.7), (0, 20)),
    "pPKPbc": ("pPKP", (149.3, 153.1), (0, 3.4)),
    "pPKPab": ("pPKP", (150.6, 165.0), (3.6, 20)),
    "PcP": ("PcP", (20.1, 73.3), (0, 20)),
    "ScP": ("ScP", (25.8, 55.5), (0, 20)),
    "PP": ("PP", (71.2, 140.9), (0, 20)),
    "SKPbc": ("SKP", (132.3, 139.1), (0, 3.6)),
    "PKKPbc": ("PKKP", (85.0, 118.2), (0, 3.9)),
    "PKPPKP": ("PKIKPPKIKP", (50.5, 75.2), (0, 20)),
    "S": ("S", (35.1, 82.4), (0, 30)),
    "ScS": ("ScS", (30.3, 66.6), (0, 20)),
}


@pytest.fixture(scope="module")
def taup():
    return TauPyModel("ak135")


@pytest.mark.parametrize("depth_km", [12.0, pytest.param(143.0, marks=pytest.mark.slow), 583.0])
def test_every_phase_agrees_with_taup(taup, depth_km):
    for row, phase in enumerate(DISTANT_PHASES):
        name, distances_deg, (low, high) = IN_TAUP[phase]
        for distance_deg in distances_deg:
            arrivals = taup.get_travel_times(depth_km, distance_deg, [name])
            theirs = next(one for one in arrivals if low <= one.ray_param_sec_degree <= high)
            time_s, slowness = distant_table().look_up(row, np.array(distance_deg * KM_PER_DEG), depth_km)
            sign = 1 if theirs.purist_distance < 180 else -1
            assert time_s == pytest.approx(theirs.time, abs=0.15), (phase, distance_deg)
            assert slowness * KM_PER_DEG == pytest.approx(sign * theirs.ray_param_sec_degree, abs=0.05), phase


def test_p_goes_on_into_the_shadow_as_a_diffracted_wave(taup):
    theirs = taup.get_travel_times(35.0, 108.0, ["Pdiff"])[0]
    time_s, _ = distant_table().look_up(distant_index("Pdif"), np.array(108 * KM_PER_DEG), 35.0)
    assert time_s == pytest.approx(theirs.time, abs=0.2)
    assert [distant_name(0, deg * KM_PER_DEG, 35.0) for deg in (95, 108)] == ["P", "Pdif"]
