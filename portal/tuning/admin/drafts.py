"""Making a draft, seeing how it differs, and making it active."""

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from portal.reporting import counted
from portal.stations.beam_contents import content_of, difference
from portal.stations.beam_drafts import activate, catch_up, create_draft, is_behind
from portal.stations.beam_editing import Edit, Saved
from portal.tuning.admin.subject import ChangeForm, Subject, change_page
from portal.tuning.admin.trying import TimeField, is_current
from portal.tuning.consequences import queue_rerun, rerun_of
from portal.tuning.differences import readable
from portal.tuning.models import Trial
from processing.errors import BeamTableError


class DraftForm(forms.Form):
    name = forms.CharField(max_length=80, help_text="Such as what you want to try.")


def new_draft(request: HttpRequest, subject: Subject) -> HttpResponse:
    """Of the active table, or of the `version`."""
    number, versions = request.GET.get("version", ""), subject.station.beam_table_versions
    source = (number.isdecimal() and len(number) < 10 and versions.filter(number=number).first()) or subject.active
    form = DraftForm(request.POST or None, label_suffix="")
    if form.is_valid():
        try:
            draft = create_draft(subject.station, form.cleaned_data["name"], request.user.get_username(), source)
        except BeamTableError as error:
            form.add_error("name", str(error))
        else:
            return redirect(Subject(draft).url("change"))
    lead = f"A copy of version {source.number} that you can edit and try on past data. The detector does not use it."
    return subject.page(request, "change", "New draft", form=form, lead=lead, verb="Make the draft")


def draft_changes(request: HttpRequest, subject: Subject) -> HttpResponse:
    changes = readable(difference(content_of(subject.active), subject.content))
    return subject.page(request, "draft_changes", "Changes", changes=changes)


def catch_up_page(request: HttpRequest, subject: Subject) -> HttpResponse:
    return change_page(
        request,
        ChangeForm(request, subject),
        "Bring in the table's changes",
        catch_up,
        preview_at_once=True,
        lead="What has changed in the active table since the draft was made is changed in the draft too.",
    )


class ActivationForm(ChangeForm):
    revision = forms.IntegerField(widget=forms.HiddenInput)
    undo_newer = forms.BooleanField(label="Undo the table's newer changes", required=False)
    rerun_from = TimeField(
        label="Also queue the past from (UTC)",
        required=False,
        help_text="For a running operate or workers. Empty leaves the past to the next process.",
    )


def activation(request: HttpRequest, subject: Subject) -> HttpResponse:
    """The form is that of the active table, which is what changes."""
    draft, table = subject.draft, Subject(subject.station.beam_table)
    assert draft is not None
    form, behind = ActivationForm(request, table, {"revision": draft.revision}), is_behind(draft, table.active)
    if not behind:
        del form.fields["undo_newer"]

    def make_active(edit: Edit) -> Saved:
        if edit.preview:
            return activate(edit, draft, draft.revision, undo_newer=True)
        given = form.cleaned_data
        with transaction.atomic():
            saved = activate(edit, draft, given["revision"], undo_newer=given.get("undo_newer", False))
            if given["rerun_from"]:
                queued = queue_rerun(subject.station, given["rerun_from"])
                messages.info(request, f"Queued to run again: {counted(queued, 'window')}.")
        return saved

    if form.is_valid():  # Should it come back, it shows the draft as it now is.
        form.data["revision"] = str(draft.revision)  # type: ignore[index]
    trials = draft.trials.filter(state=Trial.State.DONE).select_related("active").order_by("-pk")
    return change_page(
        request,
        form,
        "Activate",
        make_active,
        template="activate",
        preview_at_once=True,
        verb="Make it active",
        subject=subject,
        behind=behind,
        rerun=rerun_of(subject.station),
        trial=next((one for one in trials[:10] if is_current(one, subject)), None),
    )
