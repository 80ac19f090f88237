"""The coda of an event: the readings that follow its phases at each station without being phases themselves."""

import numpy as np
from numpy.typing import NDArray

from processing.association.background import P_S_BOUNDARY_S_PER_KM, direction_factor
from processing.association.candidates import Candidate
from processing.association.expectations import LG, PG, PN, SN, Expectations
from processing.association.logs import LONGEST_EVENT_S
from processing.association.readings import Readings

_EARLY_S = 3.0
_SHORTEST_S, _SHARE_OF_LG_TIME, _S_PER_MAGNITUDE = 20.0, 0.25, 30.0
# The slowness densities, per s/km, of coda like the wave before it, and of P-like coda after S or S-like coda after P.
_ALIKE, _S_AFTER_P, _P_AFTER_S = 8.0, 1.0, 0.3
_SURE_TO_HEAR = 0.5
# These shares of the coda follow Pn, Pg, Sn and Lg and die away. The rest is spread evenly.
_ECHO_SHARES, _FADING_S, _FADING_SHARE = np.array([0.15, 0.15, 0.15, 0.25]), 8.0, 0.08
_USUAL_READINGS, _READINGS_PER_MAGNITUDE, _USUAL_WEIGHT = 1.0, 1.5, 2.0


def coda_rates(readings: Readings, event: Candidate, expected: Expectations) -> tuple[NDArray, NDArray]:
    """The free readings in the event's wake, and the rate at which its coda would make each.

    Each station's rate is measured in part by the number of such readings, so a ringing coda explains itself.
    """
    travel_s = expected.travel_s[event.distance_rows]
    strength = np.clip(event.size.magnitude - expected.thresholds[event.distance_rows, PN], 0, 3)
    heard = np.zeros(len(readings.logs), bool)
    heard[event.counted] = strength[event.counted] > _SURE_TO_HEAR
    heard[readings.station[event.rows]] = True
    start_s = travel_s[:, [PN, PG]].min(axis=1) - _EARLY_S
    shear_s = travel_s[:, [SN, LG]].min(axis=1) - _EARLY_S
    end_s = travel_s[:, LG] * (1 + _SHARE_OF_LG_TIME) + _SHORTEST_S + _S_PER_MAGNITUDE * strength
    end_s = np.minimum(end_s, LONGEST_EVENT_S)

    rows = readings.free_between(event.fit.time_s - _EARLY_S, event.fit.time_s + end_s[heard].max())
    stations, lag_s = readings.station[rows], readings.time_s[rows] - event.fit.time_s
    inside = heard[stations] & (lag_s >= start_s[stations]) & (lag_s < end_s[stations])
    rows, stations, lag_s = rows[inside], stations[inside], lag_s[inside]

    observed, directed = readings.observed.take(rows), readings.directed[rows]
    turn_rad = observed.backazimuth_rad - event.paths.backazimuth_rad[stations]
    shape = np.where(directed, direction_factor(turn_rad, observed.backazimuth_variance), 1.0)
    slow, late = observed.slowness > P_S_BOUNDARY_S_PER_KM, lag_s >= shear_s[stations]
    kind = np.where(slow == late, _ALIKE, np.where(slow, _S_AFTER_P, _P_AFTER_S))
    shape *= np.where(np.isfinite(observed.slowness_variance), kind, 1.0)
    since_s = lag_s[:, None] - (travel_s[stations, : LG + 1] - _EARLY_S)
    fading_s = (_FADING_S + _FADING_SHARE * (end_s - start_s))[stations, None]
    echoes = ((since_s >= 0) * np.exp(-np.abs(since_s) / fading_s) / fading_s) @ _ECHO_SHARES
    per_reading = shape * (echoes + (1 - _ECHO_SHARES.sum()) / (end_s - start_s)[stations])
    alike = np.bincount(stations, per_reading / (per_reading + readings.steady[rows]), len(heard))
    # The count is drawn towards the usual one, or the phases of a second event would all pass for coda of the first.
    usual = _USUAL_READINGS + _READINGS_PER_MAGNITUDE * strength
    return rows, per_reading * ((_USUAL_WEIGHT + np.maximum(alike - 1, 0)) / (1 + _USUAL_WEIGHT / usual))[stations]
