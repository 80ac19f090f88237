"""The pages of threshold monitoring and of a station's channels."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.db.models import Max, Min, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.views.decorators.http import require_safe

from portal.accounts.rates import costly
from portal.events.bulletin import day_span
from portal.events.models import Site
from portal.monitoring.models import NoiseDay
from portal.pages.errors import bad_parameter
from portal.stations.models import Station

LONGEST_DAYS = 3660

_USUAL_DAYS = 30
_EPOCH = date(1970, 1, 1)
_YEARS = range(1900, 2200)


class _DayField(forms.DateField):
    def __init__(self) -> None:
        message = "This is not a date from 1900 to 2199. Write it like 2019-01-01."
        super().__init__(required=False, input_formats=["%Y-%m-%d"], error_messages={"invalid": message})

    def validate(self, value: date | None) -> None:
        if value and value.year not in _YEARS:
            raise forms.ValidationError(self.error_messages["invalid"])


class _ThresholdQuery(forms.Form):
    day = _DayField()
    site = forms.ModelChoiceField(
        Site.objects.all(),
        to_field_name="name",
        required=False,
        error_messages={"invalid_choice": "There is no site of interest of this name."},
    )
    hour = forms.IntegerField(required=False, min_value=0, max_value=23)
    stations = forms.IntegerField(required=False, min_value=1, max_value=10)


class _ChannelQuery(forms.Form):
    first = _DayField()
    last = _DayField()
    band = forms.IntegerField(required=False, min_value=0, max_value=1)


@require_safe
@costly
def threshold_page(request: HttpRequest) -> HttpResponse:
    from portal.monitoring.threshold_page import day_context  # Loads the signal processing.

    if not (query := _ThresholdQuery(request.GET)).is_valid():
        return _refusal(request, query)
    days, chosen = NoiseDay.objects.all(), query.cleaned_data
    day = chosen["day"] or _edge_day(days, Max) or timezone.now().date()
    hour = (day - _EPOCH).days * 24
    context = {
        "day": day,
        "day_before": _edge_day(days.filter(hour__lt=hour), Max),
        "day_after": _edge_day(days.filter(hour__gt=hour), Min),
        "hours": range(24),
    }
    context |= day_context(day, chosen["site"], chosen["hour"], chosen["stations"])
    return render(request, "monitoring/thresholds.html", context)


@require_safe
@costly
def limits_download(request: HttpRequest, site_id: int, day: date) -> HttpResponse:
    from portal.monitoring.threshold_page import limits_csv

    return HttpResponse(limits_csv(get_object_or_404(Site, pk=site_id), day), content_type="text/csv")


@require_safe
@costly
def channel_page(request: HttpRequest, code: str) -> HttpResponse:
    from portal.monitoring.channel_page import channel_context

    station = get_object_or_404(Station, code=code)
    if not (query := _ChannelQuery(request.GET)).is_valid():
        return _refusal(request, query)
    first, last = query.cleaned_data["first"], query.cleaned_data["last"]
    last = last or max(
        _edge_day(NoiseDay.objects.filter(station=station), Max) or timezone.now().date(), first or date.min
    )
    first = first or last - timedelta(days=_USUAL_DAYS - 1)
    if last < first:
        return bad_parameter(request, "last", "The last day must not be before the first.")
    if (last - first).days >= LONGEST_DAYS:
        return bad_parameter(
            request, "first", f"The span is longer than {LONGEST_DAYS:,} days. Give a later first day."
        )
    context = channel_context(station, day_span(first)[0], day_span(last)[1], query.cleaned_data["band"])
    return render(request, "monitoring/channels.html", context | {"station": station, "first": first, "last": last})


def _edge_day(days: QuerySet[NoiseDay], edge: Any) -> date | None:
    hour = days.aggregate(hour=edge("hour"))["hour"]
    return None if hour is None else _EPOCH + timedelta(hours=hour)


def _refusal(request: HttpRequest, query: forms.Form) -> HttpResponse:
    name, messages = next(iter(query.errors.items()))
    return bad_parameter(request, name, str(messages[0]))
