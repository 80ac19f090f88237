"""Which windows have events whose surface waves need looking after."""

from collections import defaultdict
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef, Q

from portal.events.models import Arrival, Event, Magnitude
from portal.jobs.ledger import fingerprint, plan_jobs
from portal.jobs.models import Job
from portal.jobs.windows import Window, window_at, windows_touching
from portal.surface_waves.models import Passage
from portal.surface_waves.scene import BOXES, LONG_PERIOD_KIND, Scene, event_digest, rayleigh_waves
from processing.association.event_boxes import LR
from processing.source.surface_magnitude import SURFACE_WAVE_TYPE
from processing.times import merge_spans

KIND = "surface_waves"

_WINDOWS_AT_ONCE = 240


def plan_surface_waves(start: datetime | None, end: datetime | None) -> None:
    """A window owns the events whose origin lies in it. It is due when they, their rivals or their waves change."""
    first = window_at(start.timestamp()).start if start else None
    last = window_at(end.timestamp() - 0.5).end if end else None
    jobs = Job.objects.filter(kind=KIND).touching(first, last)
    for repeated in jobs.filter(fingerprint=""):  # `reprocess` asks for the waveforms to be read again.
        its_events = Event.objects.between(repeated.start, repeated.end)
        Passage.objects.filter(event__in=its_events).update(search_digest="", amplitude_digest="")
    # These have a job whatever they hold now, so that results go when their grounds do.
    needed = jobs.windows() | _windows_with_results(first, last)
    windows = sorted(needed | _windows_heard(first, last))
    digests: dict[Window, list[str]] = defaultdict(list)
    for at in range(0, len(windows), _WINDOWS_AT_ONCE):
        for span_s in merge_spans((one.start_s, one.end_s) for one in windows[at : at + _WINDOWS_AT_ONCE]):
            scene = Scene(*span_s)
            for event in scene.events:
                window, crossings = window_at(event.source.time_s), scene.crossings(event)
                digests[window].append(event_digest(event, crossings))
                digests[window] += (digest for one in crossings if one.has_work for digest in one.detected)
                if any(one.has_work for one in crossings):
                    needed.add(window)
    plan_jobs(KIND, "", {window: fingerprint(digests[window]) for window in needed})


def _windows_with_results(start: datetime | None, end: datetime | None) -> set[Window]:
    waves = Arrival.objects.filter(detection__in=rayleigh_waves().between(start, _last_arrival(end)), phase=LR)
    sized = Magnitude.objects.filter(event=OuterRef("pk"), measured=True, type=SURFACE_WAVE_TYPE)
    return Event.objects.between(start, end).filter(Q(pk__in=waves.values("event")) | Exists(sized)).windows()


def _windows_heard(start: datetime | None, end: datetime | None) -> set[Window]:
    """Those from which waves can reach the long-period detector. A catalogue may span years that have no data."""
    reach_s = BOXES.longest_travel_s
    until = _last_arrival(end)
    jobs = Job.objects.filter(kind=LONG_PERIOD_KIND).touching(start, until)
    times = {
        *jobs.values_list("start", flat=True),
        *rayleigh_waves().between(start, until).values_list("time", flat=True),
    }
    return {
        window
        for heard in {window_at(time.timestamp()) for time in times}
        for window in windows_touching(heard.start_s - reach_s, heard.end_s)
        if (start is None or window.start >= start) and (end is None or window.end <= end)
    }


def _last_arrival(end: datetime | None) -> datetime | None:
    return end and end + timedelta(seconds=BOXES.longest_travel_s)
