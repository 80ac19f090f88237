"""The job ledger in the admin."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from portal.jobs.models import Job


@admin.register(Job)
class JobAdmin(admin.ModelAdmin):
    """Deleting a job makes `process` run its window again."""

    list_display = ["kind", "subject", "start", "state", "attempts", "finished", "error"]
    list_filter = ["state", "kind", "subject"]
    ordering = ["-start"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
