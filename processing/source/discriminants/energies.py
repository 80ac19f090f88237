"""The discriminants that compare energies: the P/S ratio and the complexities."""

import numpy as np
from numpy.typing import NDArray

from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.records import Record, filtered, some
from processing.source.discriminants.spectra import with_noise
from processing.source.discriminants.values import Reason, UnmeasurableError
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE, band_filter

_BAND_ORDER = 4


def p_s_ratio(record: Record, parameters: DiscriminantParameters) -> float:
    """Both energies are the mean of the same sensors."""
    length_s, bands_hz = parameters.energy_s, (parameters.p_band_hz, parameters.s_band_hz)
    if max(high_hz for _, high_hz in bands_hz) > HIGHEST_NYQUIST_SHARE * record.nyquist_hz:
        raise UnmeasurableError(Reason.LOW_RATE)
    _require_p(record, length_s)
    if record.s_s is None or not record.s_picked:
        raise UnmeasurableError(Reason.NO_S)
    sensors = some(record.sound(0.0, length_s) & record.sound(0.0, length_s, after_s_wave=True), Reason.GAP)
    p_band, s_band = (
        filtered(record, band_filter(*band_hz, _BAND_ORDER, record.sampling_rate_hz).sections, settling_s=0.0)
        for band_hz in bands_hz
    )
    p_power = _clear_power(p_band, p_band.cut(0.0, length_s), sensors, parameters)
    s_power = _clear_power(s_band, s_band.cut(0.0, length_s, after_s_wave=True), sensors, parameters)
    return float(p_power.sum() / s_power.sum())


def complexities(record: Record, parameters: DiscriminantParameters) -> tuple[float, float]:
    """S1 and S2."""
    early_s, middle_s, whole_s = parameters.complexity_s
    _require_p(record, whole_s)
    power = _clear_power(record, record.cut(0.0, whole_s), record.sound(0.0, whole_s), parameters)
    early, middle = round(early_s * record.sampling_rate_hz), round(middle_s * record.sampling_rate_hz)
    return float(power[:early].sum() / power.sum()), float(power[early:middle].sum() / power.sum())


def _require_p(record: Record, length_s: float) -> None:
    """A predicted onset is a second or two off, which is as long as these windows."""
    if not record.p_picked:
        raise UnmeasurableError(Reason.NO_P)
    if record.s_minus_p_s < length_s:
        raise UnmeasurableError(Reason.S_TOO_CLOSE)


def _clear_power(record: Record, window: NDArray, sensors: NDArray, parameters: DiscriminantParameters) -> NDArray:
    """The sensors' mean square at each sample, if it stands out from their noise."""
    noise = record.noise(parameters)
    sensors = with_noise(record, sensors, np.isfinite(noise).any(axis=1), parameters)
    power, noise = np.mean(window[sensors] ** 2, axis=0), noise[sensors]
    noise_power = np.mean(np.nansum(noise**2, axis=1) / np.maximum(np.isfinite(noise).sum(axis=1), 1))
    if not power.mean() > 10 ** (parameters.energy_snr_db / 10) * noise_power:
        raise UnmeasurableError(Reason.LOW_SNR)
    return power
