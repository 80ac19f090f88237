"""Forming the regional events of one window."""

from portal.events.inputs import load_logs, load_setup
from portal.events.joining import join_references
from portal.events.kinds import REGIONAL
from portal.events.matching import found_events
from portal.events.storing import store_events
from portal.jobs.ledger import Outcome
from portal.jobs.models import Job
from processing.association.associator import associate
from processing.association.logs import input_span, search_span


def associate_window(job: Job) -> Outcome:
    window, setup = job.window, load_setup()
    logs, ids = load_logs(*input_span(window.start_s, window.end_s), setup)
    events = associate(
        logs,
        span=search_span(window.start_s, window.end_s),
        regions=setup.regions,
        rules=setup.rules,
        corrections=setup.corrections,
        parameters=setup.parameters,
    )
    found = found_events(events, ids)

    def store() -> None:
        store_events(window, found, REGIONAL)
        join_references(window.start_s, window.end_s)

    return Outcome(store=store)
