"""Telling the schedule that a master has come, changed or gone."""

from typing import Any

from portal.jobs.changes import note_changes
from portal.jobs.models import Job
from portal.masters.models import SEARCH_KIND, Master


def note_change(instance: Master, created: bool = False, raw: bool = False, **_: Any) -> None:
    """It may bear on any window with data. The planners find out on which."""
    jobs = Job.objects.filter(kind__in=("detect", SEARCH_KIND)).touching(
        instance.search_from if created else None, None
    )
    if not raw:
        note_changes((start.timestamp(), end.timestamp()) for start, end in jobs.values_list("start", "end").distinct())
