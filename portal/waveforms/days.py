"""A station's UTC day on one channel, an hour to the line."""

from collections import Counter
from datetime import date
from typing import Any

from django.db.models import F, Sum
from django.db.models.functions import Greatest, Least

from portal.archive.index import touching
from portal.archive.models import UsefulInterval
from portal.events.bulletin import day_span
from portal.stations.models import Station
from portal.waveforms.forms import DayForm
from portal.waveforms.lines import Lines
from portal.waveforms.marks import marks
from portal.waveforms.pieces import Source
from portal.waveforms.viewing import view_data
from processing.waveforms.geometry import reference_site

_HOURS = 24
_GOOD_SHARE = 0.95


def day_data(station: Station, day: date, form: DayForm) -> dict[str, Any]:
    """One element's vertical. An unsteered beam would hide the slow waves of near events."""
    start_s, end_s = (time.timestamp() for time in day_span(day))
    source = Source(station, start_s, end_s, [])
    source.keep_components(["vertical"])
    element = form.cleaned_data["element"] or _best_element(source, start_s, end_s)
    source.keep_elements([element])
    recipe = form.recipe(max(source.rates_hz, default=40.0))
    lines = Lines(recipe=recipe, elements=(element,) if element else (), show_beam=False)
    # Whole columns to the hour.
    pixels = next(count for count in range(min(form.cleaned_data["pixels"] or 1200, 3600), 0, -1) if 3600 % count == 0)
    first_pixel = form.cleaned_data["first_pixel"] or 0
    data = view_data(station, lines, start_s, end_s, _HOURS * pixels, first_pixel)
    return data | {"detections": [] if first_pixel else marks(station, start_s, end_s, data["notes"])}


def _best_element(source: Source, start_s: float, end_s: float) -> str:
    """The reference element, unless another has clearly more of the day."""
    sites = {key: one.site for key, one in source.recorded.items()}
    intervals = UsefulInterval.objects.filter(**touching(sites, start_s, end_s)).values_list("file__channel")
    useful_s: Counter[str] = Counter()
    for key, length_s in intervals.annotate(total=Sum(Least(F("end_s"), end_s) - Greatest(F("start_s"), start_s))):
        useful_s[sites[key]] = max(useful_s[sites[key]], length_s)
    if not source.metadata.sites:
        return ""
    reference = reference_site(source.metadata.sites).code
    best = max(sorted(useful_s), key=useful_s.__getitem__, default=reference)
    return reference if useful_s[reference] >= _GOOD_SHARE * useful_s[best] else best
