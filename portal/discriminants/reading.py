"""Reading no more of the archive than the discriminants need: the innermost verticals."""

from collections import defaultdict

import numpy as np

from portal.archive.extracts import Extract
from portal.archive.index import station_channels
from portal.archive.models import RecordedChannel
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.records import Record
from processing.source.discriminants.sensors import Onsets, innermost, record_from_block
from processing.waveforms.assembly import assemble_block
from processing.waveforms.geometry import reference_site, site_offsets_km
from processing.waveforms.sensors import is_seismic


class StationReader:
    """One station's metadata, read once for many events."""

    def __init__(self, station: Station, parameters: DiscriminantParameters) -> None:
        self.station, self.parameters = station, parameters
        self.metadata, self.channels = station_metadata(station), station_channels(station)
        sites = self.metadata.sites
        distances_km = np.hypot(*site_offsets_km(sites, reference_site(sites)).T)
        self.distances_km = dict(zip((site.code for site in sites), distances_km.tolist(), strict=True))

    def span_s(self, onsets: Onsets) -> tuple[float, float]:
        return onsets.span_s(max(self.distances_km.values()), self.parameters)

    def chosen_channels(self, extract: Extract, span_s: tuple[float, float]) -> dict[int, RecordedChannel]:
        """Of those that have, or had, data in the span. Where none is named Z, the vertical is a mix of them all."""
        at_site: dict[str, set[int]] = defaultdict(set)
        for key, rate_hz in extract.useful_rates_hz(span_s):
            if is_seismic(self.channels[key].code, rate_hz):
                at_site[self.channels[key].site].add(key)
        chosen: dict[int, RecordedChannel] = {}
        for code in innermost({code: self.distances_km[code] for code in at_site}, self.parameters):
            verticals = [key for key in at_site[code] if self.channels[key].code.upper().endswith("Z")]
            chosen |= {key: self.channels[key] for key in verticals or at_site[code]}
        return chosen

    def record(
        self,
        extract: Extract,
        channels: dict[int, RecordedChannel],
        onsets: Onsets,
        span_s: tuple[float, float],
        notes: list[str],
    ) -> Record | None:
        traces = extract.traces(span_s, notes, channels)
        return record_from_block(assemble_block(traces, self.metadata, *span_s), onsets, self.parameters)
