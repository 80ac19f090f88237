"""Making events of the masters' matches, after association has made its own.

A window owns the repeats whose origin time lies inside it. It works out those around it too, as its neighbours do, so
they agree at their edge. Nothing that this stage stores is among its inputs, or those of an earlier stage.
"""

from collections import defaultdict
from datetime import datetime

from django.db.models import Count, F, Max
from django.db.models.functions import Floor

from portal.events.hosts import HOST_REACH_S, other_origins
from portal.events.inputs import load_regions, load_setup
from portal.events.joining import join_references
from portal.events.kinds import REPEATS_JOB
from portal.events.models import Event, Origin
from portal.events.planning import SLICE_S, earlier_windows, slice_numbers, sliced
from portal.events.repeat_storing import FoundRepeat, store_repeats
from portal.jobs.ledger import Outcome, fingerprint, plan_jobs
from portal.jobs.models import Job
from portal.jobs.windows import window_at, windows_touching
from portal.masters.matches import load_matches
from portal.masters.models import ELLIPSE_FIELDS, LATEST_WINDOW_S, Master, Match, Template
from processing.detection.correlation.combining import COMBINE_REACH_S, combine_matches
from processing.detection.correlation.overlaps import overshadowed
from processing.earth.regions import region_name
from processing.times import merge_spans, to_datetime

_AROUND_S = 2 * COMBINE_REACH_S
_OVERSHADOWED = "It lies under a much stronger repeat, and may be a part of that one's source"
_INHERITED = "time_uncertainty_s", "latitude", "longitude", "depth_km", *ELLIPSE_FIELDS
_TELLING = "time", "pk", "status", "grade", "latitude", "longitude", "ellipse_major_km", "time_uncertainty_s"


def plan_repeats(start: datetime | None, end: datetime | None) -> None:
    """Give a job to each window that has matches, or has held a repeat."""
    first = window_at(start.timestamp() - LATEST_WINDOW_S) if start else None
    last = window_at(end.timestamp() + LATEST_WINDOW_S) if end else None
    span = first.start if first else None, last.end if last else None
    windows = earlier_windows(REPEATS_JOB, [Origin.Method.CORRELATION], *span)
    matches = Match.objects.in_use().implying(
        slice_numbers(first.start_s - _AROUND_S, first.end_s).start * SLICE_S if first else None,
        slice_numbers(last.start_s, last.end_s + _AROUND_S).stop * SLICE_S if last else None,
    )
    slices: dict[int, list[object]] = defaultdict(list)
    # A match never changes, and no id is given twice.
    tallies = matches.values_list(Floor(F("origin_s") / SLICE_S)).annotate(Count("pk"), Max("pk")).order_by()
    for number, *tally in tallies:
        slices[int(number)].append(tally)
        windows.update(windows_touching(number * SLICE_S, (number + 1) * SLICE_S))
    if not (windows := {window for window in windows if (first or window) <= window <= (last or window)}):
        return
    reach_s = _AROUND_S + HOST_REACH_S
    near = {window: slice_numbers(window.start_s - reach_s, window.end_s + reach_s) for window in windows}
    origins = {
        number: fingerprint(rows)
        for span_s in merge_spans((one.start * SLICE_S, one.stop * SLICE_S) for one in near.values())
        for number, rows in sliced(other_origins(*span_s).order_by("time", "pk").values_list(*_TELLING))
    }
    masters = list(Master.objects.filter(active=True).values_list("pk", "name", "search_from", *_INHERITED))
    setting = fingerprint(masters, load_regions())
    digests = {
        window: fingerprint(
            setting,
            [slices.get(number) for number in slice_numbers(window.start_s - _AROUND_S, window.end_s + _AROUND_S)],
            [origins.get(number) for number in numbers],
        )
        for window, numbers in near.items()
    }
    plan_jobs(REPEATS_JOB, "", digests)


def combine_window(job: Job) -> Outcome:
    window, setup = job.window, load_setup()
    span_s = window.start_s - _AROUND_S, window.end_s + _AROUND_S
    masters = {master.name: master for master in Master.objects.all()}
    matches = [one for one in load_matches(Match.objects.in_use().implying(*span_s)) if one.master in masters]
    places = {name: (master.latitude, master.longitude) for name, master in masters.items()}
    cuts = Template.objects.values_list("master__name", "station__code", F("to_s") - F("from_s"))
    lengths_s = {(name, code): length_s for name, code, length_s in cuts}
    strong = [one for one in matches if one.alone]
    found = [
        FoundRepeat(
            result=repeat,
            origin=Origin(
                method=Origin.Method.CORRELATION,
                time=to_datetime(repeat.origin_s),
                region=region_name(*places[repeat.master]),
                grade=Event.Grade.C if doubted else repeat.grade,
                screened_by=_OVERSHADOWED * doubted,
                master=masters[repeat.master],
                master_name=repeat.master,
                correlation=repeat.correlation,
                magnitude_difference=repeat.magnitude_difference,
                **{name: getattr(masters[repeat.master], name) for name in _INHERITED},
            ),
        )
        for repeat in combine_matches(matches, places)
        for doubted in [overshadowed(repeat, strong, lengths_s)]
    ]

    def store() -> None:
        store_repeats(window, span_s, found, setup)
        join_references(window.start_s, window.end_s)

    return Outcome(store=store)
