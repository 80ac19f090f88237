"""The cepstrum: the power spectrum of the logarithm of the power spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.records import Record
from processing.source.discriminants.spectra import periodograms, require_band, welch_spectra
from processing.waveforms.fourier import hamming

_LAG_STEP_S = 0.005
_LEAST_CYCLES = 2.0  # Fewer in the band are the shape of the source or the site.


@dataclass(frozen=True, kw_only=True, eq=False)
class Cepstrum:
    """`power` is the mean square of the ripple in log10 P(f) at each lag that the band of the signal resolves.

    An echo of relative amplitude a gives 2 (a / ln 10)² at its delay, whatever the band and the sampling rate.
    """

    lags_s: NDArray
    power: NDArray
    peak: float
    lag_s: float


def cepstrum(record: Record, parameters: DiscriminantParameters) -> Cepstrum:
    require_band(record, parameters.least_cepstrum_band_hz, parameters)
    length_s = min(parameters.cepstrum_s, max(record.recorded_s[1], parameters.least_cepstrum_s))
    spectra = welch_spectra(
        record,
        0.0,
        length_s if length_s == parameters.cepstrum_s else int(length_s),
        parameters,
        segment_s=parameters.segment_s,
        transform_s=parameters.transform_s,
        window=hamming,
    )
    band = spectra.clear_band(record.nyquist_hz, parameters.least_cepstrum_band_hz, parameters)
    hz = spectra.frequencies_hz[band]
    ripple = _without_trend(hz, np.log10(spectra.signal.mean(axis=0)[band]))
    # Two segments that overlap by half. Shorter ones would lose the short delays of ripple firing.
    hop, bins_per_hz = len(hz) // 3, 1 / (hz[1] - hz[0])
    count, padded = len(hz) - hop, max(round(bins_per_hz / _LAG_STEP_S), len(hz))
    taper, lags_s = hamming(count), fft.rfftfreq(padded, 1 / bins_per_hz)
    power = periodograms(ripple, taper, hop, padded).mean(axis=0) / taper.sum() ** 2
    shortest_s = max(parameters.lags_s[0], _LEAST_CYCLES / (hz[-1] - hz[0]))
    searched = (lags_s >= shortest_s - 1e-9) & (lags_s <= parameters.lags_s[1] + 1e-9)
    tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:]))
    summits = tops[searched[tops]].tolist()
    best = max(summits or np.flatnonzero(searched), key=lambda place: power[place])
    return Cepstrum(lags_s=lags_s[searched], power=power[searched], peak=float(power[best]), lag_s=float(lags_s[best]))


def _without_trend(frequencies_hz: NDArray, log_power: NDArray) -> NDArray:
    """Take out a power law and an attenuation, which would leak into the short lags."""
    shapes = np.column_stack([np.ones(len(frequencies_hz)), np.log(frequencies_hz), frequencies_hz])
    return log_power - shapes @ np.linalg.lstsq(shapes, log_power)[0]
