"""Making an odd sensor in an array record as the others do."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.gridding import Series
from processing.waveforms.response import Response
from processing.waveforms.useful import shrink

_HALF_LENGTH_S = 4.0
_BAND_HZ = (0.6, 8.0)
_TOLERANCE = 0.25  # About 2 dB, or 14 degrees.
_MOST_BOOST = 30.0


def match_response(
    series: Series, rate_hz: float, response: Response, counts_per_unit: float, shape: Response
) -> tuple[Response, float]:
    """Filter a series to the response `shape` if its own differs enough to spoil a beam.

    Return the response that it then has, and its counts per unit. A sensor whose shape is unknown is left alone.
    """
    if response.shape == shape or (not response.poles_rad_s and response.unit == shape.unit):
        return response, counts_per_unit
    half = round(_HALF_LENGTH_S * rate_hz)
    frequencies_hz = np.fft.rfftfreq(8 * half, 1 / rate_hz)[1:]
    ratio = shape.counts_per_nm(frequencies_hz) / response.shape.counts_per_nm(frequencies_hz)
    in_band = (frequencies_hz >= _BAND_HZ[0]) & (frequencies_hz <= min(_BAND_HZ[1], 0.4 * rate_hz))
    scale = float(np.abs(ratio[np.argmin(np.abs(frequencies_hz - min(3.0, rate_hz / 4)))]))
    ratio /= scale
    if np.abs(ratio[in_band] - 1).max() < _TOLERANCE:
        return response, counts_per_unit
    ratio *= np.minimum(1, _MOST_BOOST / np.abs(ratio))
    series.values = np.convolve(series.values, _taps(ratio, half))[half:-half].astype(np.float32)
    series.valid = shrink(series.valid, half, half)
    return replace(shape, sensitivity=response.sensitivity / scale), counts_per_unit


def _taps(ratio: NDArray, half: int) -> NDArray:
    impulse = np.fft.irfft(np.concatenate([[0.0], ratio]))
    return np.roll(impulse, half)[: 2 * half + 1] * np.hanning(2 * half + 1)
