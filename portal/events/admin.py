"""The admin pages for Earth models, screening rules and sites of interest. The next `process` applies a change."""

from typing import Any

from django.contrib import admin

from portal.events import reference_admin  # noqa: F401  # Registers its own pages.
from portal.events.models import CustomEarthModel, ModelRegion, ScreeningRule, Site

_BOX: Any = ("Region", {"fields": [("south", "north"), ("west", "east")]})
_NAME: Any = (
    None,
    {"fields": ["name", "active"], "description": "The next <code>arraywatch process</code> applies this."},
)


@admin.register(CustomEarthModel)
class CustomEarthModelAdmin(admin.ModelAdmin):
    list_display = ["name", "lg_km_s", "rg_km_s"]


@admin.register(ModelRegion)
class ModelRegionAdmin(admin.ModelAdmin):
    list_display = ["name", "active", "built_in_model", "custom_model", "depth_km", "south", "north", "west", "east"]
    fieldsets = [_NAME, _BOX, ("Earth model", {"fields": ["built_in_model", "custom_model", "depth_km"]})]
    save_as = True


@admin.register(ScreeningRule)
class ScreeningRuleAdmin(admin.ModelAdmin):
    list_display = ["name", "active", "south", "north", "west", "east"]
    fieldsets = [_NAME, _BOX, ("Rule", {"fields": ["required", "velocities", "max_azimuth_difference_deg"]})]
    save_as = True


@admin.register(Site)
class SiteAdmin(admin.ModelAdmin):
    list_display = ["name", "kind", "latitude", "longitude", "radius_km"]
    list_filter = ["kind"]
    search_fields = ["name"]
