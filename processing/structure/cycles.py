"""Choosing the number of whole cycles in a phase delay.

Each choice gives a curve. A true curve is one of the reference curves plus a smooth departure, which is a Gaussian
process. So a choice has a chi-square, which weighs both its level and its shape. It stands only if no other is close.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from processing.structure.parameters import FINE_PERIODS_S, STEPS_PER_PERIOD, Wave
from processing.structure.phases import Delay
from processing.structure.references import RARITY, reference_curves_km_s
from processing.structure.trains import UnusableError

# What no single event can show: waves that are not plane, or come off the great circle, and small errors of response.
_UNSEEN_RAD, _UNSEEN_SHARE = 0.1, 0.008
_DEPARTURES = ((10, 20, 40, 100, 200), (0.07, 0.045, 0.03, 0.022, 0.018))
_SMOOTH_LOG, _ROUGH_LOG = 0.9, 0.15  # Correlation lengths in the logarithm of the period.
_REVERSAL_COST, _LEAST_LEAD, _MOST_MISFIT = 9.0, 5.0, 12.0
_CHOICES = np.arange(-8, 8.5, 0.5)


@dataclass(frozen=True, kw_only=True, eq=False)
class Velocities:
    """At the fine periods, and NaN where unknown. The errors are standard deviations: see `Delay`."""

    km_s: NDArray
    error_share: NDArray
    bias_share: NDArray | float = 0.0
    reversed: bool = False


def resolve_cycles(delay: Delay, guide: Velocities | None = None) -> Velocities:
    """`guide` is what other events have given for the same path. Runs that stay in doubt are left out."""
    km_s, errors = np.full((2, len(FINE_PERIODS_S)), np.nan)
    rad_km_s = 2 * np.pi * delay.travelled_km / FINE_PERIODS_S
    usual_rad = rad_km_s / reference_curves_km_s(delay.wave)[0]
    shares = np.hypot(np.hypot(delay.error_rad, _UNSEEN_RAD) / usual_rad, _UNSEEN_SHARE)
    biases = delay.bias_rad / usual_rad
    half: float | None = None
    doubts = []
    # The widest run goes first, and settles the polarity.
    for start, stop in sorted(delay.runs, key=lambda run: FINE_PERIODS_S[run[0]] / FINE_PERIODS_S[run[1] - 1]):
        run = np.arange(start, stop)
        cycles = round((usual_rad[stop - 1] - delay.phase_rad[stop - 1]) / (2 * np.pi)) + _CHOICES
        phases_rad = delay.phase_rad[run] + 2 * np.pi * cycles[:, None]
        possible = (phases_rad > 0).all(axis=1) & (True if half is None else cycles % 1 == half)
        cycles, curves_km_s = cycles[possible], rad_km_s[run] / phases_rad[possible]
        known = [Velocities(km_s=km_s, error_share=errors), *([guide] if guide else [])]
        misfits = _chi_squares(delay.wave, run, curves_km_s, np.hypot(shares, biases)[run], known)
        costs = misfits + (_REVERSAL_COST * (cycles % 1 > 0) if half is None else 0)
        best, second = np.argsort(costs)[:2]
        if misfits[best] > _MOST_MISFIT + 2 * len(run) / STEPS_PER_PERIOD:
            doubts.append("no number of cycles gives a curve that the Earth could have")
        elif costs[second] - costs[best] < _LEAST_LEAD:
            what = "cycles" if cycles[best] % 1 == cycles[second] % 1 else "cycles, or the polarity,"
            doubts.append(f"the number of {what} is in doubt")
        else:
            km_s[run], errors[run], half = curves_km_s[best], shares[run], cycles[best] % 1
    if half is None:
        raise UnusableError("cycle", doubts[0])
    return Velocities(km_s=km_s, error_share=errors, bias_share=biases, reversed=bool(half))


def _chi_squares(wave: Wave, run: NDArray, curves_km_s: NDArray, shares: NDArray, known: list[Velocities]) -> NDArray:
    """Of each curve, given what is known, against the reference that suits it best."""
    thinned = np.unique([*range(0, len(run), STEPS_PER_PERIOD), len(run) - 1])
    given = [np.flatnonzero(np.isfinite(one.km_s[::STEPS_PER_PERIOD])) * STEPS_PER_PERIOD for one in known]
    places = np.concatenate([*given, run[thinned]])
    sources = np.repeat(np.arange(len(known) + 1), [*map(len, given), len(thinned)])
    errors = np.concatenate([*(one.error_share[at] for one, at in zip(known, given, strict=True)), shares[thinned]])
    departures, rough = (matrix[np.ix_(places, places)] for matrix in _covariances())
    whitening = np.linalg.inv(
        np.linalg.cholesky(departures + np.outer(errors, errors) * rough * (sources[:, None] == sources))
    )
    earlier = np.concatenate([one.km_s[at] for one, at in zip(known, given, strict=True)])
    logs = np.log(np.hstack([np.tile(earlier, (len(curves_km_s), 1)), curves_km_s[:, thinned]]))
    squares = ((logs[:, None] - np.log(reference_curves_km_s(wave)[:, places])) @ whitening.T) ** 2
    before = (squares[0, :, : len(earlier)].sum(axis=1) + RARITY).min()
    return (squares.sum(axis=2) + RARITY).min(axis=1) - before


@cache
def _covariances() -> tuple[NDArray, NDArray]:
    """Of the departure from a reference, and of one event's errors if each is 1."""
    apart = np.abs(np.subtract.outer(np.log(FINE_PERIODS_S), np.log(FINE_PERIODS_S)))
    sizes, scaled = np.interp(FINE_PERIODS_S, *_DEPARTURES), np.sqrt(3) * apart / _SMOOTH_LOG
    rough = 0.5 * np.exp(-apart / _ROUGH_LOG) + 0.5 * np.exp(-apart / _SMOOTH_LOG)
    return np.outer(sizes, sizes) * (1 + scaled) * np.exp(-scaled), rough
