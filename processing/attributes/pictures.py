"""An arrival's power over slowness, and over time and frequency."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.attributes.beampacking import PackWindow
from processing.attributes.direction import FkWindow
from processing.attributes.fk import Spectra, fk_grid
from processing.waveforms.fourier import hann

_PLANE_POINTS = 60
_STEPS_PER_WINDOW = 10
_FLOOR = 1e-30


@dataclass(frozen=True, kw_only=True, eq=False)
class FkPlane:
    """Beam power as [north, east], in dB below its highest. Slownesses point towards the source."""

    east_s_per_km: NDArray
    north_s_per_km: NDArray
    power_db: NDArray

    def power_near_db(self, vector_s_per_km: NDArray) -> float:
        """The highest within two steps of the grid."""
        axes = self.east_s_per_km, self.north_s_per_km
        east, north = (int(np.abs(axis - at).argmin()) for axis, at in zip(axes, vector_s_per_km, strict=True))
        return float(self.power_db[max(north - 2, 0) : north + 3, max(east - 2, 0) : east + 3].max())


def fk_plane(window: FkWindow, centre_s_per_km: NDArray, limit_s_per_km: float) -> FkPlane:
    """The square that reaches `limit_s_per_km` from a centre."""
    spectra = window.spectra
    delays_s = -spectra.offsets_km @ (centre_s_per_km - window.steering_s_per_km)
    centred = replace(spectra, values=spectra.values * np.exp(1j * np.outer(spectra.angular_rad_s, delays_s)))
    return spectra_plane(centred, centre_s_per_km, limit_s_per_km)


def spectra_plane(centred: Spectra, centre_s_per_km: NDArray, limit_s_per_km: float) -> FkPlane:
    """The same from spectra that are aligned on the centre."""
    power = np.maximum(fk_grid(centred, limit_s_per_km, _PLANE_POINTS).T.astype(float), _FLOOR)
    steps = np.linspace(-limit_s_per_km, limit_s_per_km, 2 * _PLANE_POINTS + 1)
    return FkPlane(
        east_s_per_km=centre_s_per_km[0] + steps,
        north_s_per_km=centre_s_per_km[1] + steps,
        power_db=10 * np.log10(power / power.max()),
    )


def pack_plane(window: PackWindow, limit_s_per_km: float) -> FkPlane:
    """The square about zero slowness."""
    steps = np.linspace(-limit_s_per_km, limit_s_per_km, 2 * _PLANE_POINTS + 1)
    powers = window.powers(np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2))[0]
    power = np.maximum(powers.reshape(len(steps), -1).astype(float), _FLOOR)
    return FkPlane(east_s_per_km=steps, north_s_per_km=steps, power_db=10 * np.log10(power / power.max()))


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectrogram:
    """One-sided power density as [frequency, time], in dB relative to 1 unit²/Hz. NaN where a window has a gap.

    Times are the middles of the windows, and `first_s` counts from the first sample.
    """

    first_s: float
    step_s: float
    frequencies_hz: NDArray
    power_db: NDArray


def spectrogram(samples: NDArray, sampling_rate_hz: float, window_s: float) -> Spectrogram | None:
    """With Hann windows. None if the samples are fewer than one."""
    length = max(round(window_s * sampling_rate_hz), 8)
    if len(samples) < length:
        return None
    hop, taper = math.ceil(length / _STEPS_PER_WINDOW), hann(length)
    windows = np.lib.stride_tricks.sliding_window_view(samples, length)[::hop]
    density = 2 * np.abs(fft.rfft(windows * taper, 2 * length)) ** 2 / (sampling_rate_hz * (taper @ taper))
    return Spectrogram(
        first_s=length / 2 / sampling_rate_hz,
        step_s=hop / sampling_rate_hz,
        frequencies_hz=fft.rfftfreq(2 * length, 1 / sampling_rate_hz),
        power_db=10 * np.log10(np.maximum(density, _FLOOR)).T,
    )
