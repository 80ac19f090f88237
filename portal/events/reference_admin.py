"""The admin pages for magnitude scales, reference origins and corrections."""

from functools import partial
from typing import Any

from django.contrib import admin
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html, format_html_join

from portal.events.models import Event, MagnitudeRegion, Origin, PathCorrection, SlownessCorrection, TravelTimeGrid
from portal.events.origins import choose_preferred_origin, lock_events
from portal.events.signals import announce_edit

_FORMULA = (
    "ML = log A + a log R + b R + c, where A is the Wood-Anderson amplitude in nm at a gain of 1, and R the "
    "hypocentral distance in km. Norway's values are filled in, and apply outside all regions. "
    "The next <code>arraywatch process</code> applies a change."
)


@admin.register(MagnitudeRegion)
class MagnitudeRegionAdmin(admin.ModelAdmin):
    list_display = ["name", "active", "component", "spreading", "attenuation_per_km", "constant"]
    fieldsets = [
        (None, {"fields": ["name", "active"]}),
        ("Region", {"fields": [("south", "north"), ("west", "east")]}),
        (
            "ML scale",
            {
                "fields": ["component", "spreading", "attenuation_per_km", "constant", "farthest_km"],
                "description": _FORMULA,
            },
        ),
    ]
    save_as = True


class _NotTypedIn(admin.ModelAdmin):
    """For rows that come from a file or from `process`."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False


@admin.register(Origin)
class ReferenceOriginAdmin(_NotTypedIn):
    """Only the imported origins, which can be marked as ground truth or removed."""

    list_display = ["time", "region", "latitude", "longitude", "depth_km", "agency", "source", "ground_truth"]
    list_filter = ["ground_truth", "agency"]
    search_fields = ["source", "source_event", "region"]
    readonly_fields = ["time", "region", "latitude", "longitude", "depth_km", "agency", "source", "source_event"]
    fields = ["ground_truth", *readonly_fields]
    ordering = ["-time"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Origin]:
        return super().get_queryset(request).filter(status=Origin.Status.REFERENCE, secondary=False)

    def save_model(self, request: HttpRequest, obj: Origin, form: Any, change: bool) -> None:
        lock_events()
        obj.save(update_fields=["ground_truth"])
        choose_preferred_origin(obj.event)
        transaction.on_commit(partial(announce_edit, [obj.time]))

    def delete_model(self, request: HttpRequest, obj: Origin) -> None:
        self.delete_queryset(request, Origin.objects.filter(pk=obj.pk))

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Origin]) -> None:
        with transaction.atomic():
            lock_events()
            origins = list(queryset)
            transaction.on_commit(partial(announce_edit, [origin.time for origin in origins]))
            for origin in origins:
                origin.listed_beside().delete()
                origin.delete()
                choose_preferred_origin(Event.objects.get(pk=origin.event_id))


@admin.register(SlownessCorrection)
class SlownessCorrectionAdmin(_NotTypedIn):
    list_display = ["station", "active", "source"]
    list_editable = ["active"]
    readonly_fields = ["station", "source", "default_vector", "bins"]
    fields = ["active", *readonly_fields]

    def default_vector(self, row: SlownessCorrection) -> str:
        return f"{row.table['east_s_per_deg']:g} s/deg east, {row.table['north_s_per_deg']:g} s/deg north"

    def bins(self, row: SlownessCorrection) -> str:
        cells = "<tr><td>{low_s_per_deg} to {high_s_per_deg}</td><td>{low_deg} to {high_deg}</td>"
        cells += "<td>{slowness_s_per_deg}</td><td>{backazimuth_deg}</td></tr>"
        titles = ["Measured slowness (s/deg)", "Measured back-azimuth (°)", "Less (s/deg)", "Less (°)"]
        headings = format_html_join("", "<th>{}</th>", ([title] for title in titles))
        return format_html("<table><tr>{}</tr>{}</table>", headings, format_html_join("", cells, row.table["bins"]))


@admin.register(TravelTimeGrid)
class TravelTimeGridAdmin(_NotTypedIn):
    list_display = ["station", "phase", "active", "earth_model", "source"]
    list_editable = ["active"]
    readonly_fields = ["station", "phase", "earth_model", "source", "extent"]
    fields = ["active", *readonly_fields]

    def get_queryset(self, request: HttpRequest) -> QuerySet[TravelTimeGrid]:
        return super().get_queryset(request).defer("nodes")

    def extent(self, row: TravelTimeGrid) -> str:
        latitudes, longitudes, times = (f"{min(one):g} to {max(one):g}" for one in zip(*row.nodes, strict=True))
        return f"{len(row.nodes):,} positions, at latitudes {latitudes} and longitudes {longitudes}, with {times} s"


@admin.register(PathCorrection)
class PathCorrectionAdmin(_NotTypedIn):
    readonly_fields = ["station", "phase", "latitude", "longitude", "radius_km", "correction_s", "spread_s", "events"]
    list_display = [*readonly_fields, "active"]
    list_editable = ["active"]
    list_filter = ["station", "phase"]
    fields = ["active", *readonly_fields]
