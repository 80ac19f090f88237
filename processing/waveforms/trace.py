"""Recorded samples, as they come from a file."""

from dataclasses import dataclass

from numpy.typing import NDArray

from processing.waveforms.response import Response


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """An unbroken run of one channel's samples, in counts.

    The orientation and response are what the waveform file itself says. They are used only where the station
    metadata are silent.
    """

    network: str = ""
    site: str
    location: str = ""
    channel: str
    start_s: float
    sampling_rate_hz: float
    samples: NDArray
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    response: Response | None = None

    @property
    def id(self) -> str:
        return f"{self.network}.{self.site}.{self.location}.{self.channel}"

    @property
    def end_s(self) -> float:
        """One sample interval after the last sample."""
        return self.start_s + len(self.samples) / self.sampling_rate_hz
