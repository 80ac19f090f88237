"""The pages of dispersion: all paths at one period, and one path."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from portal.accounts.rates import heavy
from portal.accounts.roles import Role, role_required
from portal.pages.errors import bad_parameter
from portal.pages.lists import requested_page
from portal.reporting import Reporter
from portal.structure import map_figures, path_figures
from portal.structure.ends import find_pair
from portal.structure.findings import discrepancy_words, left_out_words, model_words
from portal.structure.models import CurvePoint, Path, PhaseMap
from portal.structure.objects import whole_path_object
from processing.errors import ArraywatchError
from processing.structure.mapping import LEAST_PATHS
from processing.structure.parameters import WAVES

_USUAL_PERIOD_S = 25.0


@require_safe
def dispersion_page(request: HttpRequest) -> HttpResponse:
    if (wave := request.GET.get("wave") or WAVES[0]) not in WAVES:
        return bad_parameter(request, "wave", f"Use {' or '.join(WAVES)}.")
    of_wave = CurvePoint.objects.filter(wave=wave)
    periods_s = sorted(of_wave.values_list("period_s", flat=True).distinct())
    try:
        wanted_s = float(request.GET.get("period_s") or _USUAL_PERIOD_S)
    except ValueError:
        return bad_parameter(request, "period_s", "Give a period in seconds, such as 25.")
    period_s = min(periods_s, key=lambda one: abs(one - wanted_s), default=None)
    paths = Path.objects.in_brief().order_by("first__code", "second__code", "pk")
    context: dict[str, object] = {
        "page": requested_page(request, paths),
        "wave": wave,
        "wave_choices": [(one, one.title()) for one in WAVES],
        "period": f"{period_s or 0:g}",
        "period_choices": [(f"{one:g}", f"{one:g} s") for one in periods_s],
        "least_paths": LEAST_PATHS,
    }
    if points := list(of_wave.filter(period_s=period_s or 0).with_paths().in_order()):
        found = PhaseMap.objects.filter(wave=wave, period_s=points[0].period_s).first()
        context |= {
            "found": found,
            "map": map_figures.velocity_map(points, found),
            "azimuths": map_figures.azimuth_figure(points, found.summary["anisotropy"] if found else None),
        }
    return render(request, "structure/dispersion.html", context)


@require_safe
def path_page(request: HttpRequest, path_id: int) -> HttpResponse:
    row = get_object_or_404(Path.objects.with_ends(), pk=min(path_id, 2**63 - 1))
    path = whole_path_object(row)
    waves = [
        own
        | {"name": wave.title(), "left_out": left_out_words(own), "words": own["model"] and model_words(own["model"])}
        for wave in WAVES
        for own in [path[wave]]
    ]
    context = {
        "path": row,
        "waves": waves,
        "curves": path_figures.curve_figure(path),
        "models": path_figures.model_figure(path),
        "discrepancy": path_figures.discrepancy_figure(path),
        "discrepancy_words": path["discrepancy"] and discrepancy_words(path["discrepancy"]),
    }
    return render(request, "structure/path.html", context)


@require_POST
@role_required(Role.ANALYST)
@heavy
def measure(request: HttpRequest) -> HttpResponse:
    from portal.structure.measuring import measure_path  # Loads the signal processing.

    try:
        pair = find_pair(*(request.POST.get(end, "").strip() for end in ("first", "second")))
        path = measure_path(pair, Reporter(), limited=True)
    except ArraywatchError as error:
        messages.error(request, str(error))
        return redirect("dispersion")
    return redirect("path", path.pk)
