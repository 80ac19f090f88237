"""Tokens, by which programs act for a user."""

from django.conf import settings
from django.db import models


class Token(models.Model):
    """Only a digest of the key is kept, so a copy of the database opens nothing. Delete the row to revoke it."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=60, blank=True, help_text="What it is for.")
    beginning = models.CharField(max_length=8, editable=False)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["created", "id"]

    def __str__(self) -> str:
        return f"{self.beginning}… of {self.user}"
