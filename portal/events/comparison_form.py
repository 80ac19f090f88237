"""The criteria of a comparison, read from text in one way for the command and the page."""

from datetime import datetime
from typing import Any

from django import forms

from portal.events.comparison import Criteria
from portal.events.models import Event
from processing.errors import ParameterError
from processing.times import parse_time

_FIRST_YEAR, _LAST_YEAR = 1000, 9000


class ComparisonForm(forms.Form):
    reference = forms.CharField(required=False)
    start = forms.CharField(required=False)
    end = forms.CharField(required=False)
    grade = forms.CharField(required=False)
    within_km = forms.FloatField(required=False, min_value=0.001, max_value=20000)
    within_s = forms.FloatField(required=False, min_value=0.001, max_value=3600)
    max_distance_km = forms.FloatField(required=False, min_value=0)
    min_magnitude = forms.FloatField(required=False)

    def clean_start(self) -> datetime | None:
        return _time(self.cleaned_data["start"])

    def clean_end(self) -> datetime | None:
        start, end = self.cleaned_data.get("start"), _time(self.cleaned_data["end"])
        if start and end and end <= start:
            raise forms.ValidationError("The end must be later than the start.")
        return end

    def clean_grade(self) -> tuple[str, ...]:
        text = self.cleaned_data["grade"]
        grades = tuple(sorted({grade.strip().upper() for grade in text.split(",")})) if text else Criteria.grades
        if not set(grades) <= set(Event.Grade.values):
            raise forms.ValidationError(f"{text!r} is not a list of grades. Use A, B or C, with commas between them.")
        return grades

    def criteria(self) -> Criteria:
        given: dict[str, Any] = {name: value for name, value in self.cleaned_data.items() if value is not None}
        del given["reference"]
        return Criteria(grades=given.pop("grade"), **given)


def _time(text: str) -> datetime | None:
    try:
        time = parse_time(text) if text else None
    except ParameterError as error:
        raise forms.ValidationError(str(error)) from None
    if time and not _FIRST_YEAR <= time.year <= _LAST_YEAR:
        raise forms.ValidationError(f"Give a year from {_FIRST_YEAR} to {_LAST_YEAR}.")
    return time
