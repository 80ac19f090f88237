"""Forming the teleseisms of one window, after its regional events."""

from collections.abc import Mapping

from portal.detections.models import NETWORK_FLAGS, Detection
from portal.events.inputs import load_logs, load_setup
from portal.events.joining import join_references
from portal.events.kinds import TELESEISMIC
from portal.events.matching import found_events
from portal.events.regional_events import load_regional_events
from portal.events.storing import store_events
from portal.jobs.ledger import Outcome
from portal.jobs.models import Job
from portal.jobs.windows import Window
from processing.association.distant.associator import associate_teleseisms
from processing.association.distant.parameters import TeleseismParameters


def associate_window(job: Job) -> Outcome:
    window, setup = job.window, load_setup()
    logs, ids = load_logs(*TELESEISMIC.input_span(window.start_s, window.end_s), setup, TELESEISMIC)
    span_s = TELESEISMIC.search_span(window.start_s, window.end_s)
    result = associate_teleseisms(
        logs,
        load_regional_events(*span_s),
        span=span_s,
        regions=setup.regions,
        corrections=setup.corrections,
        parameters=TeleseismParameters(regional=setup.parameters),
    )
    found = found_events(result.events, ids)

    def store() -> None:
        store_events(window, found, TELESEISMIC)
        _store_flags(window, {ids[code][index]: flag for (code, index), flag in result.flags.items()})
        join_references(window.start_s, window.end_s)

    return Outcome(store=store)


def _store_flags(window: Window, flags: Mapping[int, str]) -> None:
    """The detections of an event that an analyst has decided on keep the flags that the analyst saw."""
    rows = Detection.objects.filter(detector__in=TELESEISMIC.detectors).between(window.start, window.end)
    changed = {}
    for key, old in rows.values_list("pk", "flags"):
        new = [flag for flag in old if flag not in NETWORK_FLAGS] + ([flags[key]] if key in flags else [])
        if set(new) != set(old):
            changed[key] = new
    for key in sorted(changed.keys() - rows.frozen_ids()) if changed else ():
        Detection.objects.filter(pk=key).update(flags=changed[key])
