"""Reading a station's span in pieces that are small enough to filter, however long the span is."""

import itertools
import math
from collections.abc import Collection, Iterator

import numpy as np

from portal.archive.index import ArchivedChannel, archived_channels, station_channels
from portal.archive.models import RecordedChannel
from portal.archive.reading import read_channels
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from processing.errors import ParameterError
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Block
from processing.waveforms.epochs import Setting, epochs_of, setting_at
from processing.waveforms.geometry import Geometry
from processing.waveforms.gridding import nominal_rate_hz
from processing.waveforms.quality import QualityLimits
from processing.waveforms.recipes import Recipe
from processing.waveforms.sensors import is_seismic
from processing.waveforms.trace import Trace

LONGEST_SPAN_S = 86400.0

_SAMPLES_AT_ONCE = 4e6  # The work needs about 50 bytes for each.
_MINUTE_S = 60


class Source:
    """What the archive has of a station in a span. Warnings gather in `notes`."""

    def __init__(self, station: Station, start_s: float, end_s: float, notes: list[str]) -> None:
        if not start_s < end_s:
            raise ParameterError("The end must be after the start.")
        if end_s - start_s > LONGEST_SPAN_S:
            raise ParameterError(f"The span is longer than {LONGEST_SPAN_S / 3600:g} hours. Ask for it in parts.")
        self.station, self.notes, self.metadata = station, notes, station_metadata(station)
        self.channels = archived_channels(station, start_s, end_s)
        self._recorded = station_channels(station)
        self.unreadable = 0  # How often samples that the index names could not be had.

    @property
    def recorded(self) -> dict[int, RecordedChannel]:
        """The `channels` by their ids in the index."""
        codes = {(one.network, one.site, one.location, one.channel) for one in self.channels}
        return {key: one for key, one in self._recorded.items() if one.codes in codes}

    def setting(self, channel: ArchivedChannel, time_s: float) -> Setting:
        fields = {name: value for name, value in vars(channel).items() if name != "end_s"}
        header = Trace(samples=np.empty(0), **fields)
        return setting_at(header, epochs_of(header, self.metadata.channels), time_s)

    def keep_elements(self, elements: Collection[str]) -> None:
        self.channels = [one for one in self.channels if not elements or one.site in elements]

    def keep_components(self, components: Collection[str]) -> None:
        """Leave unread what cannot be filtered, and the horizontals beside a true vertical if only that is wanted."""
        self.channels = [one for one in self.channels if is_seismic(one.channel, one.sampling_rate_hz)]
        if set(components) == {"vertical"}:
            ends = [[self.setting(one, time_s) for time_s in (one.start_s, one.end_s - 1)] for one in self.channels]
            pairs = list(zip(self.channels, ends, strict=True))
            upright = {_sensor(one) for one, settings in pairs if all(setting.vertical for setting in settings)}
            self.channels = [
                one
                for one, settings in pairs
                if _sensor(one) not in upright or not all(setting.horizontal for setting in settings)
            ]

    @property
    def rates_hz(self) -> list[float]:
        return sorted({nominal_rate_hz(one.sampling_rate_hz) for one in self.channels})

    @property
    def piece_s(self) -> float:
        """Whole minutes."""
        samples_per_s = max(sum(one.sampling_rate_hz for one in self.channels), 1.0)
        return _MINUTE_S * max(_SAMPLES_AT_ONCE // (samples_per_s * _MINUTE_S), 1)

    def pieces(self, start_s: float, end_s: float) -> Iterator[tuple[float, float]]:
        count = math.ceil((end_s - start_s) / self.piece_s)
        return itertools.pairwise([*(start_s + number * self.piece_s for number in range(count)), end_s])

    def needed_span(self, recipe: Recipe, start_s: float, end_s: float) -> tuple[float, float]:
        """In whole UTC minutes, since a channel is judged against its neighbours by the minute."""
        radius_km = float(np.linalg.norm(Geometry.of(self.metadata.sites).offsets_km, axis=1).max())
        rates_hz = [rate_hz for rate_hz in self.rates_hz if rate_hz > 4 * recipe.low_hz] or self.rates_hz[-1:]
        before_s, after_s = np.max([(0, 0), *(recipe.margins_s(one, radius_km) for one in rates_hz)], axis=0).tolist()
        first, stop = math.floor((start_s - before_s) / _MINUTE_S), math.ceil((end_s + after_s) / _MINUTE_S)
        return first * _MINUTE_S, stop * _MINUTE_S

    def traces(self, start_s: float, end_s: float) -> list[Trace]:
        troubles: list[str] = []
        traces = read_channels(self.recorded, start_s, end_s, troubles, self.station.code)
        self.notes += troubles
        self.unreadable += len(troubles)
        return traces

    def block(
        self, traces: list[Trace], start_s: float, end_s: float, limits: QualityLimits | None = None
    ) -> Block | None:
        block = assemble_block(traces, self.metadata, start_s, end_s, limits=limits, notes=self.notes)
        self.note_gains(block)
        return block

    def note_gains(self, block: Block | None) -> None:
        rows = block.rows if block and block.calibrated else ()
        if assumed := sorted({row.element for row in rows if not any(one.response for one in row.calibrations)}):
            self.notes.append(f"Without a calibration, and scaled like the other channels: {', '.join(assumed)}.")

    def check_elements(self, elements: Collection[str]) -> None:
        if unknown := sorted(set(elements) - {site.code for site in self.metadata.sites}):
            raise ParameterError(f"{self.station.code} has no element {', '.join(unknown)}.")

    def note_band(self, recipe: Recipe, sampling_rate_hz: float) -> None:
        if (high_hz := recipe.fitted(sampling_rate_hz).high_hz) < recipe.high_hz:
            self.notes.append(f"The band ends at {high_hz:g} Hz, as these data are sampled at {sampling_rate_hz:g} Hz.")


def _sensor(channel: ArchivedChannel) -> tuple[str, str, str]:
    return channel.site, channel.location, channel.channel[:-1]
