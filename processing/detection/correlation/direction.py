"""The f-k check of Gibbons and Ringdal (2012).

A repeat reaches each element with the master's delay, so its correlation traces peak together. A wave from another
direction makes them peak one after the other, as a plane wave whose slowness is the difference of the two.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from processing.attributes.fk import refine_fk, resolves_direction, search_fk, window_spectra
from processing.detection.correlation.results import Verdict
from processing.waveforms.steering import Excerpt

LONGEST_DELAY_S = 3.0

_LIMIT_S_PER_KM = 0.4
_CYCLES = 3.0  # Of the bandwidth, to either side.
_SIGNIFICANT_GAIN = 12.0  # In squared SNR. Two free parameters gain this by chance once in 400 times.
_COARSEST_S_PER_KM = 0.05  # An array that cannot tell this much confirms nothing.


def reach_s(band_hz: tuple[float, float]) -> float:
    """How far the traces must reach to either side of the peak."""
    return LONGEST_DELAY_S + _CYCLES / (band_hz[1] - band_hz[0])


def check_direction(
    traces: Excerpt, band_hz: tuple[float, float], snr: float, limit_s_per_km: float
) -> tuple[Verdict, float | None]:
    """The verdict and the slowness offset, for correlation traces that peak at time 0 and are centred on the array."""
    if not resolves_direction(traces.offsets_km):
        return "untested", None
    delay_s = min(_LIMIT_S_PER_KM * float(np.hypot(*traces.offsets_km.T).max()), LONGEST_DELAY_S)
    half_s = reach_s(band_hz) - LONGEST_DELAY_S + delay_s
    window = traces.cut(-half_s, half_s)
    spectra = window_spectra(window.samples, window.sampling_rate_hz, window.offsets_km, *band_hz)
    if spectra is None:
        return "untested", None
    # The f-k peak of a weak match may be noise. It counts only if the traces stack clearly higher there.
    vectors = [refine_fk(spectra)[1], search_fk(spectra, _LIMIT_S_PER_KM).vector_s_per_km]
    height = _height(window, np.zeros(2))
    gains = [snr**2 * ((_height(window, vector) / height) ** 2 - 1) for vector in vectors]
    best = int(gains[1] > max(gains[0], _SIGNIFICANT_GAIN))
    offset_s_per_km = float(np.hypot(*vectors[best]))
    if offset_s_per_km > limit_s_per_km and gains[best] > _SIGNIFICANT_GAIN:
        return "failed", offset_s_per_km
    radius_km = float(np.sqrt(np.mean(traces.offsets_km**2)))
    sharp = snr * spectra.rms_angular_rad_s * radius_km * _COARSEST_S_PER_KM >= 1
    return "passed" if sharp else "untested", offset_s_per_km


def _height(window: Excerpt, vector_s_per_km: NDArray) -> float:
    """The top of the stack's envelope, which depends neither on its phase nor on where the samples fall."""
    return float(np.abs(scipy.signal.hilbert(window.aligned(vector_s_per_km).samples.sum(axis=0))).max())
