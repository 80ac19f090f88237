"""Reading a station's span in pieces that are small enough to filter, however long the span is."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from portal.archive.index import archived_channels
from portal.archive.reading import read_traces
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from processing.errors import ParameterError
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Block
from processing.waveforms.geometry import Geometry
from processing.waveforms.gridding import nominal_rate_hz
from processing.waveforms.metadata import StationMetadata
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
        self.station, self.notes = station, notes
        self.channels = archived_channels(station, start_s, end_s)

    @cached_property
    def metadata(self) -> StationMetadata:
        return station_metadata(self.station)

    @property
    def rates_hz(self) -> list[float]:
        """Of the channels that can be filtered, lowest first."""
        seismic = [one for one in self.channels if is_seismic(one.channel, one.sampling_rate_hz)]
        return sorted({nominal_rate_hz(one.sampling_rate_hz) for one in seismic})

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
        return read_traces(self.station, start_s, end_s, self.notes)

    def block(
        self, traces: list[Trace], start_s: float, end_s: float, limits: QualityLimits | None = None
    ) -> Block | None:
        return assemble_block(traces, self.metadata, start_s, end_s, limits=limits, notes=self.notes)

    def check_elements(self, recipe: Recipe) -> None:
        if unknown := sorted(set(recipe.elements) - {site.code for site in self.metadata.sites}):
            raise ParameterError(f"{self.station.code} has no element {', '.join(unknown)}.")

    def note_band(self, recipe: Recipe, sampling_rate_hz: float) -> None:
        if (high_hz := recipe.fitted(sampling_rate_hz).high_hz) < recipe.high_hz:
            self.notes.append(f"The band ends at {high_hz:g} Hz, as these data are sampled at {sampling_rate_hz:g} Hz.")
