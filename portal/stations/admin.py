"""Stations and their beam tables in the admin."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from portal.stations.models import Beam, BeamTable, BeamTableVersion, Channel, Element, Station


class ElementInline(admin.TabularInline):
    model = Element
    extra = 0
    show_change_link = True


@admin.register(Station)
class StationAdmin(admin.ModelAdmin):
    list_display = ["code", "kind", "latitude", "longitude", "simulated"]
    list_filter = ["kind"]
    search_fields = ["code", "elements__code"]
    readonly_fields = ["latitude", "longitude", "elevation_m", "simulated"]
    inlines = [ElementInline]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # Stations come from `import_stations`.

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        from portal.stations.grouping import place_station

        super().save_related(request, form, formsets, change)
        place_station(form.instance)


@admin.register(Channel)
class ChannelAdmin(admin.ModelAdmin):
    list_display = ["__str__", "start", "end", "azimuth_deg", "dip_deg", "sampling_rate_hz", "sensitivity", "unit"]
    list_filter = ["element__station"]
    list_select_related = ["element"]
    search_fields = ["element__code", "code"]
    ordering = ["element__code", "location", "code", "start"]


@admin.register(BeamTable)
class BeamTableAdmin(admin.ModelAdmin):
    list_display = ["station", "designed", "beam_list"]
    fields = ["station", "beam_list", "designed", "parameters"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["station", "beam_list"] if obj else ["beam_list"]

    @admin.display(description="beams")
    def beam_list(self, table: BeamTable) -> str:
        if table.pk is None:
            return "none yet"
        address = reverse("admin:stations_beam_changelist")
        return format_html('<a href="{}?table__id__exact={}">{} beams</a>', address, table.pk, table.beams.count())


@admin.register(Beam)
class BeamAdmin(admin.ModelAdmin):
    """A table that a person has changed is theirs: it is no longer redesigned."""

    list_display = [
        "name", "table", "kind", "low_hz", "high_hz", "velocity_km_s", "backazimuth_deg", "threshold", "noise",
    ]  # fmt: skip
    list_editable = ["threshold", "noise"]
    list_filter = ["table", "kind", "low_hz", "noise"]
    list_select_related = ["table__station"]
    search_fields = ["name"]
    save_as = True

    def save_model(self, request: HttpRequest, obj: Beam, form: Any, change: bool) -> None:
        _keep_as_edited(BeamTable.objects.filter(beams=obj.pk) if change else BeamTable.objects.none())
        super().save_model(request, obj, form, change)
        _keep_as_edited(BeamTable.objects.filter(pk=obj.table_id))

    def delete_model(self, request: HttpRequest, obj: Beam) -> None:
        self.delete_queryset(request, Beam.objects.filter(pk=obj.pk))

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Beam]) -> None:
        _keep_as_edited(BeamTable.objects.filter(pk__in=list(queryset.values_list("table_id", flat=True))))
        super().delete_queryset(request, queryset)


def _keep_as_edited(tables: QuerySet[BeamTable]) -> None:
    tables.update(designed=False, design_fingerprint="")


@admin.register(BeamTableVersion)
class BeamTableVersionAdmin(admin.ModelAdmin):
    list_display = ["station", "number", "created"]
    list_filter = ["station"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
