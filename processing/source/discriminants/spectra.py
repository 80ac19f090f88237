"""Power spectra of signal and noise, and the band in which the signal stands out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.records import NOISE_ENDS_S, Record, some
from processing.source.discriminants.values import Reason, UnmeasurableError
from processing.waveforms.useful import true_runs

# Above this share of the Nyquist frequency, a spectrum has the shape of the digitiser's anti-alias filter.
_FLAT_NYQUIST_SHARE = 0.8

# Bin by bin, the band of a ripple-fired shot would end at its first notch.
_SNR_SMOOTHING_HZ = 1.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectra:
    """Power per Hz, with a row for each of the record's `sensors`. `noise` is 0 where none is needed or known."""

    frequencies_hz: NDArray
    signal: NDArray
    noise: NDArray
    sensors: NDArray

    def clear_band(self, nyquist_hz: float, least_width_hz: float, parameters: DiscriminantParameters) -> slice:
        """The widest run of frequencies in which the sensors' mean has the least SNR."""
        hz = self.frequencies_hz
        usable = usable_band(hz, nyquist_hz, parameters)
        power, noise = (smoothed(one.mean(axis=0), hz, _SNR_SMOOTHING_HZ) for one in (self.signal, self.noise))
        runs = true_runs(usable & (power > 10 ** (parameters.band_snr_db / 10) * noise))
        start, stop = max(runs, key=lambda run: run[1] - run[0], default=(0, 1))
        if hz[stop - 1] - hz[start] < least_width_hz - 1e-9:
            raise UnmeasurableError(Reason.LOW_SNR)
        return slice(start, stop)


def usable_band(frequencies_hz: NDArray, nyquist_hz: float, parameters: DiscriminantParameters) -> NDArray:
    return (frequencies_hz >= parameters.lowest_hz - 1e-9) & (frequencies_hz <= _FLAT_NYQUIST_SHARE * nyquist_hz + 1e-9)


def require_band(record: Record, width_hz: float, parameters: DiscriminantParameters) -> None:
    if _FLAT_NYQUIST_SHARE * record.nyquist_hz < parameters.lowest_hz + width_hz:
        raise UnmeasurableError(Reason.LOW_RATE)


def smoothed(power: NDArray, frequencies_hz: NDArray, width_hz: float) -> NDArray:
    count = 2 * round(width_hz / 2 / (frequencies_hz[1] - frequencies_hz[0])) + 1
    return ndimage.convolve1d(power, np.full(count, 1 / count), mode="nearest")


def with_noise(record: Record, sensors: NDArray, has_noise: NDArray, parameters: DiscriminantParameters) -> NDArray:
    """Those of the sensors whose noise is known, unless it need not be."""
    if not parameters.least_noise_s and not (sensors & has_noise).any():
        return sensors
    enough = np.isfinite(record.noise(parameters)).sum(axis=1) >= parameters.least_noise_s * record.sampling_rate_hz
    late = -record.recorded_s[0] < NOISE_ENDS_S + max(parameters.least_noise_s, parameters.segment_s)
    return some(sensors & has_noise & enough, Reason.SHORT_RECORD if late else Reason.GAP)


def periodograms(samples: NDArray, taper: NDArray, hop: int, padded: int) -> NDArray:
    """The one-sided power of each segment less its mean, unscaled, as [..., segment, frequency].

    SciPy's `spectrogram` and `welch` take longer to set up than to transform records as short as these.
    """
    segments = sliding_window_view(samples, len(taper), axis=-1)[..., ::hop, :]
    spectra = fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper, padded)
    power = spectra.real**2 + spectra.imag**2
    power[..., 1 : (padded + 1) // 2] *= 2
    return power


def welch_spectra(
    record: Record,
    start_s: float,
    length_s: float,
    parameters: DiscriminantParameters,
    *,
    segment_s: float,
    transform_s: float,
    window: Callable[[int], NDArray],
) -> Spectra:
    """Of a window after P, and of the noise. Segments of noise that have a gap are left out."""
    rate_hz = record.sampling_rate_hz
    padded = round(max(transform_s, segment_s) * rate_hz)

    def densities(samples: NDArray, length_s: float) -> NDArray:
        count = min(round(length_s * rate_hz), samples.shape[1])
        taper = window(count)
        return periodograms(samples, taper, count - int(parameters.overlap_share * count), padded) / (
            rate_hz * taper @ taper
        )

    sensors = record.sound(start_s, length_s)
    power = densities(record.cut(start_s, length_s), segment_s)
    # Backwards, so that the first segment is the one next to P, which a short record has.
    noise = densities(record.noise(parameters)[:, ::-1], min(segment_s, parameters.segment_s))
    counts = np.isfinite(noise[:, :, 0]).sum(axis=1)
    sensors = with_noise(record, sensors, counts > 0, parameters)
    return Spectra(
        frequencies_hz=fft.rfftfreq(padded, 1 / rate_hz),
        signal=power[sensors].mean(axis=1),
        noise=np.nansum(noise[sensors], axis=1) / np.maximum(counts[sensors, None], 1),
        sensors=np.flatnonzero(sensors),
    )
