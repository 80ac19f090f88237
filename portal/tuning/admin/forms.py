"""The forms that edit beams. They only read values: portal.stations.beam_editing judges them."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest

from portal.stations.beam_contents import Departures, default_parameters
from portal.tuning.admin.subject import ChangeForm, Subject
from portal.tuning.differences import LABELS
from processing.detection.beams import MAX_NAME_LENGTH, Beam, BeamKind
from processing.errors import BeamTableError

KINDS = [(kind.value, kind.replace("_", " ")) for kind in BeamKind]


class ElementsField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return " ".join(value) if isinstance(value, tuple) else value

    def clean(self, value: Any) -> tuple[str, ...]:
        return tuple(super().clean(value).replace(",", " ").replace(";", " ").split())


class BeamForm(ChangeForm):
    name = forms.CharField(max_length=MAX_NAME_LENGTH)
    kind = forms.ChoiceField(choices=KINDS)
    low_hz = forms.FloatField()
    high_hz = forms.FloatField()
    order = forms.IntegerField(initial=3)
    velocity_km_s = forms.FloatField(required=False, help_text="Empty for no steering.")
    backazimuth_deg = forms.FloatField(initial=0)
    threshold = forms.FloatField(initial=4, help_text="Of the STA/LTA.")
    noise = forms.BooleanField(required=False, help_text="Its detections are classed as noise, and make no events.")
    elements = ElementsField(required=False, help_text="Codes with spaces between them. Empty for all.")

    def __init__(self, request: HttpRequest, subject: Subject, initial: dict[str, Any] | None = None) -> None:
        super().__init__(request, subject, initial)
        for name in self.fields.keys() & LABELS.keys():
            self.fields[name].label = self.fields[name].label or LABELS[name]

    def beam(self) -> Beam:
        return Beam(**{name: self.cleaned_data[name] for name in LABELS if name in self.fields})


class OneBeamForm(BeamForm):
    """It sends what it showed, so that saving after a conflict leaves alone what the other person changed."""

    def __init__(self, request: HttpRequest, subject: Subject, initial: dict[str, Any] | None = None) -> None:
        super().__init__(request, subject, initial)
        for name in LABELS:
            self.fields[name].show_hidden_initial = True

    def changes(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in self.changed_data if name in LABELS}


class FanForm(BeamForm):
    name = forms.CharField(label="Names start with", max_length=MAX_NAME_LENGTH - 6, help_text="F gives F_000, F_030…")
    velocity_km_s = forms.FloatField(required=False)
    backazimuth_deg = None  # type: ignore[assignment]
    step_deg = forms.FloatField(label="Step (°)", initial=30)
    first_deg = forms.FloatField(label="First back-azimuth (°)", initial=0, min_value=0, max_value=360)
    last_deg = forms.FloatField(
        label="Last back-azimuth (°)",
        required=False,
        min_value=0,
        max_value=360,
        help_text="Clockwise from the first. Empty for all round.",
    )
    field_order = ["name", "first_deg", "last_deg", "step_deg", "velocity_km_s"]


class SelectionForm(ChangeForm):
    """One field holds all names, since a request may only have a thousand fields."""

    names = forms.CharField(widget=forms.HiddenInput, strip=False)

    def clean_names(self) -> list[str]:
        return self.cleaned_data["names"].splitlines()


class BulkForm(SelectionForm):
    threshold_by = forms.ChoiceField(
        label="Threshold",
        choices=[("set", "set to"), ("add", "raise by"), ("subtract", "lower by"), ("scale", "multiply by")],
    )
    threshold = forms.FloatField(label="Value", required=False)
    low_hz = forms.FloatField(label=LABELS["low_hz"], required=False)
    high_hz = forms.FloatField(label=LABELS["high_hz"], required=False)
    order = forms.IntegerField(label=LABELS["order"], required=False)
    kind = forms.ChoiceField(choices=[("", "as it is"), *KINDS], required=False)
    velocity_km_s = forms.FloatField(label=LABELS["velocity_km_s"], required=False)
    turn_deg = forms.FloatField(label="Turn clockwise by (°)", required=False, min_value=-360, max_value=360)
    noise = forms.NullBooleanField(
        label=LABELS["noise"],
        required=False,
        widget=forms.Select(choices=[("", "as it is"), ("true", "yes"), ("false", "no")]),
    )
    without = ElementsField(label="Leave out these elements", required=False, help_text="Such as a faulty one.")
    elements = ElementsField(label="Use these elements", required=False, help_text="Codes with spaces, or * for all.")

    def clean_without(self) -> tuple[str, ...]:
        used = {code for beam in self.subject.content.beams.values() for code in beam.elements}
        if unknown := set(self.cleaned_data["without"]) - used - set(self._all):
            raise forms.ValidationError(f"{self.subject.station} has no element {', '.join(sorted(unknown))}.")
        return self.cleaned_data["without"]

    def changed(self, beam: Beam) -> Beam:
        given = self.cleaned_data
        names = "low_hz", "high_hz", "order", "kind", "velocity_km_s", "noise"
        changes = {name: given[name] for name in names if given[name] not in (None, "")}
        if (value := given["threshold"]) is not None:
            old = beam.threshold
            results = {"set": value, "add": old + value, "subtract": old - value, "scale": old * value}
            changes["threshold"] = round(results[given["threshold_by"]], 6)
        if given["turn_deg"] and (changes.get("velocity_km_s", beam.velocity_km_s) or beam.kind.horizontal):
            changes["backazimuth_deg"] = round((beam.backazimuth_deg + given["turn_deg"]) % 360, 6) % 360
        elements = () if given["elements"] == ("*",) else given["elements"] or beam.elements
        if not set(given["without"]).isdisjoint(elements or self._all):
            elements = tuple(code for code in elements or self._all if code not in given["without"])
            if not elements:
                raise BeamTableError(f"Beam {beam.name} would have no element left. Remove it instead.")
        return replace(beam, elements=elements, **changes)

    @cached_property
    def _all(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.subject.station.elements.values_list("code", flat=True)))


class ParameterForm(ChangeForm):
    def __init__(self, request: HttpRequest, subject: Subject) -> None:
        super().__init__(request, subject)
        for group, defaults in default_parameters().items():
            for name, default in defaults.items():
                self.fields[f"{group}.{name}"] = forms.FloatField(
                    label=name,
                    required=False,
                    initial=subject.content.parameters.get(group, {}).get(name),
                    show_hidden_initial=True,
                    widget=forms.NumberInput({"placeholder": "by aperture" if default is None else f"{default:g}"}),
                )

    def groups(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [(group, [self[f"{group}.{name}"] for name in names]) for group, names in default_parameters().items()]

    def parameters(self) -> Departures:
        """The present ones, with those that were typed over."""
        parameters = {group: dict(values) for group, values in self.subject.content.parameters.items()}
        for path in (one for one in self.changed_data if "." in one):
            group, name = path.split(".")
            parameters.setdefault(group, {})[name] = self.cleaned_data[path]
            if self.cleaned_data[path] is None:
                del parameters[group][name]
        return parameters
