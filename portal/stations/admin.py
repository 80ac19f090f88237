"""Stations and channels in the admin. Beam tables have their pages in portal.tuning."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from portal.spelling import moment
from portal.stations import correction_admin  # noqa: F401  # Registers its own pages.
from portal.stations.models import Channel, Element, Station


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
    list_display = ["__str__", "starts", "ends", "azimuth_deg", "dip_deg", "sampling_rate_hz", "sensitivity", "unit"]
    list_filter = ["element__station"]
    list_select_related = ["element"]
    search_fields = ["element__code", "code"]
    ordering = ["element__code", "location", "code", "start"]

    @admin.display(description="start (UTC)", ordering="start")
    def starts(self, channel: Channel) -> str | None:
        return moment(channel.start) if channel.start else None

    @admin.display(description="end (UTC)", ordering="end")
    def ends(self, channel: Channel) -> str | None:
        return moment(channel.end) if channel.end else None
