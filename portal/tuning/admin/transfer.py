"""The pages that bring beams in from a file, write them to one, or copy them to a table or draft."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django import forms
from django.core import signing
from django.http import HttpRequest, HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from portal.exchange.writing import csv_lines
from portal.reporting import counted
from portal.stations import beam_editing
from portal.stations.beam_editing import Edit, EditConflictError, Saved
from portal.stations.beam_import import store_beams
from portal.stations.models import BeamDraft, BeamTable, Station
from portal.tuning.admin.editing import nothing_selected
from portal.tuning.admin.overview import selected_names
from portal.tuning.admin.subject import ChangeForm, Subject, change_page, done, show_refusal
from portal.tuning.differences import readable
from processing.detection.beams import Beam
from processing.detection.checking import fit_to_station
from processing.errors import ArraywatchError, BeamTableError
from processing.formats.beam_csv import BEAM_COLUMNS, beam_row, parse_beams
from processing.formats.limits import UPLOAD_BYTES

_SALT = "beam upload"


class ImportForm(ChangeForm):
    file = forms.FileField(label="CSV or .xlsx file", required=False, allow_empty_file=True)
    mode = forms.ChoiceField(
        label="Its beams", choices=[("replace", "replace the whole table"), ("merge", "are added, or update by name")]
    )
    kept = forms.CharField(widget=forms.HiddenInput, required=False)

    def clean(self) -> dict[str, Any]:
        """A browser does not send a file twice, so after a preview it travels in a hidden field."""
        given = self.cleaned_data
        if upload := given.get("file"):
            if upload.size > UPLOAD_BYTES.most:
                raise forms.ValidationError(str(UPLOAD_BYTES.error(upload.name)))
            given["kept"] = signing.dumps([upload.name, upload.read().decode("latin-1")], salt=_SALT, compress=True)
        try:
            self.source, text = signing.loads(given.get("kept", ""), salt=_SALT)
        except signing.BadSignature:
            raise forms.ValidationError({"file": "Choose a file."}) from None
        self.content = text.encode("latin-1")
        self.data["kept"] = given["kept"] if len(given["kept"]) < 2e6 else ""  # type: ignore[index]
        if self.data["kept"]:
            self.fields["file"].help_text = self["file"].help_text = "The file is kept, unless you choose another."
        return given


def import_file(request: HttpRequest, subject: Subject) -> HttpResponse:
    form = ImportForm(request, subject)

    def load(edit: Edit) -> Saved:
        file = parse_beams(form.content, form.source, subject.station.code)
        return store_beams(file, edit, merging=form.cleaned_data["mode"] == "merge")

    lead = f"The columns are {', '.join(BEAM_COLUMNS)}, as in an export. A fault in any row changes nothing."
    return change_page(request, form, "Import beams", load, lead=lead, verb="Import")


def export_file(request: HttpRequest, subject: Subject) -> HttpResponse:
    beams = _chosen(request, subject)
    if not beams and request.method == "POST":
        return nothing_selected(request, subject)
    label = f"draft-{subject.draft.name}" if subject.draft else f"v{subject.number}"
    return csv_response(subject.station, beams, label)


def csv_response(station: Station, beams: Sequence[Beam], label: str) -> HttpResponse:
    """As `export beams` writes it."""
    rows = ({"station": station.code, **beam_row(beam), "simulated": station.simulated} for beam in beams)
    name = slugify(f"beams {station.code} {label}{' simulated' * station.simulated}")
    return HttpResponse(
        csv_lines(["station", *BEAM_COLUMNS, "simulated"], rows),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": content_disposition_header(True, f"{name}.csv") or ""},
    )


class CopyForm(ChangeForm):
    """Its `base` is that of the table that was `previewed`, which may be another than the page's."""

    names = forms.CharField(widget=forms.HiddenInput, strip=False, required=False)
    previewed = forms.CharField(widget=forms.HiddenInput, required=False)
    to = forms.ChoiceField()
    mode = forms.ChoiceField(
        label="The copies", choices=[("add", "are added to its beams"), ("replace", "replace all its beams")]
    )
    suffix = forms.CharField(label="End their names with", required=False, max_length=16)
    parameters = forms.BooleanField(label="Copy the parameters too", required=False)

    def __init__(self, request: HttpRequest, subject: Subject, initial: dict[str, Any]) -> None:
        super().__init__(request, subject, initial)
        self.fields["comment"] = self.base_fields["comment"]
        rows: list[BeamTable | BeamDraft] = [
            *BeamTable.objects.select_related("station"),
            *BeamDraft.objects.select_related("station").defer("beams"),
        ]
        self.places = {_key(row): Subject(row) for row in sorted(rows, key=lambda row: row.station.code)}
        self.fields["to"].choices = [(key, str(place)) for key, place in self.places.items()]  # type: ignore[attr-defined]


def copy_beams(request: HttpRequest, subject: Subject) -> HttpResponse:
    """The selection, or the whole table. Nothing is saved before it has been previewed."""
    beams, names = _chosen(request, subject), selected_names(request, subject)
    if request.method == "POST" and "step" not in request.POST and not names:
        return nothing_selected(request, subject)
    usual = {"suffix": "b", "to": _key(subject.row)} if names else {"mode": "replace"}
    form, context = CopyForm(request, subject, {"names": "\n".join(names), **usual}), dict[str, Any]()
    if form.is_valid():
        given = form.cleaned_data
        target, seen = form.places[given["to"]], given["previewed"] == given["to"]
        preview = not (seen and request.POST["step"] == "save")
        base = target.number if preview else given["base"]
        try:
            saved = _copy(
                subject, beams, target.begin(request, base=base, comment=given["comment"], preview=preview), given
            )
        except EditConflictError as error:
            context["refusal"] = [str(error), "Preview the copy again."]
        except ArraywatchError as error:
            context["refusal"] = show_refusal(form, error)
        else:
            if not preview:
                return done(request, target, saved)
            form.data["base"], form.data["previewed"] = str(base), given["to"]  # type: ignore[index]
            context = {"changes": readable(saved.difference), "warnings": saved.warnings}
    lead = "On another station, the copies are fitted to its elements and sampling rate. The preview tells how."
    title = f"Copy {counted(len(beams), 'beam')}"
    return subject.page(request, "change", title, form=form, lead=lead, verb="Copy", preview_first=True, **context)


def _copy(source: Subject, beams: Sequence[Beam], edit: Edit, given: dict[str, Any]) -> Saved:
    copies, notes = [replace(beam, name=beam.name + given["suffix"]) for beam in beams], list[str]()
    if edit.station != source.station:
        copies, notes = fit_to_station(copies, edit.equipment)
    if not copies:
        raise BeamTableError("\n".join([f"{edit.station} can form none of these beams.", *notes]))
    parameters = source.content.parameters if given["parameters"] else None
    action = f"Copied from {source}"
    saved = beam_editing.copy_in(edit, copies, action, alone=given["mode"] == "replace", parameters=parameters)
    return replace(saved, warnings=[*notes, *saved.warnings])


def _chosen(request: HttpRequest, subject: Subject) -> list[Beam]:
    """A link, and a form that began with one, stand for all beams."""
    names, beams = set(selected_names(request, subject)), subject.content.in_order()
    whole = not names and (request.method == "GET" or "step" in request.POST)
    return [beam for beam in beams if whole or beam.name in names]


def _key(row: BeamTable | BeamDraft) -> str:
    return f"{row._meta.model_name}-{row.pk}"
