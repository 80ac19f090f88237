"""The record of issued bulletins."""

from django.db import models


class Bulletin(models.Model):
    """A day that has been processed. Its events are those whose origin time lies in it."""

    day = models.DateField(unique=True)
    final = models.BooleanField(default=False, db_index=True)
    issued = models.DateTimeField(null=True, blank=True, help_text="When it first came out, after the day's end.")
    revised = models.DateTimeField(null=True, blank=True, help_text="When its text last changed.")
    revision = models.PositiveIntegerField(default=0)
    digest = models.CharField(max_length=64, blank=True, editable=False)

    class Meta:
        ordering = ["day"]

    def __str__(self) -> str:
        return f"Bulletin of {self.day}"
