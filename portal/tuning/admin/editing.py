"""The pages that edit one beam, many, a fan of new ones, or the parameters."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from portal.detections.designing import return_to_design
from portal.reporting import counted
from portal.stations import beam_editing
from portal.stations.beam_editing import Edit, Saved
from portal.tuning.admin.forms import BeamForm, BulkForm, FanForm, OneBeamForm, ParameterForm, SelectionForm
from portal.tuning.admin.overview import selected_names
from portal.tuning.admin.subject import ChangeForm, Subject, change_page
from processing.detection.checking import listed
from processing.detection.fans import fan


def edit_beam(request: HttpRequest, subject: Subject) -> HttpResponse:
    """Without a name it adds one."""
    if not (name := request.GET.get("name")):
        new = BeamForm(request, subject, _like(request, subject))
        return change_page(request, new, "Add a beam", lambda edit: beam_editing.add_beams(edit, [new.beam()]))
    beam = subject.content.beams.get(name)
    if beam is None and "step" not in request.POST:
        messages.error(request, f"There is no beam {name} here.")
        return redirect(subject.url("change"))
    form = OneBeamForm(request, subject, dict(vars(beam)) if beam else None)
    return change_page(
        request, form, f"Beam {name}", lambda edit: beam_editing.change_beams(edit, [name], form.changes()), beam=beam
    )


def add_fan(request: HttpRequest, subject: Subject) -> HttpResponse:
    form = FanForm(request, subject, _like(request, subject))

    def add(edit: Edit) -> Saved:
        beams = fan(form.beam(), *(form.cleaned_data[name] for name in ("step_deg", "first_deg", "last_deg")))
        return beam_editing.add_beams(edit, beams, f"Added the fan {form.cleaned_data['name']}")

    return change_page(request, form, "Add a fan of beams", add, lead="One beam for each back-azimuth.")


def edit_selection(request: HttpRequest, subject: Subject) -> HttpResponse:
    if not (names := selected_names(request, subject)):
        return nothing_selected(request, subject)
    form = BulkForm(request, subject, {"names": "\n".join(names)})
    return change_page(
        request,
        form,
        f"Edit {counted(len(names), 'beam')}",
        lambda edit: beam_editing.change_beams(edit, names, form.changed),
        lead=f"{listed(names)}. What you leave empty stays as it is.",
    )


def remove_selection(request: HttpRequest, subject: Subject) -> HttpResponse:
    if not (names := selected_names(request, subject)):
        return nothing_selected(request, subject)
    return change_page(
        request,
        SelectionForm(request, subject, {"names": "\n".join(names)}),
        f"Remove {counted(len(names), 'beam')}",
        lambda edit: beam_editing.remove_beams(edit, names),
        preview_at_once=True,
        verb="Remove",
    )


def edit_parameters(request: HttpRequest, subject: Subject) -> HttpResponse:
    form = ParameterForm(request, subject)
    return change_page(
        request,
        form,
        "Parameters",
        lambda edit: beam_editing.set_parameters(edit, form.parameters()),
        template="parameters",
        lead="An empty field has the default, which it shows in grey.",
    )


def design(request: HttpRequest, subject: Subject) -> HttpResponse:
    """A designed table can be frozen here, and any other be designed again."""
    form = ChangeForm(request, subject)
    if request.GET.get("freeze"):
        lead = "The beams stay as they are, also if the station's elements, channels or sampling rate change."
        return change_page(request, form, "Freeze the beams", beam_editing.freeze, verb="Freeze", lead=lead)
    lead = "All beams are replaced with designed ones, which then follow the station's channels and sampling rate."
    return change_page(request, form, "Go back to the design", return_to_design, preview_at_once=True, lead=lead)


def nothing_selected(request: HttpRequest, subject: Subject) -> HttpResponse:
    messages.warning(request, "Tick some beams first.")
    return redirect(subject.url("change"))


def _like(request: HttpRequest, subject: Subject) -> dict:
    model = subject.content.beams.get(request.GET.get("like", ""))
    return {**vars(model), "name": ""} if model else {}
