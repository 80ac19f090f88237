"""The correlation detector, which runs on each station that has a master's waveforms.

It stores matches. Those that make an event become detections: see portal.events.repeats.
"""

from bisect import bisect_left
from functools import partial

from portal.archive.index import archived_channels
from portal.archive.reading import read_traces, samples_are_gone
from portal.detections.detector import Detector, Needs
from portal.detections.planning import samples_digest
from portal.detections.storing import Ownership, results_kept, station_notes
from portal.jobs.ledger import Outcome, fingerprint
from portal.jobs.models import Job
from portal.masters.matches import store_matches
from portal.masters.models import SEARCH_KIND, Template
from portal.masters.waveforms import in_batches
from portal.stations.beam_tables import station_parameters
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from portal.stations.places import station_named
from processing.detection.correlation.detector import search
from processing.detection.correlation.rules import LONGEST_S, margins_s

# Those of the longest master that there can be, so that a new one does not change what the others rest on.
_LEAD_IN_S, _TAIL_S = margins_s(LONGEST_S)


def _run(job: Job) -> Outcome:
    """The job's memo has the templates that have been through these very samples. Only the others are searched."""
    station, window, notes = station_named(job.subject), job.window, list[str]()
    metadata, parameters = station_metadata(station), station_parameters(station)
    rules, limits = parameters.correlation, parameters.quality
    span_s = window.start_s - _LEAD_IN_S, window.end_s + _TAIL_S
    inputs = fingerprint(rules, limits, metadata.sites, samples_digest(station, metadata, *span_s))
    done = set(job.memo["templates"] if job.memo and job.memo["inputs"] == inputs else ())
    wanted = set(Template.objects.filter(station=station).searching(window.end).values_list("pk", flat=True)) - done
    read = partial(read_traces, station, notes=notes)
    samples_per_s = sum(one.sampling_rate_hz for one in archived_channels(station, window.start_s, window.end_s))
    found = [
        match
        for batch in in_batches(wanted if samples_per_s else ())
        for match in search(read, samples_per_s, metadata, window.start_s, window.end_s, batch, rules, limits, notes)
    ]
    if samples_are_gone(station, window.start_s, window.end_s):
        return results_kept(station)
    return Outcome(
        store=partial(store_matches, station, window, done, found),
        notes=station_notes(station, notes),
        memo={"inputs": inputs, "templates": sorted(done | wanted)},
    )


def _needs(station: Station) -> Needs | None:
    """An inactive master keeps its matches, so that it need not search again, until their samples change."""
    rows = list(Template.objects.filter(station=station).values_list("pk", "master__active", "master__search_from"))
    if not rows:
        return None
    begins = sorted((since.timestamp() if since else -1e18, key) for key, active, since in rows if active)
    parameters = station_parameters(station)
    return Needs(
        lead_in_s=_LEAD_IN_S,
        tail_s=_TAIL_S,
        settings=(parameters.correlation, parameters.quality),
        inputs=lambda _, end_s: [key for _, key in begins[: bisect_left(begins, (end_s - _TAIL_S,))]],
    )


DETECTOR = Detector(
    kind=SEARCH_KIND,
    description="Correlating with masters",
    owns=Ownership(detectors=(), same_onset_s=0.0),
    needs=_needs,
    run=_run,
    spread_s=(0, 0),  # The detectors before it have spread a change of the samples far enough.
    in_use=lambda: Template.objects.exists(),
)
