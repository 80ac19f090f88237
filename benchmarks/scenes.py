"""Simulated arrays and signals for the benchmarks."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from processing.earth.geodesy import destination
from processing.waveforms.metadata import Site, StationMetadata
from processing.waveforms.trace import Trace

START_S = 1_600_000_200.0


def ring_array() -> tuple[StationMetadata, NDArray]:
    """25 elements in the rings of ARCES, with their (east, north) offsets in km."""
    polar = [(0.0, 0.0)]
    for count, radius_km in ((3, 0.16), (5, 0.33), (7, 0.70), (9, 1.51)):
        polar += [(radius_km, 360 * number / count + 10 * count) for number in range(count)]
    radii_km, azimuths_deg = np.transpose(polar)
    places = zip(*destination(60.0, 10.0, azimuths_deg, radii_km), strict=True)
    sites = tuple(
        Site(network="XX", code=f"S{number:02}", latitude=float(north), longitude=float(east), reference=number == 0)
        for number, (north, east) in enumerate(places)
    )
    angles = np.radians(azimuths_deg)
    return StationMetadata(sites=sites), radii_km[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])


def wavelet(rng: np.random.Generator, rate_hz: float, band_hz: tuple[float, float], decay_s: float) -> NDArray:
    """Band-limited noise that starts suddenly and dies away. Its first second has an rms of 1."""
    times_s = np.arange(round(6 * decay_s * rate_hz)) / rate_hz
    sections = signal.butter(3, band_hz, "bandpass", output="sos", fs=rate_hz)
    wave = signal.sosfilt(sections, rng.standard_normal(len(times_s)) * np.exp(-times_s / decay_s))
    return wave / np.sqrt(np.mean(wave[: round(rate_hz)] ** 2))


def plant(samples: NDArray, rate_hz: float, wave: NDArray, times_s: NDArray, sizes: NDArray | float) -> None:
    """Add a wave to each row at its own time after the first sample, which may fall between samples."""
    length = 2 * len(wave) + 64
    starts, fractions = np.divmod(times_s * rate_hz - 32, 1)
    turns = np.exp(-2j * np.pi * np.fft.rfftfreq(length) * (32 + fractions[:, None]))
    waves = np.fft.irfft(np.fft.rfft(wave, length) * turns, length) * np.reshape(sizes, (-1, 1))
    for row, start, shifted in zip(samples, starts.astype(int), waves, strict=True):
        row[start : start + length] += shifted[: len(row) - start]


def delays_s(offsets_km: NDArray, backazimuth_deg: float, velocity_km_s: float) -> NDArray:
    angle = np.radians(backazimuth_deg)
    return -(offsets_km @ [np.sin(angle), np.cos(angle)]) / velocity_km_s


def noisy_hour(offsets_km: NDArray, rate_hz: float, arrivals: int, seed: int = 1) -> NDArray:
    """Rows of unit noise for an hour, with plane waves of all sizes at even intervals."""
    rng = np.random.default_rng(seed)
    samples = rng.standard_normal((len(offsets_km), round(3600 * rate_hz)))
    for time_s in np.linspace(60, 3540, arrivals):
        low_hz = rng.uniform(1, 6)
        delays = delays_s(offsets_km, rng.uniform(0, 360), 1 / rng.uniform(0.04, 0.3))
        plant(
            samples, rate_hz, wavelet(rng, rate_hz, (low_hz, 2.5 * low_hz), 2.0), time_s + delays, rng.lognormal(0, 1)
        )
    return samples


def as_traces(metadata: StationMetadata, samples: NDArray, rate_hz: float, channel: str = "BHZ") -> list[Trace]:
    return [
        Trace(network="XX", site=site.code, channel=channel, start_s=START_S, sampling_rate_hz=rate_hz, samples=row)
        for site, row in zip(metadata.sites, samples, strict=True)
    ]
