"""The versions of a table."""

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from portal.stations.beam_contents import Content, content_of, difference
from portal.stations.beam_editing import roll_back
from portal.tuning.admin.subject import ChangeForm, Subject, change_page
from portal.tuning.admin.transfer import csv_response
from portal.tuning.differences import readable

_PAGE_SIZE = 50


def history(request: HttpRequest, subject: Subject) -> HttpResponse:
    versions = subject.station.beam_table_versions.filter(number__lte=subject.number).defer("beams")
    page = Paginator(versions.order_by("-number"), _PAGE_SIZE).get_page(request.GET.get("page"))
    return subject.page(request, "history", "History", page=page)


def version_page(request: HttpRequest, subject: Subject, number: int) -> HttpResponse:
    """Against the version before it, or the one that `since` names."""
    versions = subject.station.beam_table_versions
    version, since = get_object_or_404(versions, number=number), request.GET.get("since", "")
    if "csv" in request.GET:
        return csv_response(subject.station, content_of(version).in_order(), f"v{number}")
    numbers = list(versions.exclude(number=number).order_by("-number").values_list("number", flat=True))
    before = versions.filter(number=next((one for one in numbers if str(one) == since), number - 1)).first()
    changes = readable(difference(content_of(before) if before else Content(), content_of(version)))
    context = {"version": version, "before": before, "numbers": numbers, "changes": changes}
    return subject.page(request, "version", f"Version {number}", **context)


def restore(request: HttpRequest, subject: Subject, number: int) -> HttpResponse:
    version = get_object_or_404(subject.station.beam_table_versions, number=number)
    return change_page(
        request,
        ChangeForm(request, subject),
        f"Roll back to version {number}",
        lambda edit: roll_back(edit, version),
        preview_at_once=True,
        verb="Roll back",
        lead="This makes a new version with its beams and parameters, so it can be undone too.",
    )
