"""The stored matches, as the science sees them, and the way back."""

from collections.abc import Collection, Sequence
from dataclasses import fields

from portal.jobs.windows import Window
from portal.masters.models import Match, MatchQuerySet, Template
from portal.stations.models import Station
from processing.detection.correlation import results

_VALUES = [field.name for field in fields(results.Match) if field.name not in ("master", "station")]


def store_matches(station: Station, window: Window, kept: Collection[int], found: Sequence[results.Match]) -> None:
    """Replace the window's matches, but for those of the `kept` templates. Each new one names its template's id."""
    templates = set(Template.objects.filter(station=station).values_list("pk", flat=True))
    within = {"time_s__gte": window.start_s, "time_s__lt": window.end_s}
    Match.objects.filter(template__in=templates - set(kept), **within).delete()
    Match.objects.bulk_create(
        Match(template_id=int(one.master), **{name: getattr(one, name) for name in _VALUES})
        for one in found
        if int(one.master) in templates  # Its master may have been deleted during the search.
    )


def load_matches(rows: MatchQuerySet) -> list[results.Match]:
    """Under their masters' names."""
    return [
        results.Match(master=master, station=station, **dict(zip(_VALUES, values, strict=True)))
        for master, station, *values in rows.values_list("template__master__name", "template__station__code", *_VALUES)
    ]
