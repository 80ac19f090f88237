"""Windows and upsampling as in `scipy.signal`, which is too slow to import for every `process`.

Windows are periodic: each is the symmetric one of one more sample, without its last.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft


def hann(length: int) -> NDArray:
    return np.hanning(length + 1)[:-1]


def hamming(length: int) -> NDArray:
    return np.hamming(length + 1)[:-1]


def tukey(length: int, share: float, *, symmetric: bool = False) -> NDArray:
    """Flat, but for a cosine at each end. The two take up `share` of the length."""
    places = np.arange(length) / max(length - symmetric, 1)
    ramp = np.minimum(2 * np.minimum(places, 1 - places) / min(share, 1), 1)
    return 0.5 - 0.5 * np.cos(np.pi * ramp)


def upsampled(samples: NDArray, factor: int) -> NDArray:
    """Along the last axis, which is taken to be one period."""
    count, spectra = samples.shape[-1], fft.rfft(samples, norm="forward")
    if factor > 1 and count % 2 == 0:
        spectra[..., -1] /= 2  # On the finer grid, the Nyquist frequency has a mirror image too.
    return fft.irfft(spectra, factor * count, norm="forward")
