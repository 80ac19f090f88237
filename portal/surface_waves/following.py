"""Following the Rayleigh waves of one window's events: the directed search, and the amplitudes for Ms."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

from portal.archive.reading import samples_are_gone
from portal.detections.long_period import long_period_beams, long_period_rules, read_broadband
from portal.jobs.ledger import Outcome, fingerprint
from portal.jobs.models import Job
from portal.stations.beam_tables import current_version
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from portal.surface_waves.models import Passage
from portal.surface_waves.scene import BOXES, SEARCH, Crossing, Scene, event_digest
from portal.surface_waves.storing import Finding, store_findings
from processing.association.directed_search import search_box
from processing.association.event_boxes import EventBox, likeliest_box
from processing.association.search_parameters import Search, unclaimed_wave
from processing.attributes.phase_class import PhaseClass
from processing.detection.beams import Beam
from processing.detection.long_period.beamforming import Bank
from processing.detection.result import Detection
from processing.source.amplitudes import Amplitude
from processing.source.surface_amplitude import surface_wave_amplitude
from processing.source.surface_magnitude import REFERENCE_PERIOD_S, SLOWEST_KM_S, why_no_ms
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.long_period import MARGIN_S, long_period_block

_EXPIRED = "its waveforms have expired"
_NO_DATA = "there are no data"


class Recording:
    """An array's broadband verticals around one box. They are read when they are first needed."""

    def __init__(self, station: Station, box: EventBox, notes: list[str]) -> None:
        self.station, self.notes = station, notes
        self.span_s = box.start_s - SEARCH.lead_in_s, box.end_s + SEARCH.tail_s

    @cached_property
    def beams(self) -> list[Beam]:
        return long_period_beams(current_version(self.station))

    @property
    def elements(self) -> tuple[str, ...]:
        """Those of any long-period beam. None means all."""
        listed = [beam.elements for beam in self.beams]
        return tuple(sorted({code for codes in listed for code in codes})) if all(listed) else ()

    @cached_property
    def bank(self) -> Bank | None:
        traces = read_broadband(self.station, *self.span_s, self.notes)
        inner_s = self.span_s[0] + MARGIN_S, self.span_s[1] - MARGIN_S
        block = long_period_block(traces, station_metadata(self.station), *inner_s)
        return Bank(block, long_period_rules(current_version(self.station))) if block else None

    def is_gone(self) -> bool:
        return samples_are_gone(self.station, *self.span_s)


def follow_window(job: Job) -> Outcome:
    window, notes = job.window, list[str]()
    scene = Scene(window.start_s, window.end_s)
    stored = Passage.objects.filter(event__in=[event.source.key for event in scene.events])
    passages = {(one.event_id, one.station_id): one for one in stored}
    findings = {}
    for event in scene.events:
        crossings = scene.crossings(event)
        findings[event_digest(event, crossings)] = [
            _follow(one, passages.get(pair) or Passage(event_id=pair[0], station_id=pair[1]), notes)
            for one in crossings
            if one.has_work
            for pair in [(event.source.key, one.station.pk)]
        ]
    return Outcome(store=lambda: store_findings(window, findings), notes=list(dict.fromkeys(notes)))


def steering_wave(waves: Iterable[Detection]) -> Detection | None:
    """The detection whose f-k beam shows the train best: a clear one, with a period near 20 s."""

    def merit(wave: Detection) -> float:
        octaves = math.log2((wave.period_s or REFERENCE_PERIOD_S) / REFERENCE_PERIOD_S)
        return (wave.relative_power or 0.5) ** 2 * math.sqrt(wave.snr or 1.0) / (1 + (2 * octaves) ** 2)

    steered = [one for one in waves if one.backazimuth_deg is not None and one.slowness_s_per_km]
    return max(steered, key=lambda one: (merit(one), -one.time_s), default=None)


def _follow(crossing: Crossing, passage: Passage, notes: list[str]) -> Finding:
    box, directed, amplitude = crossing.box, None, None
    recording = Recording(crossing.station, box, notes)
    if crossing.searched:
        search = _search(crossing, passage, recording)
        directed = unclaimed_wave(search, box, crossing.rivals, crossing.others, BOXES, SEARCH)
    wave = directed or steering_wave([*crossing.won.values(), *crossing.kept.values()])
    reason = why_no_ms(box.distance_deg, crossing.event.depth_km) if wave else "it has no LR"
    reason = reason or "its waves are still to come" * (not crossing.closed)
    if wave and not reason:
        amplitude = _amplitude(crossing, wave, passage, recording)
        reason = passage.why_no_amplitude
        if amplitude and not _is_its_own(amplitude, wave, crossing):
            amplitude, reason = None, "the largest wave in its box is likelier another event's"
    passage.why_no_ms = reason
    return Finding(crossing=crossing, passage=passage, directed=directed, amplitude=amplitude)


def _search(crossing: Crossing, passage: Passage, recording: Recording) -> Search:
    box = crossing.box
    digest = fingerprint(SEARCH, box.start_s, box.end_s, box.backazimuth_deg, box.half_width_deg, crossing.detected)
    if digest != passage.search_digest:
        found = _unless_expired(recording, lambda bank: search_box(bank, recording.beams, box, SEARCH))
        if found != _EXPIRED or not passage.search:
            passage.search = asdict(Search(obstacle=found) if isinstance(found, str) else found)
            passage.search["waves"] = [one | {"flags": list(one["flags"])} for one in passage.search["waves"]]
        passage.search_digest = digest * (found != _EXPIRED)
    waves = (one | {"flags": tuple(one["flags"]), "phase_class": PhaseClass.LR} for one in passage.search["waves"])
    return Search(waves=tuple(Detection(**one) for one in waves), obstacle=passage.search["obstacle"])


def _amplitude(crossing: Crossing, wave: Detection, passage: Passage, recording: Recording) -> Amplitude | None:
    assert wave.backazimuth_deg is not None
    assert wave.slowness_s_per_km is not None
    box, vector = crossing.box, slowness_vector(wave.backazimuth_deg, wave.slowness_s_per_km)
    window_s = box.start_s, max(box.end_s, box.source.time_s + box.distance_km / SLOWEST_KM_S)

    def read(bank: Bank) -> Amplitude | str:
        reasons: list[str] = []
        return surface_wave_amplitude(bank.block, recording.elements, window_s, vector, reasons) or reasons[0]

    if (digest := fingerprint(window_s, vector.tolist(), crossing.detected)) != passage.amplitude_digest:
        found = _unless_expired(recording, read)
        if not isinstance(found, str):
            passage.amplitude, passage.why_no_amplitude = asdict(found), ""
        elif found != _EXPIRED or not passage.amplitude or not _lies_in(passage.amplitude["time_s"], window_s):
            passage.amplitude, passage.why_no_amplitude = None, found
        passage.amplitude_digest = digest * (found != _EXPIRED)
    return Amplitude(**passage.amplitude) if passage.amplitude else None


def _unless_expired(recording: Recording, work: Callable[[Bank], Any]) -> Any:
    """Its result, or else a reason. Samples may also expire while they are read."""
    if recording.is_gone():
        return _EXPIRED
    bank = recording.bank
    return _EXPIRED if recording.is_gone() else work(bank) if bank else _NO_DATA


def _lies_in(time_s: float, window_s: tuple[float, float]) -> bool:
    return window_s[0] <= time_s <= window_s[1]


def _is_its_own(amplitude: Amplitude, wave: Detection, crossing: Crossing) -> bool:
    """The peak is judged like a detection. It may come after the end of the box."""
    box = crossing.box
    peak = replace(wave, time_s=amplitude.time_s, amplitude_nm=amplitude.amplitude_nm)
    own = replace(box, end_s=max(box.end_s, amplitude.time_s))
    return likeliest_box(peak, [own, *crossing.rivals], BOXES) in (own, None)
