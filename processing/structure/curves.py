"""A path's dispersion curve: the mean of its events, with their spread."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.source.robust import SIGMA_PER_MEDIAN_DEVIATION
from processing.structure.cycles import Velocities, resolve_cycles
from processing.structure.parameters import PERIODS_S, RULES, STEPS_PER_PERIOD
from processing.structure.phases import Delay
from processing.structure.results import Point
from processing.structure.trains import UnusableError

_LEAST_TO_OUTVOTE = 3
_OUTLIER_DEVIATIONS = 3.5
_PRIOR_EVENTS = 2  # The errors that the events claim weigh as much as the scatter of this many.


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """`singles_km_s` has what each used event gave at PERIODS_S, with NaN elsewhere. `failures` has the others."""

    points: list[Point]
    singles_km_s: dict[int, NDArray]
    reversed: set[int]
    failures: dict[int, UnusableError]


def path_curve(delays: Mapping[int, Delay]) -> Curve:
    """From each event's delay, by any key. Events whose cycles are in doubt get a second try, guided by the others."""
    found, failures = _resolved(delays, None)
    if found and failures:
        mean_km_s, deviation_km_s, _, _ = _averaged(*_stacked(found))
        more, failures = _resolved(
            {key: delays[key] for key in failures}, Velocities(km_s=mean_km_s, error_share=deviation_km_s / mean_km_s)
        )
        found = dict(sorted((found | more).items()))
    if not found:
        return Curve(points=[], singles_km_s={}, reversed=set(), failures=failures)
    km_s, shares = (table[:, ::STEPS_PER_PERIOD] for table in _stacked(found))
    mean_km_s, deviation_km_s, error_km_s, kept = _averaged(km_s, shares)
    biases = np.array([one.bias_share for one in found.values()])[:, ::STEPS_PER_PERIOD]
    bias_km_s = mean_km_s * (biases * kept).sum(axis=0) / np.maximum(kept.sum(axis=0), 1)
    deviation_km_s, error_km_s = np.hypot(deviation_km_s, bias_km_s), np.hypot(error_km_s, bias_km_s)
    given = error_km_s <= RULES.most_error_share * mean_km_s
    singles_km_s = {}
    for key, row_km_s, own in zip(found, km_s, kept, strict=True):
        if (own & given).any():
            singles_km_s[key] = np.where(own & given, row_km_s, np.nan)
        elif own.any():
            failures[key] = UnusableError("signal", "the signal level leaves the velocity too uncertain on this path")
        else:
            failures[key] = UnusableError("outlier", "its curve disagrees with those of the other events")
    table = np.transpose([PERIODS_S, mean_km_s, deviation_km_s, error_km_s])[given].tolist()
    return Curve(
        points=[Point._make([*row, int(count)]) for row, count in zip(table, kept.sum(axis=0)[given], strict=True)],
        singles_km_s=singles_km_s,
        reversed={key for key in singles_km_s if found[key].reversed},
        failures=failures,
    )


def _resolved(
    delays: Mapping[int, Delay], guide: Velocities | None
) -> tuple[dict[int, Velocities], dict[int, UnusableError]]:
    found, failures = {}, {}
    for key in sorted(delays):
        try:
            found[key] = resolve_cycles(delays[key], guide)
        except UnusableError as error:
            failures[key] = error
    return found, failures


def _stacked(found: Mapping[int, Velocities]) -> tuple[NDArray, NDArray]:
    return np.array([one.km_s for one in found.values()]), np.array([one.error_share for one in found.values()])


def _averaged(km_s: NDArray, shares: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """From [event, period]: the mean, the deviation and the error at each period, and which values went into them.

    Slownesses are averaged, since the errors of a phase are even in those.
    """
    slowness = np.ma.masked_invalid(1 / km_s)
    middle = np.ma.median(slowness, axis=0)
    errors, apart = np.ma.masked_invalid(shares) * middle, np.ma.abs(slowness - middle)
    spread = SIGMA_PER_MEDIAN_DEVIATION * np.ma.median(apart, axis=0)
    wild = (apart > _OUTLIER_DEVIATIONS * np.ma.maximum(errors, spread)).filled(False)
    wild &= slowness.count(axis=0) >= _LEAST_TO_OUTVOTE
    wild[2 * wild.sum(axis=1) > slowness.count(axis=1)] = True
    kept = np.isfinite(km_s) & ~wild
    weights, values, count = np.where(kept, errors.filled(1) ** -2, 0), slowness.filled(0), kept.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = (weights * values).sum(axis=0) / weights.sum(axis=0)
        scale = ((weights * (values - mean) ** 2).sum(axis=0) + _PRIOR_EVENTS) / (count - 1 + _PRIOR_EVENTS)
        error = np.maximum(np.sqrt(scale / weights.sum(axis=0)), RULES.least_error_share * mean)
        deviation = np.maximum(np.sqrt(scale * count / weights.sum(axis=0)), error)
    return 1 / mean, deviation / mean**2, error / mean**2, kept
