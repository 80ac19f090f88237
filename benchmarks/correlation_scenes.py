"""Real recordings, and masters to search them with, for the correlation benchmarks."""

from dataclasses import dataclass, replace

import numpy as np
import obspy
from numpy.typing import NDArray

from benchmarks.recordings import Recording, recording_folder
from processing.detection.correlation.detector import search
from processing.detection.correlation.proposal import propose_band_hz, propose_window_s
from processing.detection.correlation.results import Match
from processing.detection.correlation.templates import Template, cut_template
from processing.earth.geodesy import destination
from processing.earth.models import earth_model
from processing.formats.obspy_objects import metadata_from_inventory, traces_from_stream
from processing.formats.station_csv import read_station_csv
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.signals import signal_counts
from processing.simulation.stations import SimulatedStation
from processing.waveforms.geometry import Geometry
from processing.waveforms.metadata import Site, StationMetadata
from processing.waveforms.shifting import advanced
from processing.waveforms.trace import Trace

MODEL = "fescan"


@dataclass(frozen=True)
class Signal:
    """An event's counts for each site and axis, from `start_s` after its origin."""

    waves: dict[tuple[str, str], NDArray]
    start_s: float
    window_s: tuple[float, float]


def stations_of(traces: list[Trace], sites: tuple[Site, ...]) -> dict[str, Recording]:
    """The arrays and single stations that have data."""
    found = {}
    for code in sorted({site.array or site.code for site in sites}):
        own = tuple(site for site in sites if (site.array or site.code) == code)
        if parts := [trace for trace in traces if any(site.code == trace.site for site in own)]:
            span_s = min(trace.start_s for trace in parts), max(trace.end_s for trace in parts)
            found[code] = Recording(parts, StationMetadata(sites=own), *span_s)
    return found


def swarm() -> dict[str, Recording]:
    folder = recording_folder("noa-swarm-2021")
    traces = traces_from_stream(obspy.read(folder / "waveforms" / "*").merge(-1))
    return stations_of(traces, read_station_csv(folder / "stations.csv", []).sites)


def hukkakero() -> Recording:
    """Two blasts at the station KEV. The record starts with the first."""
    traces = traces_from_stream(obspy.read(recording_folder("hukkakero-2007") / "*.sac").sort())
    return stations_of(traces, (Site(code="KEV", latitude=69.755, longitude=27.007),))["KEV"]


def described(name: str, array: str = "", prefixes: tuple[str, ...] = ()) -> dict[str, Recording]:
    """A folder with a StationXML file. The sites whose codes have these `prefixes` are an array."""
    sites = metadata_from_inventory(obspy.read_inventory(recording_folder(name) / "stations.xml")).sites
    sites = tuple(replace(site, array=array if site.code.startswith(prefixes) else None) for site in sites)
    return stations_of(traces_from_stream(obspy.read(recording_folder(name) / "waveforms.mseed")), sites)


def one_site(recording: Recording, number: int = 0) -> Recording:
    site = recording.metadata.sites[number]
    traces = [trace for trace in recording.traces if trace.site == site.code]
    return replace(recording, traces=traces, metadata=StationMetadata(sites=(site,)))


def simulated(
    recording: Recording, backazimuth_deg: float, distance_km: float, *, likeness: float = 1.0, shot: int = 0
) -> Signal:
    """A blast as the station would record it without noise. Two shots at one place correlate by `likeness`."""
    sites, rate_hz = recording.metadata.sites, recording.traces[0].sampling_rate_hz
    horizontal = tuple({trace.site for trace in recording.traces if trace.channel[-1] == "N"})
    station = SimulatedStation(code="SIM", sites=sites, three_component=horizontal, sampling_rate_hz=rate_hz)
    latitude, longitude = map(float, destination(sites[0].latitude, sites[0].longitude, backazimuth_deg, distance_km))
    source = Source(
        name=f"{backazimuth_deg} {distance_km}",
        kind=SourceKind.MINE_BLAST,
        time_s=float(shot),
        latitude=latitude,
        longitude=longitude,
        magnitude=2.0,
        repeat_correlation=likeness,
    )
    scenario = Scenario(stations=(station,), start_s=float(shot), end_s=shot + 600.0, magnitude_scatter=0.0)
    drawn = signal_counts(scenario, source, station)
    assert drawn is not None
    waves = {(one.site, one.channel[-1]): row for one, row in zip(station.channels(), drawn[1], strict=True)}
    window_s = propose_window_s(earth_model(MODEL), distance_km, 0.0, Geometry.of(sites).aperture_km)
    return Signal(waves, drawn[0] / rate_hz, window_s)


def with_copies(recording: Recording, copies: list[tuple[Signal, float]], scale: float) -> Recording:
    """With signals added at these origin times."""
    traces = [replace(trace, samples=trace.samples.astype(np.float64)) for trace in recording.traces]
    for trace in traces:
        for signal, origin_s in copies:
            first, fraction = divmod((origin_s + signal.start_s - trace.start_s) * trace.sampling_rate_hz, 1)
            wave = signal.waves.get((trace.site, trace.channel[-1]))
            if wave is not None and 0 <= first <= len(trace.samples) - len(wave):
                trace.samples[int(first) : int(first) + len(wave)] += (
                    scale * advanced(wave[None], np.array([-fraction]))[0]
                )
    return replace(recording, traces=traces)


def master_at(
    recording: Recording, origin_s: float, window_s: tuple[float, float], band_hz: tuple[float, float] | None = None
) -> Template | None:
    """In the proposed band, unless one is given."""
    band_hz = band_hz or propose_band_hz(recording.traces, recording.metadata, origin_s, window_s)
    choice = {"origin_s": origin_s, "window_s": window_s, "band_hz": band_hz}
    return band_hz and cut_template(recording.traces, recording.metadata, master=f"{origin_s}", station="", **choice)


def matches_in(recording: Recording, templates: list[Template]) -> list[Match]:
    def read(start_s: float, end_s: float) -> list[Trace]:
        return [trace for trace in recording.traces if trace.start_s < end_s and trace.end_s > start_s]

    samples_per_s = sum({trace.id: trace.sampling_rate_hz for trace in recording.traces}.values())
    return search(read, samples_per_s, recording.metadata, *recording.span_s, templates)
