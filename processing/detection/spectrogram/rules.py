"""The settings of spectrogram beamforming, and which arrays it suits."""

import math
from dataclasses import dataclass

from processing.waveforms.geometry import LARGE_KM

DETECTOR = "spectrogram"
WIDEST_KM = 200.0  # Across more than this no regional front is plane.
FEWEST_SITES = 6
HIGHEST_RATE_SHARE = 0.4  # Where anti-alias filters begin to cut.
NOISE_MINUTES = 5
REACH_S = 60.0  # A detection depends on no sample further from it than this, apart from the noise.

_NARROWEST_HZ = 2.0
_LONGEST_WINDOW_S = 8.0
_WIDEST_TAPERS = 4.0
_LOWEST_THRESHOLD = 4.5


def suits(aperture_km: float, sites: int) -> bool:
    """Whether an array gets spectrogram beams, if it is sampled fast enough."""
    return LARGE_KM < aperture_km <= WIDEST_KM and sites >= FEWEST_SITES


@dataclass(frozen=True, kw_only=True)
class SpectrogramRules:
    """The window, the band and the high-pass are the report's. It names neither its tapers nor its threshold.

    A beam detects when it stands `threshold` standard deviations of its own noise above 0.
    """

    window_s: float = 3.0
    low_hz: float = 2.0
    high_hz: float = 16.0
    tapers: int = 4
    time_bandwidth: float = 2.5
    threshold: float = 6.5
    slowest_s_per_km: float = 0.36

    @property
    def lead_in_s(self) -> float:
        return 60 * (NOISE_MINUTES + 1) + 2 * REACH_S

    @property
    def high_pass_hz(self) -> float:
        return 0.9 * self.low_hz

    def band_hz(self, sampling_rate_hz: float) -> tuple[float, float] | None:
        """As much of the band as the sampling rate allows. None if that is too little to be of use."""
        high_hz = min(self.high_hz, HIGHEST_RATE_SHARE * sampling_rate_hz)
        return (self.low_hz, high_hz) if high_hz - self.low_hz >= _NARROWEST_HZ - 1e-6 else None

    def problem(self) -> str | None:
        if self.band_hz(math.inf) is None:
            return f"spectrogram.high_hz must be at least {_NARROWEST_HZ:g} Hz above spectrogram.low_hz."
        if self.tapers not in range(1, math.floor(2 * self.time_bandwidth) + 1):
            return "spectrogram.tapers must be a whole number, and at most twice spectrogram.time_bandwidth."
        if self.time_bandwidth > self.window_s * self.low_hz:
            return (
                "The tapers would blur spectrogram.low_hz down to 0 Hz. "
                "Lower spectrogram.time_bandwidth, or raise spectrogram.window_s or spectrogram.low_hz."
            )
        if not 1 <= self.window_s <= _LONGEST_WINDOW_S:
            return f"spectrogram.window_s must lie between 1 and {_LONGEST_WINDOW_S:g}."
        if self.time_bandwidth > _WIDEST_TAPERS:
            return f"spectrogram.time_bandwidth must be at most {_WIDEST_TAPERS:g}."
        if self.threshold < _LOWEST_THRESHOLD:
            return f"spectrogram.threshold must be at least {_LOWEST_THRESHOLD:g}, or noise would detect without end."
        if not 0.1 <= self.slowest_s_per_km <= 0.5:
            return "spectrogram.slowest_s_per_km must lie between 0.1 and 0.5."
        return None
