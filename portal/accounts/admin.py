"""Tokens in the admin, where they can be seen and revoked."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from portal.accounts.models import Token


@admin.register(Token)
class TokenAdmin(admin.ModelAdmin):
    list_display = ["beginning", "user", "name", "created"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
