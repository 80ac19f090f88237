"""The admin pages for time corrections."""

import math
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.html import format_html, format_html_join

from portal.stations.models import Station, TimeCorrectionTable
from portal.stations.time_corrections import read_time_corrections, store_time_corrections
from processing.errors import ArraywatchError
from processing.formats.limits import UPLOAD_BYTES


class ImportForm(forms.Form):
    array = forms.ModelChoiceField(Station.objects.filter(kind=Station.Kind.ARRAY))
    file = forms.FileField(label="CSV or .xlsx file")


@admin.register(TimeCorrectionTable)
class TimeCorrectionTableAdmin(admin.ModelAdmin):
    list_display = ["station", "learnt", "source", "active"]
    list_editable = ["active"]
    readonly_fields = ["station", "learnt", "source", "directions"]
    fields = ["active", *readonly_fields]

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        form = ImportForm(request.POST, request.FILES) if request.method == "POST" else ImportForm()
        if form.is_valid():
            station, file, notes = form.cleaned_data["array"], form.cleaned_data["file"], list[str]()
            try:
                UPLOAD_BYTES.check(file.size, file.name)
                nodes = read_time_corrections(file.read(), file.name, station, notes)
            except ArraywatchError as error:
                form.add_error("file", forms.ValidationError(str(error).splitlines()))
            else:
                messages.success(request, store_time_corrections(nodes, file.name, station))
                for note in notes:
                    messages.warning(request, note)
                return redirect("admin:stations_timecorrectiontable_changelist")
        context = {"title": "Import time corrections", "form": form, "opts": self.opts}
        return render(request, "stations/import_time_corrections.html", self.admin_site.each_context(request) | context)

    def directions(self, row: TimeCorrectionTable) -> str:
        titles = ["Back-azimuth (°)", "Slowness (s/km)", "Elements", "Rms (s)", "Earliest (s)", "Latest (s)"]
        headings = format_html_join("", "<th>{}</th>", ([title] for title in titles))
        rows = format_html_join("", f"<tr>{'<td>{}</td>' * len(titles)}</tr>", map(_cells, row.nodes))
        return format_html('<div style="overflow-x: auto"><table><tr>{}</tr>{}</table></div>', headings, rows)


def _cells(node: dict[str, Any]) -> list[object]:
    delays = sorted((delay_s, code) for code, delay_s in node["delays_s"])
    rms_s = math.hypot(*(delay_s for delay_s, _ in delays)) / math.sqrt(len(delays))
    ends = [f"{delay_s:+.2f} at {code}" for delay_s, code in (delays[0], delays[-1])]
    return [f"{node['backazimuth_deg']:.1f}", f"{node['slowness_s_per_km']:.4f}", len(delays), f"{rms_s:.2f}", *ends]
