"""Simulated waves and faults, to plant in the noise of a large array."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import obspy
from numpy.typing import NDArray
from scipy import signal

from benchmarks.recordings import Recording, _recording, recording_folder
from processing.detection.design import design_beams
from processing.detection.detector import detect
from processing.detection.layout import layout_of_traces
from processing.detection.result import Detection
from processing.formats.station_csv import read_station_csv
from processing.waveforms.geometry import Geometry, backazimuth_of, separations_km, slowness_vector
from processing.waveforms.metadata import CorrectionNode, StationMetadata
from processing.waveforms.trace import Trace

EVERY_S = 90.0
P_BAND_HZ = (0.9, 2.2)

_FINE_HZ = 40.0
_PULSE_S, _CODA_S, _CODA_SHARE = 0.8, 5.0, 0.35
_FOCUSING = 0.4  # The standard deviation of the logarithm of a subarray's amplitude.


@cache
def noa() -> Recording:
    """Nearly three hours at 5 Hz, between the taper and the Alaskan earthquake."""
    folder = recording_folder("arces-noa-2019")
    sites = tuple(site for site in read_station_csv(folder / "stations.csv", []).sites if site.array == "NOA")
    return _recording(sorted(folder.glob("waveforms/NO.N[ABC]*")), sites, 900, 11400)


def white(metadata: StationMetadata, rate_hz: float, length_s: float, seed: int) -> Recording:
    rng, start_s = np.random.default_rng(seed), obspy.UTCDateTime(2020, 1, 1).timestamp
    traces = [
        Trace(site=site.code, channel="BHZ", start_s=start_s, sampling_rate_hz=rate_hz, samples=samples)
        for site in metadata.sites
        for samples in [rng.standard_normal(round(length_s * rate_hz), dtype=np.float32)]
    ]
    return Recording(traces, metadata, start_s, start_s + length_s)


@dataclass(frozen=True)
class Planted:
    time_s: float
    vector_s_per_km: NDArray
    size: float


class Stage:
    """A copy of a recording. A size is an rms in the first second, over that of an element's noise at 0.9 to 2.2 Hz."""

    def __init__(self, recording: Recording, seed: int) -> None:
        self.recording, self.rng = recording, np.random.default_rng(seed)
        self.traces = [replace(one, samples=one.samples.astype(np.float32)) for one in recording.traces]
        geometry = Geometry.of(recording.metadata.sites)
        self.codes = [one.site for one in self.traces]
        self.offsets_km = geometry.offsets_km[[geometry.elements.index(code) for code in self.codes]]
        self.rate_hz = self.traces[0].sampling_rate_hz
        band = signal.butter(4, P_BAND_HZ, "bandpass", output="sos", fs=self.rate_hz)
        self.noise = float(np.median([signal.sosfilt(band, one.samples)[200:].std() for one in self.traces]))
        self.times_s = np.arange(recording.start_s + EVERY_S, recording.end_s - EVERY_S / 2, EVERY_S)

    def field(self, deviation: float) -> NDArray:
        """A random value at each element. Neighbours are alike, as exp(-distance / 15 km)."""
        return (
            deviation
            * np.linalg.cholesky(np.exp(-separations_km(self.offsets_km) / 15) + 1e-9 * np.eye(len(self.codes)))
            @ self.rng.standard_normal(len(self.codes))
        )

    def direction(self) -> NDArray:
        return slowness_vector(self.rng.uniform(0, 360), self.rng.uniform(0.015, 0.097))

    def wave(self, decay_s: float, band_hz: tuple[float, float] = P_BAND_HZ) -> NDArray:
        times_s = np.arange(round(5 * _CODA_S * _FINE_HZ)) / _FINE_HZ
        drive = self.rng.standard_normal(len(times_s)) * np.exp(-times_s / decay_s)
        wave = signal.sosfilt(signal.butter(3, band_hz, "bandpass", output="sos", fs=_FINE_HZ), drive)
        return wave / np.sqrt(np.convolve(wave**2, np.ones(int(_FINE_HZ)) / _FINE_HZ).max())

    def teleseism(
        self,
        time_s: float,
        vector_s_per_km: NDArray,
        size: float,
        delays_s: NDArray | float = 0.0,
        pulse: NDArray | None = None,
    ) -> Planted:
        """A pulse that all elements share, focused by the rock, and a coda of each element's own."""
        pulse, gains = self.wave(_PULSE_S) if pulse is None else pulse, np.exp(self.field(_FOCUSING))
        for number, at_s in enumerate(time_s - self.offsets_km @ vector_s_per_km + delays_s):
            self.add(number, at_s, size * gains[number] * pulse)
            self.add(number, at_s + 1, size * gains[number] * _CODA_SHARE * self.wave(_CODA_S))
        return Planted(time_s, vector_s_per_km, size)

    def add(self, number: int, time_s: float, wave: NDArray) -> None:
        trace = self.traces[number]
        first = int(np.ceil((time_s - trace.start_s) * self.rate_hz))
        places = first + np.arange(int(len(wave) / _FINE_HZ * self.rate_hz))
        lags = (trace.start_s + places / self.rate_hz - time_s) * _FINE_HZ
        trace.samples[places] += self.noise * np.interp(lags, np.arange(len(wave)), wave)

    def spike(self, numbers: Iterable[int], time_s: float, size: float) -> None:
        for trace in (self.traces[number] for number in numbers):
            trace.samples[round((time_s - trace.start_s) * self.rate_hz)] += size * self.noise

    def metadata(self, nodes: tuple[CorrectionNode, ...] = ()) -> StationMetadata:
        return replace(self.recording.metadata, time_corrections=nodes)

    def detect(self, nodes: tuple[CorrectionNode, ...] = (), parameters=None) -> list[Detection]:
        layout = layout_of_traces(self.traces, self.metadata(nodes))
        return detect(self.traces, self.metadata(nodes), *self.recording.span_s, _design(layout), parameters).detections


_design = cache(design_beams)


def near(detections: list[Detection], time_s: float, before_s: float = 2.5, after_s: float = 2.5) -> list[Detection]:
    return [one for one in detections if -before_s <= one.time_s - time_s <= after_s]


def found_as_p(detections: list[Detection], planted: Planted) -> Detection | None:
    close = [one for one in near(detections, planted.time_s) if one.phase_class == "teleseismic_p"]
    return max(close, key=lambda one: one.snr or 0, default=None)


def misses_in_sigmas(found: Detection, planted: Planted) -> tuple[float, float, float]:
    """Of the slowness, the back-azimuth and the onset."""
    true = planted.vector_s_per_km
    turn_deg = ((found.backazimuth_deg or 0.0) - backazimuth_of(true) + 180) % 360 - 180
    return (
        (found.slowness_s_per_km - np.hypot(*true)) / found.slowness_uncertainty_s_per_km,
        turn_deg / (found.backazimuth_uncertainty_deg or 104.0),
        (found.time_s - planted.time_s) / found.time_uncertainty_s,
    )
