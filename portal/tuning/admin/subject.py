"""The table or draft that a page is about, and the way in which every page previews and saves a change."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from portal.detections.designing import begin_edit, update_design
from portal.stations.beam_contents import Content, content_of, difference
from portal.stations.beam_editing import Edit, EditConflictError, InvalidBeamsError, Saved
from portal.stations.beam_tables import current_version
from portal.stations.models import BeamDraft, BeamTable, BeamTableVersion, Station
from portal.tuning.differences import readable
from processing.detection.checking import explain
from processing.errors import ArraywatchError

LAST_LIST = "beam_list"  # In the session: the filters and page to come back to after an edit.


@dataclass
class Subject:
    row: BeamTable | BeamDraft

    def __str__(self) -> str:
        return f"{self.station}, draft {self.draft.name}" if self.draft else f"{self.station}, active table"

    @property
    def station(self) -> Station:
        return self.row.station

    @property
    def draft(self) -> BeamDraft | None:
        return self.row if isinstance(self.row, BeamDraft) else None

    @cached_property
    def active(self) -> BeamTableVersion:
        update_design(self.station)
        return current_version(self.station)

    @cached_property
    def content(self) -> Content:
        return content_of(self.draft or self.active)

    @property
    def number(self) -> int:
        """What an edit gives as its base."""
        return self.draft.revision if self.draft else self.active.number

    @property
    def address(self) -> str:
        """The pages of the subject lie under this."""
        return self.url("change").removesuffix("change/")

    def url(self, page: str, *arguments: object) -> str:
        return reverse(f"admin:stations_{self.row._meta.model_name}_{page}", args=[self.row.pk, *arguments])

    def begin(self, request: HttpRequest, **options: Any) -> Edit:
        return begin_edit(self.station, request.user.get_username(), draft=self.draft, **options)

    def page(self, request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
        frame = {**admin.site.each_context(request), "subject": self, "station": self.station, "title": title}
        return render(request, f"admin/beams/{template}.html", frame | context)


class ChangeForm(forms.Form):
    """The base of every form that changes beams."""

    base = forms.IntegerField(widget=forms.HiddenInput, min_value=0, max_value=2**31 - 1)
    comment = forms.CharField(label="Why", required=False, max_length=500, help_text="It is kept in the history.")

    def __init__(self, request: HttpRequest, subject: Subject, initial: dict[str, Any] | None = None) -> None:
        """A POST without a `step` only brings a selection of beams, and opens the form."""
        data, files = (request.POST.copy(), request.FILES) if "step" in request.POST else (None, None)
        super().__init__(data, files, initial={"base": subject.number, **(initial or {})}, label_suffix="")
        self.subject = subject
        comment = self.fields.pop("comment")
        if not subject.draft:
            self.fields["comment"] = comment


def change_page(
    request: HttpRequest,
    form: ChangeForm,
    title: str,
    operation: Callable[[Edit], Saved],
    *,
    template: str = "change",
    preview_at_once: bool = False,
    **context: Any,
) -> HttpResponse:
    """Show the form, show what it would change, or save that. After a refusal all that was typed is still there."""
    subject, saved = form.subject, None
    preview = request.POST.get("step") != "save"
    if form.is_valid() or (preview_at_once and not form.is_bound):
        given = form.cleaned_data if form.is_bound else {}
        edit = subject.begin(request, base=given.get("base"), comment=given.get("comment", ""), preview=preview)
        try:
            saved = operation(edit)
        except EditConflictError as error:
            context |= _conflict(form, error)
        except ArraywatchError as error:
            context["refusal"] = show_refusal(form, error)
    if saved and not preview:
        return done(request, subject, saved)
    if saved:
        context |= {"changes": readable(saved.difference), "warnings": saved.warnings}
    return subject.page(request, template, title, form=form, previewed_at_once=preview_at_once, **context)


def show_refusal(form: forms.Form, error: ArraywatchError) -> list[str]:
    """Put each reason beside the field that it is about. Return those that have none."""
    if not (isinstance(error, InvalidBeamsError) and form.is_bound):
        return str(error).splitlines()
    for field in dict.fromkeys(finding.field for finding in error.findings if finding.field in form.fields):
        for sentence in explain(finding for finding in error.findings if finding.field == field):
            form.add_error(field, sentence)
    return explain(finding for finding in error.findings if finding.field not in form.fields)


def done(request: HttpRequest, subject: Subject, saved: Saved) -> HttpResponse:
    if subject.draft:
        messages.success(request, f"The draft is saved: {saved.difference.summary}.")
    else:
        messages.success(request, f"{subject.station} is at version {saved.number}: {saved.difference.summary}.")
    for warning in saved.warnings[:5]:
        messages.warning(request, warning)
    address, query = request.session.get(LAST_LIST, ("", ""))
    keep = query and address == subject.address and not saved.difference.added
    return redirect(subject.url("change") + (f"?{query}" if keep else ""))


def _conflict(form: ChangeForm, error: EditConflictError) -> dict[str, Any]:
    """Having been told, the operator may save again."""
    subject = form.subject
    seen = None if subject.draft else subject.station.beam_table_versions.filter(number=form.data["base"]).first()
    form.data["base"] = str(subject.number)  # type: ignore[index]
    return {"conflict": str(error), "theirs": seen and readable(difference(content_of(seen), subject.content))}
