"""What the review page starts with, and what it asks for as the analyst edits. Nothing here is stored."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django.template.loader import render_to_string

from portal.detections.models import Detection
from portal.events.inputs import Setup, load_setup
from portal.events.maps import origin_map
from portal.events.models import Arrival, Event, Origin
from portal.events.predicting import prediction_at
from portal.events.review.changes import changes_in_words
from portal.events.review.messages import proposal_object, reading_object
from portal.events.review.naming import named_by_class, named_by_origin
from portal.events.review.proposals import Proposal, Reading, current_proposal, unchanged_event, version_of
from portal.events.review.saving import donors_of
from portal.events.review.solving import LOCATING_PHASES, Solution, arrivals_of, solve
from portal.pages.maps import station_map
from portal.workbench.surroundings import detection_objects, first_span, surroundings
from processing.errors import ParameterError

_RESIDUALS = ("distance_km", "time_residual_s", "backazimuth_residual_deg", "slowness_residual_s_per_km")


def desk_of_event(event: Event) -> dict[str, Any]:
    return _desk(current_proposal(event), event, load_setup()) | {"event": event.pk, "version": version_of(event)}


def desk_of_detections(detection_ids: Sequence[int]) -> dict[str, Any]:
    setup = load_setup()
    arrivals = arrivals_of([Reading(phase="Px", detection=key) for key in detection_ids], setup)
    return _desk(Proposal(readings=tuple(named_by_class(arrivals, []))), None, setup) | {"event": None, "version": None}


def preview(proposal: Proposal, event: Event | None) -> dict[str, Any]:
    """A proposal that cannot be saved has a `problem`, and is drawn with the event's stored origin."""
    setup, saved, problem = load_setup(), event.preferred_origin if event else None, None
    solution: Solution | None = None
    parted: Solution | None = None
    try:
        solution, parted = solve(proposal, event, setup)
        arrivals = [*solution.arrivals, *(parted.arrivals if parted else [])]
        donors = donors_of(arrivals, [*proposal.merged, *([event.pk] if event else [])])
    except ParameterError as error:
        problem, arrivals, donors = str(error), [], []
    origin = solution.origin if solution else saved
    columns = {"Saved": saved, "New": solution and solution.origin, "Split off": parted and parted.origin}
    others = {name: one for name, one in columns.items() if one and one is not origin}
    stations = [one.row for one in setup.stations]
    figure = (
        origin_map(origin, others, event.site if event else None, solution.arrivals if solution else [], stations)
        if origin
        else station_map(stations)
    )
    context = {
        "columns": {name: one for name, one in columns.items() if one},
        "problem": problem,
        "warnings": [warning for one in (solution, parted) if one for warning in one.warnings],
        "changes": [f"Merges event {key} into this one." for key in proposal.merged]
        + [f"Takes detections from event {key}." for key in donors]
        + (changes_in_words(event, solution) if solution else []),
    }
    return {
        "problem": problem,
        "residuals": [{name: getattr(arrival, name) for name in _RESIDUALS} for arrival in arrivals],
        "predictions": _predictions(origin, setup) if origin else {},
        "summary": render_to_string("workbench/solution.html", context),
        "map": figure,
        "key": render_to_string("pages/map_key.html", {"map": figure}),
    }


def joining(proposal: Proposal, event: Event | None, reading: Reading | None, other_id: int | None) -> dict[str, Any]:
    """A detection, a new pick or another event's arrivals, as readings with the names that they most likely have."""
    setup, present = load_setup(), [*proposal.readings, *proposal.split_off]
    other = unchanged_event(other_id, None) if other_id else None
    held = {one.detection for one in present}
    arrivals: list[Arrival] = arrivals_of([reading], setup) if reading else []
    arrivals += [one for one in other.arrivals.all() if one.detection_id not in held] if other else []
    origin = origin_of(proposal, event, setup) or (other.preferred_origin if other else None)
    named = named_by_origin(arrivals, proposal.readings, origin, setup) if origin else named_by_class(arrivals, present)
    if reading and reading.detection is None:
        named = [replace(one, time=reading.time) for one in named]
    rows = Detection.objects.filter(pk__in=[one.detection for one in named]).select_related("station", "arrival")
    return {
        "readings": list(map(reading_object, named)),
        "detections": detection_objects(list(rows)),
        "event_type": current_proposal(other).event_type if other else "",
        "merged": {"event": other.pk, "version": version_of(other)} if other else None,
    }


def around(proposal: Proposal, event: Event | None, span: tuple[float, float]) -> dict[str, Any]:
    return _around(proposal, origin_of(proposal, event, load_setup()), span)


def origin_of(proposal: Proposal, event: Event | None, setup: Setup) -> Origin | None:
    try:
        return solve(replace(proposal, split_off=()), event, setup)[0].origin
    except ParameterError:
        return event.preferred_origin if event else None


def _desk(proposal: Proposal, event: Event | None, setup: Setup) -> dict[str, Any]:
    origin = event.preferred_origin if event else origin_of(proposal, None, setup)
    arrivals = list(event.arrivals.all()) if event else arrivals_of(proposal.readings, setup)
    near = _around(proposal, origin, first_span(arrivals, origin, setup))
    start = {"proposal": proposal_object(proposal), "preview": preview(proposal, event)}
    return start | near | {"locating_phases": LOCATING_PHASES}


def _around(proposal: Proposal, origin: Origin | None, span: tuple[float, float]) -> dict[str, Any]:
    readings = [*proposal.readings, *proposal.split_off]
    held = [one.detection for one in readings if one.detection]
    return surroundings(span, origin, {one.station for one in readings if one.station}, held)


def _predictions(origin: Origin, setup: Setup) -> dict[str, Any]:
    return {
        one.place.code: {
            "distance_km": one.distance_km,
            "backazimuth_deg": one.backazimuth_deg,
            "times": {phase: 1000 * time_s for phase, time_s in one.times_s.items()},
            "slownesses_s_per_km": one.slownesses_s_per_km,
            "expected": one.expected,
        }
        for one in (prediction_at(origin, station.place, setup) for station in setup.stations)
    }
