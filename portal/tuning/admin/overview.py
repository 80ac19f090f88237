"""The main page of a table or draft, and the selection of beams that its buttons act on."""

from collections.abc import Mapping
from fnmatch import fnmatchcase

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse

from portal.detections.designing import station_equipment
from portal.stations.beam_contents import content_of, difference
from portal.stations.beam_drafts import is_behind
from portal.stations.slowness_figures import band_name, beam_figure
from portal.tuning.admin.forms import KINDS
from portal.tuning.admin.subject import LAST_LIST, Subject
from processing.detection.beams import Beam
from processing.detection.checking import check_beam, explain

_PAGE_SIZE = 100


def overview(request: HttpRequest, subject: Subject) -> HttpResponse:
    beams, equipment = subject.content.in_order(), station_equipment(subject.station)
    shown, draft = _matching(subject, request.GET), subject.draft
    if request.session.get(LAST_LIST) != (here := [subject.address, request.GET.urlencode()]):
        request.session[LAST_LIST] = here
    return subject.page(
        request,
        "overview",
        "Beams",
        page=Paginator(shown, _PAGE_SIZE).get_page(request.GET.get("page")),
        total=len(beams),
        bands=[band_name(*band) for band in sorted({(beam.low_hz, beam.high_hz) for beam in beams})],
        kinds=[choice for choice in KINDS if any(beam.kind == choice[0] for beam in beams)],
        faults=explain(finding for beam in beams for finding in check_beam(beam, equipment)),
        equipment=equipment,
        horizontals=sorted(equipment.horizontal or ()),
        figure=beam_figure(shown) if any(beam.velocity_km_s for beam in shown) else None,
        drafts=subject.station.beam_drafts.defer("beams"),
        against_active=draft and difference(content_of(subject.active), subject.content).summary,
        behind=draft and is_behind(draft, subject.active),
    )


def selected_names(request: HttpRequest, subject: Subject) -> list[str]:
    """Those that were ticked, or all that match the filters. A form that is sent back carries its own."""
    if "step" in request.POST:
        return request.POST.get("names", "").splitlines()
    if "all" in request.POST:
        return [beam.name for beam in _matching(subject, request.POST)]
    return request.POST.getlist("ticked") or request.GET.getlist("name")


def _matching(subject: Subject, filters: Mapping[str, object]) -> list[Beam]:
    text = str(filters.get("q", "")).strip().lower()
    pattern = (text if "*" in text else f"*{text}*").replace("[", "[[]")
    return [
        beam
        for beam in subject.content.in_order()
        if (fnmatchcase(beam.name.lower(), pattern) or text in map(str.lower, beam.elements))
        and filters.get("kind") in (None, "", beam.kind)
        and filters.get("band") in (None, "", band_name(beam.low_hz, beam.high_hz))
    ]
