"""Which recordings to use at each element, and turning a sensor's channels into up, north and east."""

import bisect
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.block import Axis
from processing.waveforms.epochs import Setting, epochs_of, setting_at
from processing.waveforms.gridding import nominal_rate_hz
from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata, networks_match
from processing.waveforms.trace import Trace

LOWEST_RATE_HZ = 4.0

_INSTRUMENTS = "HPLNG"  # SEED codes, best first: seismometer, geophone, low gain, accelerometer, gravimeter.
_AMPLE_RATE_HZ = 40.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Sensor:
    """The channels at a site whose codes differ only in the last letter. Each has its traces in time order."""

    site: Site
    location: str
    code: str
    channels: tuple[tuple[Trace, ...], ...]
    epochs: tuple[Sequence[ChannelEpoch], ...]

    @property
    def name(self) -> str:
        return f"{self.channels[0][0].id[:-1]}?"

    @property
    def rate_hz(self) -> float:
        """The rate of most of its samples."""
        if len(self.channels) == len(self.channels[0]) == 1:
            return nominal_rate_hz(self.channels[0][0].sampling_rate_hz)
        seconds: Counter[float] = Counter()
        for trace in itertools.chain(*self.channels):
            seconds[nominal_rate_hz(trace.sampling_rate_hz)] += round(trace.end_s - trace.start_s)
        return max(seconds, key=lambda rate_hz: (seconds[rate_hz], rate_hz))

    def periods(self, start_s: float, end_s: float) -> Iterator[tuple[float, float, tuple[Setting, ...]]]:
        """The spans in which no channel's setting changes, each with those settings."""
        times_s: list[float] = []
        for traces, epochs in zip(self.channels, self.epochs, strict=True):
            for epoch in epochs:
                times_s += epoch.start_s, epoch.end_s
            for one, later in itertools.pairwise(traces):
                times_s += [later.start_s] * (_header(one) != _header(later))
        settings = self.settings_at(start_s)
        for time_s in sorted(times_s):
            if start_s < time_s < end_s and (changed := self.settings_at(time_s)) != settings:
                yield start_s, time_s, settings
                start_s, settings = time_s, changed
        yield start_s, end_s, settings

    def settings_at(self, time_s: float) -> tuple[Setting, ...]:
        settings = []
        for traces, epochs in zip(self.channels, self.epochs, strict=True):
            begun = bisect.bisect(traces, time_s, 1, key=lambda trace: trace.start_s)
            settings.append(setting_at(traces[begun - 1], epochs, time_s))
        return tuple(settings)


@dataclass(frozen=True, kw_only=True, eq=False)
class Mix:
    """`weights` turns some of a sensor's channels into the ground motion along `axes`, a row for each."""

    channels: tuple[int, ...]
    axes: tuple[Axis, ...]
    weights: NDArray
    oriented: bool = True


def is_seismic(channel: str, sampling_rate_hz: float, lowest_rate_hz: float = LOWEST_RATE_HZ) -> bool:
    """Whether a channel records ground motion fast enough for body waves. Codes of two letters predate SEED."""
    return sampling_rate_hz >= lowest_rate_hz and (len(channel) != 3 or channel[1].upper() in _INSTRUMENTS)


def find_sensors(
    traces: Sequence[Trace], metadata: StationMetadata, lowest_rate_hz: float = LOWEST_RATE_HZ
) -> list[Sensor]:
    """All sensors, best first. The best are of the kind that most elements have, so that their waveforms match."""
    sites, epochs = defaultdict(list), defaultdict(list)
    for site in metadata.sites:
        sites[site.code].append(site)
    for epoch in metadata.channels:
        epochs[epoch.site].append(epoch)
    grouped: dict[tuple[Site, str, str], dict[str, list[Trace]]] = defaultdict(lambda: defaultdict(list))
    for trace in sorted(traces, key=lambda trace: (trace.channel, trace.start_s)):
        home = next((site for site in sites[trace.site] if networks_match(site.network, trace.network)), None)
        if home and is_seismic(trace.channel, trace.sampling_rate_hz, lowest_rate_hz):
            grouped[home, trace.location, trace.channel[:-1].upper()][trace.channel.upper()].append(trace)
    sensors = [
        Sensor(
            site=site,
            location=location,
            code=code,
            channels=tuple(map(tuple, channels.values())),
            epochs=tuple(epochs_of(traces[0], epochs[site.code]) for traces in channels.values()),
        )
        for (site, location, code), channels in grouped.items()
    ]
    spread = Counter(code for _, code in {(sensor.site, sensor.code) for sensor in sensors})

    def rank(sensor: Sensor) -> tuple:
        instrument = max(_INSTRUMENTS.find(sensor.code[1:]), 0)
        speed = -min(rate_hz := sensor.rate_hz, _AMPLE_RATE_HZ), -len(sensor.channels), rate_hz
        return -spread[sensor.code], instrument, *speed, sensor.code, sensor.location, sensor.site.code

    return sorted(sensors, key=rank)


def find_mixes(name: str, settings: Sequence[Setting], notes: list[str]) -> list[Mix]:
    """How a sensor's channels give up, north and east. What cannot be used is told in `notes`."""
    if len(settings) == 1 and settings[0].vertical:
        return [_vertical_mix(0, settings[0].dip_deg)]
    verticals = [number for number, setting in enumerate(settings) if setting.vertical]
    level = tuple(number for number, setting in enumerate(settings) if setting.horizontal)
    directions = {number: along for number, one in enumerate(settings) if (along := one.direction) is not None}
    if len(directions) == 3 and not (verticals and len(level) == 2):
        matrix = np.array(list(directions.values()))
        if abs(np.linalg.det(matrix)) > 0.5:
            return [Mix(channels=tuple(directions), axes=("Z", "N", "E"), weights=np.linalg.inv(matrix))]
    mixes = [_vertical_mix(number, settings[number].dip_deg) for number in verticals[:1]]
    pair = tuple(number for number in level if number in directions)[:2]
    if len(pair) == 2:
        matrix = np.array([directions[number][1:] for number in pair])
        if abs(np.linalg.det(matrix)) > 0.5:
            mixes.append(Mix(channels=pair, axes=("N", "E"), weights=np.linalg.inv(matrix)))
        else:
            notes.append(f"{name}: the horizontals are nearly parallel, so they are left out. Check their azimuths.")
    elif len(level) >= 2:
        mixes.append(Mix(channels=level[:2], axes=("N", "E"), weights=np.eye(2), oriented=False))
        notes.append("Horizontals without an azimuth serve only incoherent beams. Import a station file that gives it.")
    elif not mixes and not level:
        notes.append(f"{name} has no known orientation, so it is left out. Import a station file with its dip.")
    return mixes


@lru_cache(maxsize=16)
def _vertical_mix(number: int, dip_deg: float) -> Mix:
    return Mix(channels=(number,), axes=("Z",), weights=np.sign([[-math.sin(math.radians(dip_deg))]]))


def _header(trace: Trace) -> tuple:
    return trace.azimuth_deg, trace.dip_deg, trace.response
