"""The detector, f-k analysis and the discriminants on an ObsPy `Stream` and `Inventory`. All stations are one array."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.attributes import fk as _fk
from processing.attributes.direction import FkRules
from processing.attributes.fk import FkResult
from processing.attributes.phase_class import PhaseClass
from processing.detection import design, detector
from processing.detection.beams import Beam, BeamKind
from processing.detection.checking import Equipment, check_beam, explain
from processing.detection.layout import layout_of_traces
from processing.detection.long_period.detector import detect_long_periods
from processing.detection.parameters import parameters_from
from processing.detection.result import Detection
from processing.errors import ArraywatchWarning, ParameterError
from processing.formats.obspy_objects import metadata_from_inventory, traces_from_stream
from processing.source.discriminants.measuring import analyse, check_onsets
from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.sensors import Onsets, record_from_block
from processing.source.discriminants.values import Discriminants, Reason
from processing.times import format_time, to_datetime
from processing.waveforms.assembly import assemble_block
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE
from processing.waveforms.geometry import Geometry
from processing.waveforms.metadata import Site, StationMetadata, networks_match
from processing.waveforms.steering import filtered_rows
from processing.waveforms.trace import Trace

__all__ = [
    "Beam",
    "BeamKind",
    "Detection",
    "Discriminants",
    "FkResult",
    "PhaseClass",
    "Reason",
    "design_beams",
    "detect",
    "discriminants",
    "fk",
    "fk_grid",
]

_CONTEXT_S = 90.0  # Around an f-k window, for the masks and the prefilter.


def design_beams(stream: Any, inventory: Any) -> list[Beam]:
    """The beams that `detect` uses unless it is given others."""
    notes: list[str] = []
    beams = _designed(*_inputs(stream, inventory, notes), notes)
    _warn(notes)
    return beams


def detect(
    stream: Any,
    inventory: Any,
    *,
    beams: Sequence[Beam] | None = None,
    parameters: Mapping[str, Mapping[str, float]] | None = None,
    reference: str | None = None,
) -> list[Detection]:
    """Every detection in the stream, in time order.

    `parameters` are departures from the defaults, such as {"sta_lta": {"lta_s": 60}}. Onsets are those at the
    element with the code `reference`, by default the one nearest the centre.
    """
    settings, found, notes = parameters_from(parameters or {}), list[Detection](), list[str]()
    traces, metadata = _inputs(stream, inventory, notes, reference)
    beams = _designed(traces, metadata, notes) if beams is None else _given(beams, metadata, notes)
    for span_s in _recorded_spans_s(traces, settings.lead_in_s):
        output = detector.detect(traces, metadata, *span_s, beams, settings)
        found += output.detections
        notes += output.notes
        found += detect_long_periods(lambda *_: traces, metadata, *span_s, beams, settings.long_period, notes)
    _warn(notes)
    return sorted(found, key=lambda one: one.time_s)


def fk(
    stream: Any,
    inventory: Any,
    *,
    start: Any,
    length_s: float,
    low_hz: float,
    high_hz: float,
    limit_s_per_km: float = FkRules.limit_s_per_km,
) -> FkResult:
    """The plane wave that best explains the verticals in a window. `start` is anything that `UTCDateTime` takes."""
    _check_limit(limit_s_per_km)
    return _fk.search_fk(_spectra(stream, inventory, start, length_s, low_hz, high_hz), limit_s_per_km, whole=True)


def fk_grid(
    stream: Any,
    inventory: Any,
    *,
    start: Any,
    length_s: float,
    low_hz: float,
    high_hz: float,
    limit_s_per_km: float = FkRules.limit_s_per_km,
    points: int = 201,
) -> tuple[NDArray, NDArray]:
    """An odd number of slownesses in s/km, and the relative power at each pair of them as [east, north].

    The slowness vector points towards the source.
    """
    _check_limit(limit_s_per_km)
    if not (points >= 3 and points % 2 == 1):
        raise ParameterError(f"points is {points}. Give an odd number of 3 or more, so that 0 is on the grid.")
    spectra = _spectra(stream, inventory, start, length_s, low_hz, high_hz)
    power = _fk.fk_grid(spectra, limit_s_per_km, int(points) // 2)
    return np.linspace(-limit_s_per_km, limit_s_per_km, len(power)), power


def discriminants(
    stream: Any,
    inventory: Any = None,
    *,
    p_time: Any,
    s_time: Any = None,
    backazimuth_deg: float = 0.0,
    slowness_s_per_km: float = 0.0,
) -> Discriminants:
    """Of one event, from its first P and S at the element nearest the centre, in any form that `UTCDateTime` takes.

    Without an inventory all sensors are taken to stand at one place, and only the stream's own calibrations are known.
    """
    onsets = Onsets(
        p_time_s=_time_s(p_time, "p_time"),
        s_time_s=None if s_time is None else _time_s(s_time, "s_time"),
        backazimuth_deg=backazimuth_deg,
        p_slowness_s_per_km=slowness_s_per_km,
    )
    check_onsets(onsets.p_time_s, onsets.s_time_s)
    if not (0 <= slowness_s_per_km <= 1 and np.isfinite(backazimuth_deg)):
        raise ParameterError("Give P's back-azimuth in degrees, and a slowness from 0 to 1 s/km.")
    settings, notes = DiscriminantParameters(), list[str]()
    if inventory is None:
        traces = _traces(stream)
        codes = sorted({trace.site for trace in traces}) or [""]
        metadata = StationMetadata(sites=tuple(Site(code=code, latitude=0.0, longitude=0.0) for code in codes))
    else:
        traces, metadata = _inputs(stream, inventory, notes)
    span_s = onsets.span_s(Geometry.of(metadata.sites).aperture_km, settings)
    block = assemble_block(traces, metadata, *span_s, notes=notes)
    _warn(notes)
    return analyse(record_from_block(block, onsets, settings), settings).result


def _designed(traces: Sequence[Trace], metadata: StationMetadata, notes: list[str]) -> list[Beam]:
    if layout := layout_of_traces(traces, metadata):
        return design.design_beams(layout)
    notes.append("No channel records ground motion at 4 Hz or more, so there are no beams to detect with.")
    return []


def _given(beams: Iterable[Beam], metadata: StationMetadata, notes: list[str]) -> list[Beam]:
    """A mistyped element would otherwise cost its beam without a word."""
    beams = list(beams)
    equipment = Equipment(station="the stream", elements=frozenset(site.code for site in metadata.sites))
    notes += explain(finding for beam in beams for finding in check_beam(beam, equipment))
    return beams


def _check_limit(limit_s_per_km: float) -> None:
    if not 0 < limit_s_per_km <= 10:
        raise ParameterError(f"limit_s_per_km is {limit_s_per_km}. Give a slowness above 0 and at most 10.")


def _spectra(stream: Any, inventory: Any, start: Any, length_s: float, low_hz: float, high_hz: float) -> _fk.Spectra:
    if not (0 < low_hz < high_hz and 2 <= length_s * high_hz < math.inf):
        raise ParameterError(
            "Give a band with 0 < low_hz < high_hz, and a window of two of its shortest periods or more."
        )
    start_s, notes = _time_s(start, "start"), list[str]()
    traces, metadata = _inputs(stream, inventory, notes)
    if length_s > (recorded_s := max(one.end_s for one in traces) - min(one.start_s for one in traces)):
        raise ParameterError(f"length_s is {length_s:g}, but the stream lasts {recorded_s:g} s. Shorten the window.")
    end_s = start_s + length_s
    block = assemble_block(traces, metadata, start_s - _CONTEXT_S, end_s + _CONTEXT_S, notes=notes)
    _warn(notes, depth=2)
    if block is None:
        raise ParameterError(f"The stream has no usable samples at {format_time(start_s)}. Choose another start.")
    if high_hz > (highest_hz := HIGHEST_NYQUIST_SHARE * block.sampling_rate_hz / 2):
        raise ParameterError(f"high_hz is {high_hz:g}, but these data reach {highest_hz:g} Hz. Lower it.")
    band = FkRules().prefilter(low_hz, high_hz, 3, block.sampling_rate_hz)
    window = filtered_rows(block, block.select("Z", (), high_hz), band, start_s, end_s)
    window = window.only(np.flatnonzero(window.valid.all(axis=1)))
    if _fk.resolves_direction(window.offsets_km) and (
        spectra := _fk.window_spectra(window.samples, window.sampling_rate_hz, window.offsets_km, low_hz, high_hz)
    ):
        return spectra
    raise ParameterError(
        f"f-k needs three verticals that are not on one line, each whole from {band.settle_s:.1f} s before the window "
        f"to its end. There are {len(window)}. Choose another window, or cut the stream wider."
    )


def _time_s(time: Any, argument: str) -> float:
    from obspy import UTCDateTime

    try:
        time_s = UTCDateTime(time).timestamp
        to_datetime(time_s)  # Refuses what lies outside the calendar.
    except (TypeError, ValueError, OverflowError, OSError):
        raise ParameterError(f"{argument} is {time!r}. Give a time, like '2012-08-14T03:07:49'.") from None
    return time_s


def _traces(stream: Any) -> list[Trace]:
    import obspy

    if not (isinstance(stream, obspy.Stream | list | tuple) and all(isinstance(one, obspy.Trace) for one in stream)):
        raise ParameterError(f"stream is of type {type(stream).__name__}. Give a Stream, as obspy.read returns it.")
    return traces_from_stream(stream)


def _inputs(
    stream: Any, inventory: Any, notes: list[str], reference: str | None = None
) -> tuple[list[Trace], StationMetadata]:
    from obspy import Inventory

    if not (traces := _traces(stream)):
        raise ParameterError("The stream has no samples. Check how it was selected and cut.")
    if not isinstance(inventory, Inventory):
        raise ParameterError(
            f"inventory is of type {type(inventory).__name__}. Give an Inventory, as obspy.read_inventory returns it."
        )
    metadata = metadata_from_inventory(inventory)
    recorded = {(trace.network, trace.site) for trace in traces}
    homes = {
        (network, code): site
        for network, code in recorded
        for site in metadata.sites
        if site.code == code and networks_match(site.network, network)
    }
    if not homes:
        raise ParameterError("The inventory has none of the stream's stations. Check the network and station codes.")
    notes += [f"{'.'.join(key)} is not in the inventory, so it is left out." for key in sorted(recorded - set(homes))]
    sites = [site for site in metadata.sites if site in homes.values() or site.code == reference]
    if reference is not None and reference not in {site.code for site in sites}:
        raise ParameterError(f"The reference {reference!r} is not in the inventory. Give a station code, like ARA0.")
    return traces, replace(metadata, sites=tuple(replace(site, reference=site.code == reference) for site in sites))


def _recorded_spans_s(traces: Sequence[Trace], longest_gap_s: float) -> list[tuple[float, float]]:
    spans_s: list[tuple[float, float]] = []
    for trace in sorted(traces, key=lambda trace: trace.start_s):
        if spans_s and trace.start_s <= spans_s[-1][1] + longest_gap_s:
            spans_s[-1] = spans_s[-1][0], max(spans_s[-1][1], trace.end_s)
        else:
            spans_s.append((trace.start_s, trace.end_s))
    return spans_s


def _warn(notes: Sequence[str], depth: int = 1) -> None:
    """The warnings name the user's own line, which lies `depth` calls above the caller."""
    for note in dict.fromkeys(notes):
        warnings.warn(note, ArraywatchWarning, stacklevel=2 + depth)
