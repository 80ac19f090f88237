"""The discriminants of P's spectrum: its third moment, and its misfit to that of an earthquake."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.records import Record
from processing.source.discriminants.spectra import Spectra, require_band, smoothed, usable_band, welch_spectra
from processing.source.discriminants.values import Reason, UnmeasurableError
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE, response_to_samples
from processing.waveforms.fourier import tukey

_TAPER_S = 0.25  # It rises before the onset, so that a sharp P keeps its energy.
_TRANSFORM_S = 10.0
_SMOOTHING_HZ = 0.6  # Unsmoothed, the misfit would be the scatter of a periodogram.
_CORNERS = 200
_SHORTEST_LINE = 1.3  # The ratio of its highest frequency to its lowest.


@dataclass(frozen=True, kw_only=True, eq=False)
class TwoLines:
    """Two lines that meet at the corner. `misfit` is the mean squared error of log10 amplitude.

    If the best corner is the lowest or the highest that was tried, `stub` is the line that shrank as far as it could.
    """

    misfit: float
    low_slope: float
    high_slope: float
    corner_hz: float
    corner_amplitude: float
    low_hz: float
    high_hz: float
    stub: Literal["low", "high"] | None

    def amplitude(self, frequencies_hz: NDArray) -> NDArray:
        slopes = np.where(frequencies_hz < self.corner_hz, self.low_slope, self.high_slope)
        return self.corner_amplitude * (frequencies_hz / self.corner_hz) ** slopes


@dataclass(frozen=True, kw_only=True, eq=False)
class Displacement:
    """The amplitude spectra of P and of the noise, in nm/√Hz. `spectra` are those of the calibrated sensors."""

    frequencies_hz: NDArray
    signal: NDArray
    noise: NDArray
    spectra: Spectra


def p_spectra(record: Record, parameters: DiscriminantParameters) -> Spectra:
    """The window ends at S, if that comes first."""
    length_s = min(parameters.p_spectrum_s, record.s_minus_p_s)
    if length_s < parameters.least_p_spectrum_s:
        raise UnmeasurableError(Reason.S_TOO_CLOSE)
    lead_s = min(_TAPER_S, max(-record.recorded_s[0], 0.0))
    length_s += lead_s
    return welch_spectra(
        record,
        -lead_s,
        length_s,
        parameters,
        segment_s=length_s,
        transform_s=_TRANSFORM_S,
        window=lambda count: tukey(count, 2 * _TAPER_S / length_s),
    )


def third_moment_hz(record: Record, spectra: Spectra, parameters: DiscriminantParameters) -> float:
    low_hz, high_hz = parameters.moment_band_hz
    if high_hz > HIGHEST_NYQUIST_SHARE * record.nyquist_hz:
        raise UnmeasurableError(Reason.LOW_RATE)
    inside = (spectra.frequencies_hz >= low_hz) & (spectra.frequencies_hz <= high_hz + 1e-9)
    hz, power = spectra.frequencies_hz[inside], spectra.signal.mean(axis=0)[inside]
    if not power.sum() > 10 ** (parameters.energy_snr_db / 10) * spectra.noise.mean(axis=0)[inside].sum():
        raise UnmeasurableError(Reason.LOW_SNR)
    amplitude = np.sqrt(power)
    return float(np.cbrt(np.trapezoid(hz**3 * amplitude, hz) / np.trapezoid(amplitude, hz)))


def displacement(
    record: Record, spectra: Spectra, sections: NDArray, parameters: DiscriminantParameters
) -> Displacement:
    """`sections` is the filter that the record has passed."""
    known = [(row, response) for row, sensor in enumerate(spectra.sensors) if (response := record.responses[sensor])]
    if not known:
        raise UnmeasurableError(Reason.NO_RESPONSE)
    # Cut before it is smoothed, or the microseisms that the filter took out would spill into the band.
    usable = usable_band(spectra.frequencies_hz, record.nyquist_hz, parameters)
    hz, rows = spectra.frequencies_hz[usable], [row for row, _ in known]
    own = Spectra(
        frequencies_hz=hz,
        signal=spectra.signal[rows][:, usable],
        noise=spectra.noise[rows][:, usable],
        sensors=spectra.sensors[rows],
    )
    passed = np.abs(response_to_samples(sections, hz, record.sampling_rate_hz))
    gain_of = cache(lambda response: np.abs(response.counts_per_nm(hz)))
    gains = np.array([gain_of(one) for _, one in known]) * passed

    def amplitude(power: NDArray) -> NDArray:
        """Smoothed as velocity, which is the flatter."""
        return np.sqrt(smoothed(np.mean(power / gains**2, axis=0) * hz**2, hz, _SMOOTHING_HZ)) / hz

    return Displacement(frequencies_hz=hz, signal=amplitude(own.signal), noise=amplitude(own.noise), spectra=own)


def earthquake_fit(record: Record, ground: Displacement, parameters: DiscriminantParameters) -> TwoLines:
    require_band(record, parameters.least_fit_band_hz, parameters)
    band = ground.spectra.clear_band(record.nyquist_hz, parameters.least_fit_band_hz, parameters)
    return fit_two_lines(ground.frequencies_hz[band], ground.signal[band])


def fit_two_lines(frequencies_hz: NDArray, amplitude: NDArray) -> TwoLines:
    """Least squares in log amplitude against log frequency, at each of many corners."""
    x, y = np.log10(frequencies_hz), np.log10(amplitude)
    shortest = np.log10([max(_SHORTEST_LINE, 1 + _SMOOTHING_HZ / frequencies_hz[0]), _SHORTEST_LINE])
    below, above = np.minimum(shortest, (x[-1] - x[0]) / 3)
    corners = np.linspace(x[0] + below, x[-1] - above, _CORNERS)
    beyond = x - corners[:, None]
    low, high, level = np.minimum(beyond, 0), np.maximum(beyond, 0), y.mean()
    # The normal equations, which are simple because each line is 0 where the other is not.
    sums = np.array([line.sum(axis=1) for line in (low, high)])
    squares = np.array([np.vecdot(line, line) for line in (low, high)])
    products = np.array([line @ (y - level) for line in (low, high)])
    lifts = -(sums * products / squares).sum(axis=0) / (len(x) - (sums**2 / squares).sum(axis=0))
    slopes = (products - lifts * sums) / squares
    best = int(np.argmax((slopes * products).sum(axis=0)))
    level, (low_slope, high_slope) = float(level + lifts[best]), slopes[:, best].tolist()
    return TwoLines(
        misfit=float(np.mean((level + low_slope * low[best] + high_slope * high[best] - y) ** 2)),
        low_slope=low_slope,
        high_slope=high_slope,
        corner_hz=float(10 ** corners[best]),
        corner_amplitude=10**level,
        low_hz=float(frequencies_hz[0]),
        high_hz=float(frequencies_hz[-1]),
        stub="low" if best == 0 else "high" if best == _CORNERS - 1 else None,
    )
