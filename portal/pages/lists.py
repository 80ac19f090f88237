"""Filtered, paged tables."""

from typing import Any

from django.core.paginator import Page, Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django_filters import FilterSet

from portal.stations.models import Station

ROWS_PER_PAGE = 100


def requested_page(request: HttpRequest, rows: Any, per_page: int = ROWS_PER_PAGE) -> Page[Any]:
    return Paginator(rows, per_page).get_page(request.GET.get("page"))


def render_list(request: HttpRequest, template_name: str, filters: FilterSet, **context: Any) -> HttpResponse:
    """A bad filter gives the page with its message and no rows, so that the user can mend it in place."""
    valid = filters.is_valid()
    context |= {
        "form": filters.form,
        "page": requested_page(request, filters.qs) if valid else None,
        "station_codes": Station.objects.values_list("code", flat=True),
    }
    return render(request, template_name, context, status=200 if valid else 400)
