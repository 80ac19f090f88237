"""The joint beam, which runs on each large array that has a small one at its site."""

from dataclasses import replace
from functools import partial

from numpy.typing import NDArray

from portal.archive.reading import read_traces
from portal.detections.detector import Detector, Needs
from portal.detections.models import Detection
from portal.detections.storing import Ownership, outcome_of
from portal.jobs.ledger import Outcome
from portal.jobs.models import Job
from portal.stations.beam_tables import current_version, station_parameters
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from portal.stations.places import load_pairs, station_named
from portal.stations.time_corrections import time_corrections
from processing.attributes.phase_class import PhaseClass
from processing.detection import joint_beam, result
from processing.detection.joint_beam import AFTER_S, BEFORE_S, HIGHEST_HZ, SAME_PHASE_S, Match
from processing.detection.parameters import parameters_from
from processing.detection.reduction import group_triggers
from processing.earth.geodesy import local_offsets_km
from processing.times import to_datetime
from processing.waveforms.assembly import assemble_block

KIND = result.JOINT_DETECTOR

_OWNS = Ownership(detectors=(KIND,), same_onset_s=1.5)
_CROSSING_S = 30.0  # No teleseismic phase takes longer from one array to the other.


def _cues_for(large: Station, small: Station, start_s: float, end_s: float) -> list[result.Detection]:
    """What the small array saw alone, of the phases that may reach the large one in the span."""
    cues = _teleseismic(small, start_s - _CROSSING_S, end_s + _CROSSING_S)
    own = _teleseismic(large, start_s - 2 * _CROSSING_S, end_s + 2 * _CROSSING_S) if cues else []
    return joint_beam.unanswered(cues, own, _offset_km(large, small))


def match_behind(detection: Detection) -> Match | None:
    """That of a stored joint beam, as it comes out now."""
    time_s, large = detection.time.timestamp(), detection.station
    matches = (
        _match_of(large, small, cue)
        for small in _partners(large)
        if small.code == detection.beam
        for cue in _teleseismic(small, time_s - _CROSSING_S, time_s + _CROSSING_S)
    )
    return min(filter(None, matches), key=lambda match: abs(match.cue_s - time_s), default=None)


def _match_of(large: Station, small: Station, cue: result.Detection) -> Match | None:
    """The detector has already warned of whatever is wrong with these samples."""
    span_s = cue.time_s - BEFORE_S, cue.time_s + AFTER_S
    own, other = station_parameters(large), station_parameters(small)
    wide, narrow = (
        assemble_block(
            read_traces(one, *span_s, []), station_metadata(one), *span_s, highest_hz=HIGHEST_HZ, limits=limits
        )
        for one, limits in ((large, own.quality), (small, other.quality))
    )
    if not (wide and narrow):
        return None
    limits = own.quality, other.quality
    return joint_beam.best_match(wide, narrow, _offset_km(large, small), cue, own.joint_beam, limits)


def _partners(station: Station) -> list[Station]:
    return [small for large, small in load_pairs() if large == station]


def _offset_km(large: Station, small: Station) -> NDArray:
    return local_offsets_km(large.latitude, large.longitude, [small.latitude], [small.longitude])[0]


def _teleseismic(station: Station, start_s: float, end_s: float) -> list[result.Detection]:
    rows = Detection.objects.filter(station=station, detector="beam", phase_class=PhaseClass.TELESEISMIC_P)
    return [replace(row.measurements(), flags=()) for row in rows.between(to_datetime(start_s), to_datetime(end_s))]


def _run(job: Job) -> Outcome:
    station, window = station_named(job.subject), job.window
    version = current_version(station)
    rules = parameters_from(version.parameters).joint_beam
    candidates = [
        one
        for small in _partners(station)
        for cue in _cues_for(station, small, window.start_s, window.end_s)
        if (match := _match_of(station, small, cue)) and (one := joint_beam.joint_detection(match, small.code, rules))
    ]
    times_s, snr = [one.time_s for one in candidates], [one.snr or 0.0 for one in candidates]
    groups = group_triggers(times_s, snr, lambda number: candidates[number].beam or "", SAME_PHASE_S / 2)
    found = [one for group in groups if window.start_s <= (one := candidates[group.strongest]).time_s < window.end_s]
    return outcome_of(_OWNS, station, version, window, found)


def _cues(large: Station, partners: list[Station], start_s: float, end_s: float) -> object:
    return [_cues_for(large, small, start_s, end_s) for small in partners]


def _needs(station: Station) -> Needs | None:
    if not (partners := _partners(station)):
        return None
    every = [station_parameters(one) for one in (station, *partners)]
    return Needs(
        lead_in_s=BEFORE_S + _CROSSING_S,
        tail_s=AFTER_S + _CROSSING_S,
        settings=(every[0].joint_beam, [one.quality for one in every], time_corrections(station)),
        other_stations=partners,
        inputs=partial(_cues, station, partners),
    )


DETECTOR = Detector(
    kind=KIND, description="Forming joint beams", owns=_OWNS, needs=_needs, run=_run, spread_s=(180, 220)
)
