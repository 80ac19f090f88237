"""The steps of a trial.

Stored results may be older than the samples, the metadata or the software, and analysts edit them. So the active
table runs again beside the draft, and in each step both get the very same inputs.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from portal.archive.index import recorded_spans
from portal.archive.reading import read_traces, samples_are_gone
from portal.detections.detecting import DETECTOR
from portal.detections.planning import KIND as DETECTION_KIND
from portal.events.inputs import Setup, listens_to_the_region, load_logs, load_setup
from portal.jobs.models import Job
from portal.spelling import moment
from portal.stations.metadata import station_metadata
from portal.stations.models import BeamTableVersion
from portal.tuning.comparing import SIDES, Record, compare, event_record
from portal.tuning.models import Trial
from portal.tuning.trials import ASSOCIATE, DETECT, HOUR_S
from portal.tuning.verdicts import add_verdicts
from processing.association.associator import associate
from processing.association.distant.associator import associate_teleseisms
from processing.association.distant.masking import RegionalEvent
from processing.association.logs import StationLog, input_span, search_span
from processing.association.result import Event
from processing.attributes.phase_class import PhaseClass
from processing.detection.beams import Beam
from processing.detection.detector import detect
from processing.detection.parameters import parameters_from
from processing.detection.result import Detection
from processing.errors import ArraywatchError
from processing.times import Span, common_spans, merge_spans, to_datetime

MOST_DETECTIONS_PER_HOUR = 600

_EDGE_S = 120.0  # An origin may move this far, and so out of the span, and still be found to be the same event.


def compute_step(trial: Trial, stage: str, start_s: int, notes: list[str]) -> dict[str, Any]:
    if stage == DETECT:
        return _detect(trial, start_s, notes)
    if stage == ASSOCIATE:
        return _associate(trial, start_s, notes)
    result = compare(_found(trial, DETECT), _found(trial, ASSOCIATE), trial.start.timestamp(), trial.end.timestamp())
    add_verdicts(result["events"]["changes"])
    return result


def _detect(trial: Trial, start_s: int, notes: list[str]) -> dict[str, list[Record]]:
    station, end_s = trial.draft.station, start_s + HOUR_S
    tables: dict[str, BeamTableVersion | Trial] = {"active": trial.active, "draft": trial}
    parameters = {side: parameters_from(table.parameters) for side, table in tables.items()}
    lead_in_s = max(one.lead_in_s for one in parameters.values())
    tail_s = max(one.tail_s for one in parameters.values())
    traces, metadata = read_traces(station, start_s - lead_in_s, end_s + tail_s, notes), station_metadata(station)
    if samples_are_gone(station, start_s, end_s):
        raise ArraywatchError(f"Waveforms of {station} expired during the trial. Choose a later span.")
    found = {}
    for side, table in tables.items():
        output = detect(traces, metadata, start_s, end_s, [Beam(**row) for row in table.beams], parameters[side])
        notes += output.notes
        found[side] = [_plain(asdict(one)) for one in output.detections]
    if len(found["draft"]) > max(MOST_DETECTIONS_PER_HOUR, 2 * len(found["active"])):
        raise ArraywatchError(
            f"In the hour from {moment(to_datetime(start_s))} UTC the draft gives {len(found['draft']):,} detections, "
            f"and the active table {len(found['active']):,}. At that rate it triggers on noise. Raise its thresholds."
        )
    return found


def _plain(values: Record) -> Record:
    """JSON knows no NumPy numbers."""
    return {name: value.item() if hasattr(value, "item") else value for name, value in values.items()}


def _associate(trial: Trial, start_s: int, notes: list[str]) -> dict[str, list[Record]]:
    setup, end_s, code = load_setup(), start_s + HOUR_S, trial.draft.station.code
    inputs_s = input_span(start_s, end_s)
    logs, _ = load_logs(*inputs_s, setup)
    others = [log for log in logs if log.place.code != code]
    rerun_s = merge_spans((hour_s, hour_s + HOUR_S) for stage, hour_s in trial.plan if stage == DETECT)
    stored = _stored_log(trial, logs, common_spans(rerun_s, [inputs_s]), setup)
    behind = Job.objects.filter(kind=DETECTION_KIND).exclude(subject=code).unfinished()
    if behind.touching(to_datetime(start_s), to_datetime(end_s)).exists():
        notes.append("Other stations still had data to process in this span, so some events may be missing from both.")
    hours_s = [hour_s for stage, hour_s in trial.plan if stage == ASSOCIATE]
    owned_s = start_s - _EDGE_S * (start_s == hours_s[0]), end_s + _EDGE_S * (start_s == hours_s[-1])
    found = {}
    for side, records in _found(trial, DETECT, inputs_s).items():
        fresh = [_detection(record) for record in records if inputs_s[0] <= record["time_s"] < inputs_s[1]]
        own = replace(stored, detections=sorted([*stored.detections, *fresh], key=lambda one: one.time_s))
        events = _events(
            [*others, own] if own.detections or own.working_spans else others, search_span(start_s, end_s), setup
        )
        found[side] = [_plain(event_record(one)) for one in events if owned_s[0] <= one.location.time_s < owned_s[1]]
    return found


def _events(logs: Sequence[StationLog], span_s: Span, setup: Setup) -> list[Event]:
    shared: dict[str, Any] = {"span": span_s, "regions": setup.regions, "corrections": setup.corrections}
    regional = associate(logs, rules=setup.rules, parameters=setup.parameters, **shared)
    distant = associate_teleseisms(logs, [*map(RegionalEvent.of, regional)], **shared).events
    return sorted([*regional, *distant], key=lambda event: event.location.time_s)


def _stored_log(trial: Trial, logs: Sequence[StationLog], rerun_s: Sequence[Span], setup: Setup) -> StationLog:
    """The station's log without the detections that the trial makes anew, and with the spans that it searches."""
    station = next(one for one in setup.stations if one.row.pk == trial.draft.station_id)
    empty = StationLog(place=station.place, detections=[], aperture_km=station.aperture_km)
    log = next((one for one in logs if one.place == station.place), empty)
    kept = [
        one
        for one in log.detections
        if one.detector not in DETECTOR.owns.detectors
        or not any(from_s <= one.time_s < to_s for from_s, to_s in rerun_s)
    ]
    spans = list(log.working_spans or ())
    for rerun in rerun_s:
        spans += recorded_spans(station.row, *rerun) if listens_to_the_region(station, *rerun, setup) else []
    return replace(log, detections=kept, working_spans=merge_spans(spans))


def _found(trial: Trial, stage: str, span_s: Span | None = None) -> dict[str, list[Record]]:
    steps = trial.steps.filter(stage=stage).order_by("start_s")
    if span_s:
        steps = steps.filter(start_s__gt=span_s[0] - HOUR_S, start_s__lt=span_s[1])
    return {side: [record for step in steps for record in step.found[side]] for side in SIDES}


def _detection(record: Record) -> Detection:
    phase_class = PhaseClass(record["phase_class"]) if record["phase_class"] else None
    return Detection(**{**record, "phase_class": phase_class, "flags": tuple(record["flags"])})
