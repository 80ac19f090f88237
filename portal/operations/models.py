"""Alerts."""

from django.db import models
from django.utils import timezone

from portal.events.models import Event
from portal.stations.models import Station


class Alert(models.Model):
    """Something that an operator was told, or would have been if mail or a webhook were set up."""

    class Kind(models.TextChoices):
        STATION_SILENT = "station_silent"
        STATION_BACK = "station_back"
        EVENT_AT_SITE = "event_at_site"

    kind = models.CharField(max_length=16, choices=Kind)
    text = models.TextField()
    station = models.ForeignKey(Station, models.SET_NULL, null=True, blank=True, related_name="alerts")
    event = models.OneToOneField(Event, models.SET_NULL, null=True, blank=True, related_name="alert")
    site = models.CharField(max_length=60, blank=True)
    origin_time = models.DateTimeField(null=True, blank=True)
    raised = models.DateTimeField(default=timezone.now, db_index=True)
    mailed = models.DateTimeField(null=True, blank=True)
    posted = models.DateTimeField(null=True, blank=True)
    tried = models.DateTimeField(null=True, blank=True)
    error = models.CharField(max_length=200, blank=True)

    def __str__(self) -> str:
        return self.text
