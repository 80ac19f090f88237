"""The windows, bands and limits of the discriminants."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class DiscriminantParameters:
    """With `least_noise_s` at 0, a record that has no noise before P is measured with no check of its SNR."""

    # From Öberg et al. (2004), sections 6.4.2 and 6.4.3.
    cepstrum_s: float = 40.0
    segment_s: float = 3.0
    transform_s: float = 4.0
    overlap_share: float = 0.25
    band_snr_db: float = 3.0
    energy_s: float = 2.5
    p_band_hz: tuple[float, float] = (2.0, 12.0)
    s_band_hz: tuple[float, float] = (2.0, 8.0)
    complexity_s: tuple[float, float, float] = (2.0, 5.0, 7.0)
    moment_band_hz: tuple[float, float] = (0.0, 5.0)
    most_sensors: int = 9
    # The report leaves these open.
    farthest_sensor_km: float = 5.0
    noise_s: float = 40.0
    least_noise_s: float = 3.0
    least_cepstrum_s: float = 20.0
    lags_s: tuple[float, float] = (0.05, 1.5)
    p_spectrum_s: float = 5.0
    least_p_spectrum_s: float = 2.0
    energy_snr_db: float = 6.0
    least_cepstrum_band_hz: float = 5.0
    least_fit_band_hz: float = 3.0
    # Its sensors were short-period ones. On a broadband sensor, microseisms would swamp a small event.
    high_pass_hz: float = 0.8
    lowest_hz: float = 1.0
