"""Planted teleseisms. Their times and slownesses come from TauP."""

from dataclasses import replace

from benchmarks.simulated_teleseisms import NORDIC_APERTURES_KM, exact_detection, true_arrivals
from processing.source.observations import Hypocentre
from tests.processing.association.planted import NOON_S

ARCES, FINES, NOA, NORES, SPITS = NORDIC_APERTURES_KM
ALASKA = Hypocentre(time_s=NOON_S, latitude=61.3, longitude=-149.95, depth_km=33.0)
OKHOTSK = Hypocentre(time_s=NOON_S, latitude=49.8, longitude=145.06, depth_km=580.0)
TONGA = Hypocentre(time_s=NOON_S, latitude=-18.0, longitude=-174.0, depth_km=33.0)


def readings(source, place, phases=("P",), snr=20.0):
    errors = {"slowness_uncertainty_s_per_km": 0.001 if place == NOA else 0.004, "time_uncertainty_s": 0.2}
    return [replace(exact_detection(*one[1:], snr), **errors) for one in true_arrivals(source, place, phases)]


def stray(time_s):
    """What a large array's beams may make of a regional wave."""
    return replace(readings(ALASKA, NOA)[0], time_s=time_s, slowness_uncertainty_s_per_km=0.007)
