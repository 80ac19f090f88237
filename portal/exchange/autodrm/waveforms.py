"""WAVEFORM: the archive's samples over a span, or around events."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from django.utils import timezone

from portal.archive.index import without
from portal.archive.reading import read_channels
from portal.events.models import Event
from portal.exchange.autodrm.bulletins import chosen_events
from portal.exchange.autodrm.order import Order, station_of
from portal.exchange.fdsn.holdings import Sources
from portal.exchange.fdsn.spans import Span, spans_in
from portal.stations.models import Station
from processing.earth.geodesy import distance_and_azimuth
from processing.errors import ParameterError
from processing.formats.drm_requests import GSE2, Product
from processing.formats.gse2_stations import ChannelPlace
from processing.formats.gse2_writer import gap_lines, needs_scaling, waveform_lines
from processing.times import merge_spans

MOST_EVENTS = 100
LEAD_S, TAIL_S = 30.0, 60.0

_DEFAULT_CHANNELS = ("*Z",)
_BLOCK_SAMPLES = 1_000_000
_REGIONAL_KM, _FASTEST_KM_S, _SLOWEST_KM_S = 2200.0, 8.5, 3.0

_log = logging.getLogger(__name__)

_Window = tuple[float, float]


@dataclass(frozen=True)
class _Segment:
    """One channel over a span in which its calibration stays the same. `spans` are the parts that have samples."""

    place: ChannelPlace
    sources: Sources
    window_s: _Window
    spans: list[Span]


def waveform_product(product: Product, order: Order) -> Iterator[str]:
    environment = replace(product.environment, channels=product.environment.channels or _DEFAULT_CHANNELS)
    holdings = order.holdings(environment)
    windows_s = _windows_s(product, {station_of(one) for one in holdings}, order)
    segments, present_s = [], timezone.now().timestamp()
    for holding in (one for one in holdings if windows_s.get(station_of(one))):
        for place in order.places(holding, environment):
            epoch = place.epoch
            sources = holding.channels.get((epoch.location, epoch.channel), {})
            for start_s, end_s in windows_s[station_of(holding)]:
                window_s = max(start_s, epoch.start_s), min(end_s, epoch.end_s)
                if window_s[0] < window_s[1] and epoch.sampling_rate_hz != 0:
                    order.spend("segments", 1)
                    spans = [one for one in spans_in(sources, window_s) if one.first_s < window_s[1]]
                    order.spend(
                        "samples", sum((min(one.end_s, window_s[1]) - one.first_s) * one.rate_hz for one in spans)
                    )
                    last_s = max([present_s, *(one.end_s for one in spans)])  # The future is no gap.
                    segments.append(_Segment(place, sources, (window_s[0], min(window_s[1], last_s)), spans))
    if not any(one.spans for one in segments):
        order.notes.append(f"Line {product.line.number}: there are no waveforms of those channels from that time.")
    order.waveform_stations.update(station for station, own in windows_s.items() if own)
    return _section(product, segments, order)


def _windows_s(product: Product, stations: set[Station], order: Order) -> dict[Station, list[_Window]]:
    environment = product.environment
    if not environment.relative_to_events:
        assert environment.time is not None
        return {one: [(environment.time[0].timestamp(), environment.time[1].timestamp())] for one in stations}
    events = list(chosen_events(replace(environment, stations=(), networks=()), order)[: MOST_EVENTS + 1])
    if len(events) > MOST_EVENTS:
        raise ParameterError(f"Waveforms are given for up to {MOST_EVENTS} events at once. Ask for fewer.")
    found = defaultdict(list)
    for event in events:
        for station in stations:
            if times_s := _passage_s(event, station, even_unseen=bool(environment.stations)):
                found[station].append((min(times_s) - LEAD_S, max(times_s) + TAIL_S))
    return {station: merge_spans(own) for station, own in found.items()}


def _passage_s(event: Event, station: Station, even_unseen: bool) -> list[float]:
    """Times between which an event's waves passed a station: its readings, and at regional distances P to Rg."""
    times = [one.time for one in event.arrivals.all() if one.detection.station_id == station.pk]
    times += [row.time for one in event.magnitudes.all() for row in one.station_values.all() if row.station == station]
    origin, times_s = event.preferred_origin, [time.timestamp() for time in times]
    assert origin is not None
    distance_km = float(distance_and_azimuth(origin.latitude, origin.longitude, station.latitude, station.longitude)[0])
    if distance_km <= _REGIONAL_KM and (times or even_unseen):
        times_s += [origin.time.timestamp() + distance_km / speed for speed in (_FASTEST_KM_S, _SLOWEST_KM_S)]
    return times_s


def _section(product: Product, segments: Sequence[_Segment], order: Order) -> Iterator[str]:
    yield f"DATA_TYPE WAVEFORM {GSE2 if product.version == GSE2 else f'{product.version}:{product.subformat}'}\n"
    for segment in segments:
        sent_s: list[_Window] = []
        for span in segment.spans:
            yield from _blocks(product, segment, span, sent_s, order)
        shortest_s = max((1.001 / one.rate_hz for one in segment.spans), default=0.0)
        if product.version != GSE2:
            yield from (gap_lines(segment.place, *gap) for gap in without(*segment.window_s, sent_s, shortest_s))


def _blocks(product: Product, segment: _Segment, span: Span, sent_s: list[_Window], order: Order) -> Iterator[str]:
    """A file that cannot be read leaves a gap. Its path is for the operator's log, not for the requester."""
    name = f"{segment.place.code} {segment.place.channel}"
    start_s, end_s = span.first_s, min(span.end_s, segment.window_s[1])
    while start_s < end_s:
        stop_s, faults = min(start_s + _BLOCK_SAMPLES / span.rate_hz, end_s), list[str]()
        for trace in read_channels(segment.sources, start_s, stop_s, faults, name):
            sent_s.append((trace.start_s, trace.end_s))
            if needs_scaling(trace.samples):
                order.notes.append("Samples that are not whole numbers were scaled. Use the calib of their WID2 line.")
            yield from waveform_lines(trace, segment.place, product.version, product.subformat)
        for fault in faults:
            _log.warning(fault)
            order.notes.append(f"Some waveforms of {name} could not be read from the archive.")
        start_s = stop_s
