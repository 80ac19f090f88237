"""What a change of a station's beam table will run again."""

from dataclasses import dataclass
from datetime import datetime

from portal.archive.index import expired_spans
from portal.detections.planning import KIND
from portal.jobs.changes import note_changes
from portal.jobs.models import Job
from portal.jobs.windows import Window
from portal.stations.models import Station


@dataclass(frozen=True, kw_only=True)
class Rerun:
    """The processed windows that still have their waveforms, in order, and how many no longer do."""

    windows: list[Window]
    expired_windows: int


def rerun_of(station: Station) -> Rerun:
    jobs = Job.objects.filter(kind=KIND, subject=station.code).order_by("start").only("start", "end")
    windows, expired_s = [job.window for job in jobs], expired_spans(station)
    kept = [one for one in windows if not any(from_s < one.end_s and one.start_s < to_s for from_s, to_s in expired_s)]
    return Rerun(windows=kept, expired_windows=len(windows) - len(kept))


def queue_rerun(station: Station, start: datetime) -> int:
    """Have the schedule go through the station's windows from this time on. Return their number."""
    windows = [window for window in rerun_of(station).windows if window.end > start]
    note_changes((window.start_s, window.end_s) for window in windows)
    return len(windows)
