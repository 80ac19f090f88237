"""What every detector returns."""

from dataclasses import dataclass

from numpy.typing import NDArray

from processing.attributes.phase_class import PhaseClass
from processing.waveforms.geometry import slowness_vector

JOINT_DETECTOR = "joint_beam"


@dataclass(frozen=True, kw_only=True)
class Detection:
    """One arrival at one station. What is unknown is None, and each uncertainty is one standard deviation.

    `time_s` is the onset at the reference element in POSIX seconds. `low_hz` and `high_hz` are the band of the
    detecting beam. `component` is the one on which the onset and the amplitude were measured: "vertical",
    "radial", "transverse" or "horizontal".
    """

    time_s: float
    time_uncertainty_s: float | None = None
    detector: str = "beam"
    beam: str | None = None
    snr: float | None = None
    threshold: float | None = None
    low_hz: float | None = None
    high_hz: float | None = None
    component: str | None = None
    backazimuth_deg: float | None = None
    backazimuth_uncertainty_deg: float | None = None
    slowness_s_per_km: float | None = None
    slowness_uncertainty_s_per_km: float | None = None
    relative_power: float | None = None
    fk_quality: int | None = None
    fixed_band_backazimuth_deg: float | None = None
    fixed_band_slowness_s_per_km: float | None = None
    fixed_band_relative_power: float | None = None
    rectilinearity: float | None = None
    incidence_deg: float | None = None
    period_s: float | None = None
    amplitude_nm: float | None = None
    phase_class: PhaseClass | None = None
    flags: tuple[str, ...] = ()

    @property
    def velocity_km_s(self) -> float | None:
        return 1 / self.slowness_s_per_km if self.slowness_s_per_km else None

    @property
    def vector_s_per_km(self) -> NDArray:
        """East and north, towards the source. It is 0 without a slowness."""
        return slowness_vector(self.backazimuth_deg or 0.0, self.slowness_s_per_km or 0.0)
