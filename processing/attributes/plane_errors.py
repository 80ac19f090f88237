"""The error of a plane wave that is fitted to a wide array, whose neighbouring elements are early or late together."""

import numpy as np
from numpy.typing import NDArray

from processing.attributes.fk import Spectra
from processing.waveforms.geometry import separations_km
from processing.waveforms.subarrays import subarrays

_CORRELATION_KM = 12.0  # About the Fresnel radius of a 1 Hz P wave at the Moho.
# The shares of the delays' variance that neighbours may have in common, and how likely each is beforehand.
_SHARES = np.array([0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97])
_PRIOR = np.array([0.4, 0.15, 0.12, 0.12, 0.1, 0.07, 0.04])
_FEWEST_ELEMENTS = 7


def leftover_delays_s(spectra: Spectra, pilot: NDArray | None = None) -> NDArray | None:
    """How far each aligned trace would like to move, to first order. None if they have nothing in common.

    Each is compared with the spectrum of the `pilot`, or else with the beam of the others.
    """
    values, angular = spectra.values, spectra.angular_rad_s
    products = values * np.conj(values.sum(axis=1, keepdims=True) - values if pilot is None else pilot[:, None])
    stiffness = float((angular**2 @ products.real).mean())
    return -(angular @ products.imag) / stiffness if stiffness > 0 else None


def slowness_covariance(offsets_km: NDArray, delays_s: NDArray) -> NDArray | None:
    """Of the least-squares plane through these delays. None for too few to show their own scatter.

    42 elements in 7 subarrays may be 42 witnesses or 7. The delays that the plane leaves tell which, by their
    restricted likelihood (Patterson and Thompson, 1971), and the covariance is averaged over the answers.
    """
    if (count := len(delays_s)) < _FEWEST_ELEMENTS:
        return None
    design = np.column_stack([offsets_km, np.ones(count)])
    fit, contrasts = np.linalg.pinv(design)[:2], np.linalg.svd(design)[0][:, 3:]
    separations = separations_km(offsets_km)
    groups = subarrays(offsets_km)
    # Delays may vary smoothly, or from one subarray's ground to the next.
    smooth = np.exp(-np.square(separations / min(_CORRELATION_KM, separations.max() / 4)))
    supports, covariances = [], []
    for shared in (smooth, (groups[:, None] == groups).astype(float)):
        strengths, modes = np.linalg.eigh(contrasts.T @ shared @ contrasts)
        variances = 1 + _SHARES[:, None] * (strengths - 1)
        squares = np.maximum((np.square(delays_s @ contrasts @ modes) / variances).sum(axis=1), 1e-18)
        supports.append(np.log(_PRIOR) - (np.log(variances).sum(axis=1) + (count - 3) * np.log(squares)) / 2)
        shapes = np.multiply.outer(1 - _SHARES, fit @ fit.T) + np.multiply.outer(_SHARES, fit @ shared @ fit.T)
        covariances.append(squares[:, None, None] / (count - 5) * shapes)
    weights = np.exp(np.array(supports) - np.max(supports))
    return np.tensordot(weights / weights.sum(), np.array(covariances), 2)
