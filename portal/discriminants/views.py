"""The page of the population of events, and the figures of one event."""

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from portal.accounts.rates import costly
from portal.discriminants.models import StationDiscriminants
from portal.discriminants.population import MOST_EVENTS, population
from portal.pages.errors import bad_parameter
from portal.pages.searching import ANY_GRADE, Search
from processing.source.discriminants.values import QUANTITIES

# The pairs of Öberg et al. (2004), figures 6.4.2 to 6.4.5.
_PAIRS = (
    ("spectral_misfit", "cepstral_peak"),
    ("spectral_misfit", "p_s_ratio"),
    ("spectral_misfit", "third_moment_hz"),
    ("complexity_s1", "complexity_s2"),
)


@require_safe
@costly
def population_page(request: HttpRequest) -> HttpResponse:
    """The filters are those of the event list. Events that only a reference bulletin has are among the best typed."""
    x, y = (request.GET.get(name) or usual for name, usual in zip("xy", _PAIRS[0], strict=True))
    for name, value in ("x", x), ("y", y):
        if value not in QUANTITIES:
            return bad_parameter(request, name, f"{value!r} is no discriminant. Use one of {', '.join(QUANTITIES)}.")
    search = Search.of(request.GET, grade=ANY_GRADE)
    context = search.context() | {
        "x": x,
        "y": y,
        "choices": [(name, quantity.label) for name, quantity in QUANTITIES.items()],
        "labels": (QUANTITIES[x].title, QUANTITIES[y].title),
        "pairs": [(one, other, f"{QUANTITIES[other].label} vs. {QUANTITIES[one].label}") for one, other in _PAIRS],
        "most": MOST_EVENTS,
    }
    if search.valid:
        # A station measures a reference event that has no arrivals too, which the event list's filter would drop.
        events = Search.of(request.GET, grade=ANY_GRADE, station="").events.undoubted()
        context["population"] = population(events, x, y, search.filters.form.cleaned_data["station"])
    return render(request, "discriminants/population.html", context, status=200 if search.valid else 400)


@require_safe
@costly
def event_spectrogram(request: HttpRequest, event_id: int, code: str) -> HttpResponse:
    """The event page fetches its figures by itself, so that it never waits for the archive."""
    from portal.discriminants.figures import record_figure  # Loads the signal processing.

    return JsonResponse(record_figure(_row(event_id, code)))


@require_safe
@costly
def event_spectra(request: HttpRequest, event_id: int, code: str) -> HttpResponse:
    from portal.discriminants.figures import spectra_figure  # Loads the signal processing.

    return JsonResponse(spectra_figure(_row(event_id, code)))


def _row(event_id: int, code: str) -> StationDiscriminants:
    rows = StationDiscriminants.objects.filter(summary__event__id=event_id, station__code=code)
    if event_id >= 2**63 or (row := rows.select_related("station").first()) is None:
        raise Http404
    return row
