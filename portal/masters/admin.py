"""The admin page for masters. Their waveforms come from the archive, so none is typed in."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html_join

from portal.events.master_editing import change_master, check_master, delete_master
from portal.events.models.events import EVENT_TYPES
from portal.masters.describing import summary_lines
from portal.masters.models import EDITABLE_FIELDS, Master
from processing.errors import ParameterError


class _MasterForm(forms.ModelForm):
    event_type = forms.ChoiceField(choices=[("", "unknown"), *((name, name) for name in EVENT_TYPES)], required=False)

    def clean(self) -> None:
        if not self.errors:
            try:
                check_master(Master(name=self.instance.name, time=self.instance.time, **self.cleaned_data))
            except ParameterError as error:
                raise forms.ValidationError(str(error)) from None


@admin.register(Master)
class MasterAdmin(admin.ModelAdmin):
    form = _MasterForm
    list_display = ["name", "active", "time", "latitude", "longitude", "magnitude", "event_type"]
    list_filter = ["active"]
    search_fields = ["name"]
    readonly_fields = ["name", "time", "waveforms", "author", "created"]
    actions = ["activate", "deactivate"]
    fieldsets = [
        (
            None,
            {
                "fields": ["name", "time", *EDITABLE_FIELDS],
                "description": "Its events follow with the schedule, or the next <code>arraywatch process</code>.",
            },
        ),
        ("As it was cut", {"fields": ["waveforms", "author", "created"]}),
    ]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def view_on_site(self, master: Master) -> str:
        return reverse("master", args=[master.pk])

    def waveforms(self, master: Master) -> str:
        return format_html_join("", "{}<br>", ([line.strip()] for line in list(summary_lines(master))[1:]))

    def save_model(self, request: HttpRequest, master: Master, form: Any, change: bool) -> None:
        change_master(Master.objects.get(pk=master.pk), {name: getattr(master, name) for name in form.changed_data})

    def get_deleted_objects(self, masters: Any, request: HttpRequest) -> Any:
        """Django would list every match, of which there may be millions."""
        lines = [f"{one}, with its waveforms and the repeats that no analyst has decided on" for one in masters]
        return lines, {"masters": len(lines)}, set(), []

    def delete_model(self, request: HttpRequest, master: Master) -> None:
        delete_master(master)

    def delete_queryset(self, request: HttpRequest, masters: QuerySet[Master]) -> None:
        for master in masters:
            delete_master(master)

    @admin.action(description="Activate the selected masters", permissions=["change"])
    def activate(self, request: HttpRequest, masters: QuerySet[Master]) -> None:
        for master in masters:
            change_master(master, {"active": True})

    @admin.action(description="Deactivate the selected masters", permissions=["change"])
    def deactivate(self, request: HttpRequest, masters: QuerySet[Master]) -> None:
        for master in masters:
            change_master(master, {"active": False})
