"""One sensor's long-period record: at 1 Hz, with the phase of its response taken out, along one direction."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import fft

from processing.structure.parameters import Wave
from processing.waveforms.epochs import Setting, epochs_of
from processing.waveforms.gridding import Grid, cut, put_on_grid
from processing.waveforms.metadata import ChannelEpoch, Site
from processing.waveforms.quality import QualityLimits
from processing.waveforms.response import Response
from processing.waveforms.sensors import Sensor, find_mixes
from processing.waveforms.trace import Trace
from processing.waveforms.useful import true_runs

_LOWEST_RATE_HZ = 0.4
_MARGIN_S = 60.0
_EDGE_S = 20
_PASS_HZ = (0.002, 0.004, 0.13, 0.17)


@dataclass(frozen=True, kw_only=True, eq=False)
class Motion:
    """Up, or north and east, as rows. Outside `runs`, which are (start, stop) indices, the values have no meaning."""

    values: NDArray
    runs: NDArray
    oriented: bool
    response: Response | None
    position: tuple[float, float]


def one_sensor(traces: Sequence[Trace], site: Site, epochs: Sequence[ChannelEpoch]) -> Sensor | None:
    """From the traces of channels whose codes differ only in the last letter. They may be as slow as LH."""
    channels = defaultdict(list)
    for trace in sorted(traces, key=lambda trace: (trace.channel, trace.start_s)):
        if trace.sampling_rate_hz >= _LOWEST_RATE_HZ:
            channels[trace.channel].append(trace)
    if not channels:
        return None
    first = next(iter(channels.values()))[0]
    return Sensor(
        site=site,
        location=first.location,
        code=first.channel[:-1],
        channels=tuple(map(tuple, channels.values())),
        epochs=tuple(epochs_of(parts[0], epochs) for parts in channels.values()),
    )


def ground_motion(sensor: Sensor, wave: Wave, grid: Grid, time_s: float) -> Motion | None:
    """What the wave needs, from the span around `time_s` in which the sensor's settings did not change."""
    spans = sensor.periods(grid.start_s - _MARGIN_S, grid.end_s + _MARGIN_S)
    start_s, end_s, settings = next(span for span in spans if span[0] <= time_s < span[1])
    axes = ("Z",) if wave == "rayleigh" else ("N", "E")
    mix = next((one for one in find_mixes(sensor.name, settings, []) if axes[0] in one.axes), None)
    if mix is None:
        return None
    series = [
        put_on_grid([part for one in sensor.channels[n] if (part := cut(one, start_s, end_s))], grid, QualityLimits())
        for n in mix.channels
    ]
    runs = true_runs(np.logical_and.reduce([one.valid & ~one.clipped for one in series]))
    runs = runs[runs[:, 1] - runs[:, 0] > 4 * _EDGE_S]
    used: list[Setting] = [settings[number] for number in mix.channels]
    values = np.zeros((len(series), grid.length))
    for start, stop in runs:
        samples = np.array([one.values[start:stop] for one in series], dtype=float)
        values[:, start:stop] = _corrected(samples, [setting.response for setting in used])
    return Motion(
        values=mix.weights[[mix.axes.index(axis) for axis in axes]] @ values,
        runs=runs + np.array([_EDGE_S, -_EDGE_S]),
        oriented=mix.oriented,
        response=next((setting.response for setting in used if setting.response), None),
        position=used[0].position or (sensor.site.latitude, sensor.site.longitude),
    )


def velocity_response(response: Response | None, frequencies_hz: NDArray) -> NDArray:
    """Complex, to ground velocity. Without a response, the counts are taken as velocity."""
    if response is None:
        return np.ones(len(frequencies_hz), dtype=complex)
    # A root far out on the positive axis turns the sign. The normalization factor, which is not kept, turns it back.
    far_rad_s = 2 * np.pi * response.frequency_hz
    turns = sum(root.real > far_rad_s for root in (*response.poles_rad_s, *response.zeros_rad_s))
    return (-1) ** turns * response.counts_per_nm(frequencies_hz) / (2j * np.pi * frequencies_hz)


def _corrected(samples: NDArray, responses: Sequence[Response | None]) -> NDArray:
    """Amplitudes stay those of the first channel: undoing them too would only blow up the noise at long periods."""
    length = samples.shape[1]
    size = fft.next_fast_len(length + 600, real=True)
    frequencies_hz = fft.rfftfreq(size)[1:]
    spectra = fft.rfft(scipy.signal.detrend(samples) * scipy.signal.windows.tukey(length, 2 * _EDGE_S / length), size)
    known = next(filter(None, responses), None)
    shapes = np.array([velocity_response(response or known, frequencies_hz) for response in responses])
    spectra[:, 0] = 0
    spectra[:, 1:] *= np.interp(frequencies_hz, _PASS_HZ, (0, 1, 1, 0)) * np.abs(shapes[0]) / shapes
    return fft.irfft(spectra, size)[:, :length]
