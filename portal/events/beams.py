"""The beams on which an event's phases were picked, formed again from the archive."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from portal.archive.reading import read_traces
from portal.detections.models import Detection
from portal.events.evidence import by_station, onsets, wave_type
from portal.events.models import Arrival
from portal.reporting import counted
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from processing.errors import ArraywatchError
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Block
from processing.waveforms.steering import steered_trace

MOST_STATIONS = 8
_BEFORE_S = 15.0
_AFTER_S = 30.0
_LONGEST_S = 1800.0
_SETTLING_S = 30.0
# For detections from another system, which name no band.
_USUAL_BAND_HZ = (2.0, 8.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class PickedBeam:
    """A beam filtered and steered as `lead` was measured, and the arrivals to mark on it. NaN is a gap."""

    lead: Arrival
    wave: str
    band_hz: tuple[float, float]
    arrivals: Sequence[Arrival]
    start_s: float
    sampling_rate_hz: float
    samples: NDArray
    unit: str


def picked_beams(arrivals: Sequence[Arrival], notes: list[str]) -> list[PickedBeam]:
    """A beam for P and one for S at each of the nearest stations, over one span. `notes` says what is left out."""
    at_station = by_station(onsets(arrivals))
    stations = list(at_station)[:MOST_STATIONS]
    if not stations:
        return []
    times_s = [arrival.time.timestamp() for station in stations for arrival in at_station[station]]
    start_s = min(times_s) - _BEFORE_S
    end_s = min(max(times_s) + _AFTER_S, start_s + _LONGEST_S)
    beams, missing = [], []
    for station in stations:
        try:
            block = _read_block(station, start_s - _SETTLING_S, end_s + _SETTLING_S, notes)
            found = _station_beams(block, at_station[station], start_s, end_s) if block else []
        except (ArraywatchError, OSError) as error:
            notes.append(f"{station.code}: {error}")
            continue
        beams += found
        if not found:
            missing.append(station.code)
    if missing:
        notes.append(f"The archive has no waveforms of this event from {', '.join(missing)}.")
    if farther := len(at_station) - len(stations):
        notes.append(f"Not shown: {counted(farther, 'farther station')}.")
    return beams


def _read_block(station: Station, start_s: float, end_s: float, notes: list[str]) -> Block | None:
    traces = read_traces(station, start_s, end_s, notes)
    return assemble_block(traces, station_metadata(station), start_s, end_s) if traces else None


def _station_beams(block: Block, arrivals: Sequence[Arrival], start_s: float, end_s: float) -> list[PickedBeam]:
    first, stop = block.index_at(start_s), block.index_at(end_s)
    beams = []
    for wave in "PS":
        marked = [arrival for arrival in arrivals if wave_type(arrival.phase) == wave]
        if not marked:
            continue
        lead = min(marked, key=lambda one: (one.coda, not one.defining, one.backazimuth_deg is None, one.time))
        low_hz, high_hz = _band_hz(lead.detection)
        samples = steered_trace(
            block,
            component=lead.detection.component or "vertical",
            low_hz=low_hz,
            high_hz=high_hz,
            backazimuth_deg=lead.backazimuth_deg,
            slowness_s_per_km=lead.slowness_s_per_km,
        )[first:stop]
        if np.isfinite(samples).any():
            beams.append(
                PickedBeam(
                    lead=lead,
                    wave=wave,
                    band_hz=(low_hz, high_hz),
                    arrivals=marked,
                    start_s=block.start_s + first / block.sampling_rate_hz,
                    sampling_rate_hz=block.sampling_rate_hz,
                    samples=samples,
                    unit="nm/s" if block.calibrated else "counts",
                )
            )
    return beams


def _band_hz(detection: Detection) -> tuple[float, float]:
    return (detection.low_hz, detection.high_hz) if detection.low_hz and detection.high_hz else _USUAL_BAND_HZ
