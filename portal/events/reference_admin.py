"""The admin pages for magnitude scales, reference origins and corrections."""

from django.contrib import admin

from portal.events.models import MagnitudeRegion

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
