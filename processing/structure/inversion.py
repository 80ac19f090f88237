"""S-velocity models from dispersion curves, one for each wave type, and the Love-Rayleigh discrepancy.

The unknowns are the logarithms of the layers' S velocities. Gauss-Newton steps find the most probable model under a
smooth Gaussian prior (Tarantola and Valette's least squares).
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.errors import ArraywatchError
from processing.structure.layers import Layers, NoModeError, phase_velocities_km_s, plain_earth
from processing.structure.parameters import Wave
from processing.structure.results import Point

LEAST_PERIODS = 5
SIGNIFICANT_DEVIATIONS = 2.0

_MOHOS_KM = (12.0, 20.0, 27.0, 35.0, 42.0, 50.0, 60.0, 70.0)
_USUAL_MOHO_KM, _MOHO_SPREAD_KM = 36.0, 12.0
_SPREADS = ((0, 6, 15, 200, 400, 700), (0.15, 0.08, 0.045, 0.04, 0.02, 0.005))  # By depth in km.
_NUDGE = 0.005
_MOST_STEPS, _LONGEST_STEP = 8, 0.15
_DEPTH_WAVELENGTHS = {"rayleigh": 0.5, "love": 0.35}


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """`covariance` is that of the logarithms of S. `misfit` is the rms of the residuals, in standard errors.

    The longest wave feels little below `deepest_km`.
    """

    wave: Wave
    start: Layers
    layers: Layers
    covariance: NDArray
    periods_s: NDArray
    predicted_km_s: NDArray
    misfit: float
    cost: float
    deepest_km: float

    @property
    def errors_km_s(self) -> NDArray:
        return self.layers.s_km_s * np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True, kw_only=True, eq=False)
class Discrepancy:
    """By period, how much faster Love waves are than the Rayleigh model predicts. By layer, how much faster the Love
    model is. All are shares, and the errors are the scatter that an isotropic Earth would give.
    """

    periods_s: NDArray
    isotropic_km_s: NDArray
    by_period: NDArray
    period_errors: NDArray
    by_layer: NDArray
    layer_errors: NDArray
    deepest_km: float

    @property
    def significant(self) -> NDArray:
        """By period: it is large, and so is that of a neighbouring period."""
        large = np.pad(
            np.sign(self.by_period) * (np.abs(self.by_period) > SIGNIFICANT_DEVIATIONS * self.period_errors), 1
        )
        return (large[1:-1] != 0) & ((large[1:-1] == large[:-2]) | (large[1:-1] == large[2:]))


def invert(points: Sequence[Point], wave: Wave, start: Layers | None = None) -> Fit:
    """Without a starting model, the Moho is at the depth that explains the curve most easily."""
    if len(points) < LEAST_PERIODS:
        raise ArraywatchError(f"A model needs {LEAST_PERIODS} periods, and the {wave.title()} curve has {len(points)}.")
    if start:
        return _descend(points, wave, start, _MOST_STEPS)
    costs = {}
    for moho_km in _MOHOS_KM:
        with suppress(NoModeError):
            unusual = ((moho_km - _USUAL_MOHO_KM) / _MOHO_SPREAD_KM) ** 2
            costs[moho_km] = _descend(points, wave, plain_earth(moho_km), 2).cost + unusual
    return _descend(points, wave, plain_earth(min(costs, key=costs.__getitem__, default=_USUAL_MOHO_KM)), _MOST_STEPS)


def love_against_rayleigh(love_points: Sequence[Point], rayleigh: Fit) -> tuple[Fit, Discrepancy]:
    """The Love model starts from the Rayleigh model, and so leaves it only where the Love waves demand it.

    From a common start, the two would differ even in an isotropic Earth, since the waves feel different depths.
    """
    love = invert(love_points, "love", rayleigh.layers)
    periods_s, observed, noise = _observations(love_points)
    isotropic, kernels = _linearised(rayleigh.layers, periods_s, "love")
    scatter = noise + kernels @ rayleigh.covariance @ kernels.T
    gain = _gain(_prior(rayleigh.layers), kernels, noise)
    return love, Discrepancy(
        periods_s=periods_s,
        isotropic_km_s=np.exp(isotropic),
        by_period=np.expm1(observed - isotropic),
        period_errors=np.sqrt(np.diag(scatter)),
        by_layer=love.layers.s_km_s / rayleigh.layers.s_km_s - 1,
        layer_errors=np.sqrt(np.diag(gain @ scatter @ gain.T)),
        deepest_km=min(love.deepest_km, rayleigh.deepest_km),
    )


def _descend(points: Sequence[Point], wave: Wave, start: Layers, steps: int) -> Fit:
    periods_s, observed, noise = _observations(points)
    prior, model = _prior(start), np.zeros(len(start.tops_km))
    predicted, kernels = _linearised(start, periods_s, wave)
    for _ in range(steps):
        step = _gain(prior, kernels, noise) @ (observed - predicted + kernels @ model) - model
        step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        try:
            predicted, kernels = _linearised(start.scaled(np.exp(model + step)), periods_s, wave)
        except NoModeError:
            break
        model = model + step
        if np.abs(step).max() < 1e-3:
            break
    residuals = observed - predicted
    left = residuals + kernels @ model
    return Fit(
        wave=wave,
        start=start,
        layers=start.scaled(np.exp(model)),
        covariance=prior - _gain(prior, kernels, noise) @ kernels @ prior,
        periods_s=periods_s,
        predicted_km_s=np.exp(predicted),
        misfit=float(np.sqrt(np.mean(residuals**2 / np.diag(noise)))),
        cost=float(left @ np.linalg.solve(kernels @ prior @ kernels.T + noise, left)),
        deepest_km=_DEPTH_WAVELENGTHS[wave] * points[-1].period_s * points[-1].phase_velocity_km_s,
    )


def _observations(points: Sequence[Point]) -> tuple[NDArray, NDArray, NDArray]:
    """The periods, the logarithms of the velocities, and their covariance. Neighbouring periods err alike."""
    periods_s, km_s, _, errors_km_s, _ = np.transpose(points)
    alike = np.exp(-np.abs(np.subtract.outer(np.log(periods_s), np.log(periods_s))) / 0.15)
    return periods_s, np.log(km_s), np.outer(errors_km_s / km_s, errors_km_s / km_s) * alike


def _prior(layers: Layers) -> NDArray:
    """Layers vary together over a span that grows with depth, and hardly across the Moho."""
    stretched, in_crust = np.log(layers.middles_km + 15), layers.tops_km < layers.moho_km
    alike = np.exp(-0.5 * (np.subtract.outer(stretched, stretched) / 0.35) ** 2)
    spreads = np.interp(layers.middles_km, *_SPREADS)
    return np.outer(spreads, spreads) * alike * np.where(in_crust[:, None] == in_crust, 1.0, 0.3)


def _gain(prior: NDArray, kernels: NDArray, noise: NDArray) -> NDArray:
    return np.linalg.solve(kernels @ prior @ kernels.T + noise, kernels @ prior).T


def _linearised(layers: Layers, periods_s: NDArray, wave: Wave) -> tuple[NDArray, NDArray]:
    """The logarithms of the phase velocities, and their derivatives as [period, layer]."""
    nudges = np.exp(_NUDGE * np.eye(len(layers.tops_km)))
    logs = np.log([phase_velocities_km_s(one, periods_s, wave) for one in (layers, *map(layers.scaled, nudges))])
    return logs[0], (logs[1:] - logs[0]).T / _NUDGE
