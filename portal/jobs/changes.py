"""Telling the scheduler where to look, so that it need not search all of history for work."""

import math
from collections.abc import Iterable

from portal.jobs.models import Change
from processing.association.logs import merge_spans
from processing.times import to_datetime


def note_changes(spans_s: Iterable[tuple[float, float]]) -> None:
    """Call this in the transaction that changes the samples, detections or origins of these spans."""
    whole_s = merge_spans((math.floor(start_s), math.floor(end_s) + 1) for start_s, end_s in spans_s)
    Change.objects.bulk_create(Change(start=to_datetime(start_s), end=to_datetime(end_s)) for start_s, end_s in whole_s)
