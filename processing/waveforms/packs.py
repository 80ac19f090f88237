"""Short beams at thousands of slownesses, by delay and sum in the time domain."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from processing.kernels import kernel
from processing.waveforms.steering import Excerpt

_PLACES_PER_PERIOD = 24  # At the top of the band. Rounding the delays then costs under 0.03 dB.
_SAMPLES_PER_PERIOD = 2.5
_RADIANS_PER_STEP = 0.6  # Of phase across the array's rms extent. A peak then loses under 0.8 dB to the grid.
_MOST_STEPS = 150


@dataclass(frozen=True, kw_only=True, eq=False)
class Pack:
    """Band-limited traces as [trace, phase, sample], where each phase is a fraction of a sample later than the last."""

    traces: Excerpt
    phases: NDArray
    rate_hz: float

    @classmethod
    def of(cls, traces: Excerpt, high_hz: float) -> "Pack":
        stride = max(int(traces.sampling_rate_hz / (_SAMPLES_PER_PERIOD * high_hz)), 1)
        factor = math.ceil(_PLACES_PER_PERIOD * high_hz / traces.sampling_rate_hz)
        length = traces.samples.shape[1] // stride
        padded = fft.next_fast_len(traces.samples.shape[1] + 16, real=True)
        fine = factor * fft.irfft(fft.rfft(traces.samples.astype(np.float32), padded), factor * padded)
        folded = fine[:, : length * stride * factor].reshape(len(traces), length, stride * factor)
        phases = np.ascontiguousarray(folded.transpose(0, 2, 1))
        return cls(traces=traces, phases=phases, rate_hz=traces.sampling_rate_hz / stride)

    def beams(self, vectors_s_per_km: NDArray, start_s: float, count: int) -> NDArray:
        """As [vector, sample]: the mean trace, time corrections included. Beyond their ends the traces count as 0."""
        times_s = start_s - self.traces.start_s + self.traces.delays_s(vectors_s_per_km)
        places = np.rint(times_s * (self.rate_hz * self.phases.shape[1])).astype(np.int64)
        beams = np.zeros((len(vectors_s_per_km), count), np.float32)
        delay_and_sum(self.phases, places, beams)
        return beams


@kernel
def delay_and_sum(phases: NDArray, places: NDArray, beams: NDArray) -> None:
    """Add to each beam the mean of the traces, each from its place on. A place counts in phases."""
    traces, fractions, length = phases.shape
    share = np.float32(1 / traces)
    for number in range(len(beams)):
        for trace in range(traces):
            first, phase = divmod(places[number, trace], fractions)
            low, high = max(-first, 0), min(beams.shape[1], length - first)
            if low < high:
                source, target = phases[trace, phase, first + low : first + high], beams[number, low:high]
                for i in range(high - low):
                    target[i] += share * source[i]


@dataclass(frozen=True, kw_only=True, eq=False)
class SlownessGrid:
    """A disc of slowness vectors on the array's own axes. The rows of `steps` lead to a point's neighbours."""

    vectors_s_per_km: NDArray
    steps_s_per_km: NDArray
    inside: NDArray

    @classmethod
    def of(cls, offsets_km: NDArray, frequency_hz: float, centre: NDArray, radius_s_per_km: float) -> "SlownessGrid":
        variances_km2, axes = np.linalg.eigh(np.cov(offsets_km.T, bias=True))
        widest = _RADIANS_PER_STEP / (2 * np.pi * frequency_hz * np.sqrt(np.maximum(variances_km2, 1e-6)))
        counts = np.clip(np.ceil(radius_s_per_km / widest), 2, _MOST_STEPS).astype(int)
        places = np.stack(np.meshgrid(*(np.arange(-count, count + 1) for count in counts)), axis=-1)
        inside, steps = np.square(places / counts).sum(axis=-1) <= 1, (axes * radius_s_per_km / counts).T
        return cls(vectors_s_per_km=centre + places[inside] @ steps, steps_s_per_km=steps, inside=inside)

    def peaks(self, values: NDArray) -> NDArray:
        """The numbers of the points that no neighbour exceeds, highest first."""
        plane = np.full(self.inside.shape, -np.inf)
        plane[self.inside] = values
        found = np.flatnonzero((plane == ndimage.maximum_filter(plane, 3))[self.inside])
        return found[np.argsort(-values[found], kind="stable")]

    def around(self, vector_s_per_km: NDArray, parts: int) -> NDArray:
        """The square out to a point's neighbours, with each step cut into parts."""
        shares = np.linspace(-1, 1, 2 * parts + 1)
        return vector_s_per_km + np.stack(np.meshgrid(shares, shares), axis=-1).reshape(-1, 2) @ self.steps_s_per_km
