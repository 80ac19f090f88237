"""The query parameters that the API and the list pages share."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django import forms
from django.db.models import QuerySet
from django_filters import Filter, FilterSet

from portal.events.models import Event, EventQuerySet
from portal.exchange.selection import events_seen_at, find_station
from portal.stations.models import Station
from portal.statistics.periods import PERIODS
from processing.errors import ParameterError
from processing.times import parse_time


class _ParsedField(forms.CharField):
    """Text that one of the commands' own parsers turns into a value, so that both take and refuse the same."""

    def __init__(self, *, parse: Callable[[str], Any], **options: Any) -> None:
        super().__init__(**options)
        self._parse = parse

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self._parse(text) if text else None
        except ParameterError as error:
            raise forms.ValidationError(str(error)) from None


class _ParsedFilter(Filter):
    field_class = _ParsedField


def _parse_query_time(text: str) -> datetime:
    """In a URL, the + of a zone such as +01:00 arrives as a space unless it was escaped."""
    head, _, zone = text.rpartition(" ")
    return parse_time(f"{head}+{zone}" if ":" in head and zone[:1].isdigit() else text)


def parse_grades(text: str) -> list[str]:
    grades = sorted({grade.strip().upper() for grade in text.split(",")})
    if not set(grades) <= set(Event.Grade.values):
        raise ParameterError(f"{text!r} is not a list of grades. Use A, B or C, with commas between them.")
    return grades


def _parse_period(text: str) -> str:
    if text not in PERIODS:
        raise ParameterError(f"{text!r} is no period. Use {' or '.join(PERIODS)}.")
    return text


class _SpanForm(forms.Form):
    def clean(self) -> dict[str, Any]:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end <= start:
            self.add_error("end", "The end must be later than the start.")
        return self.cleaned_data


class StationFilters(FilterSet):
    station = _ParsedFilter(parse=find_station, field_name="code")


class BeamFilters(FilterSet):
    station = _ParsedFilter(parse=find_station, field_name="table__station")


class SpanFilters(FilterSet):
    """Only its form is of use: uptime and statistics are no rows that it could filter."""

    start = _ParsedFilter(parse=_parse_query_time)
    end = _ParsedFilter(parse=_parse_query_time)
    station = _ParsedFilter(parse=find_station)

    class Meta:
        form = _SpanForm


class UptimeFilters(SpanFilters):
    period = _ParsedFilter(parse=_parse_period)


class DetectionFilters(FilterSet):
    start = _ParsedFilter(parse=_parse_query_time, field_name="time", lookup_expr="gte")
    end = _ParsedFilter(parse=_parse_query_time, field_name="time", lookup_expr="lt")
    station = _ParsedFilter(parse=find_station)

    class Meta:
        form = _SpanForm


class EventFilters(FilterSet):
    start = _ParsedFilter(parse=_parse_query_time, field_name="preferred_origin__time", lookup_expr="gte")
    end = _ParsedFilter(parse=_parse_query_time, field_name="preferred_origin__time", lookup_expr="lt")
    station = _ParsedFilter(parse=find_station, method="seen_at")
    grade = _ParsedFilter(parse=parse_grades, lookup_expr="in")

    class Meta:
        form = _SpanForm

    def seen_at(self, events: EventQuerySet, name: str, station: Station) -> QuerySet[Event]:
        return events_seen_at(events, station)
