"""What was read from the waveforms in an event box, and what analysts have said of LR arrivals."""

from typing import Self

from django.db import models

from portal.detections.models import Detection
from portal.events.models import Event, Review
from portal.stations.models import Station


class Passage(models.Model):
    """One event box at one array. Each result is kept until its digest changes, and for good once its samples expire.

    `search` is a `Search` and `amplitude` an `Amplitude`. `why_no_ms` is empty where the array gives one.
    """

    event = models.ForeignKey(Event, models.CASCADE, related_name="passages")
    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    search_digest = models.CharField(max_length=64, blank=True)
    search = models.JSONField(null=True, blank=True)
    amplitude_digest = models.CharField(max_length=64, blank=True)
    amplitude = models.JSONField(null=True, blank=True)
    why_no_amplitude = models.CharField(max_length=200, blank=True)
    why_no_ms = models.CharField(max_length=200, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["event", "station"], name="one_passage_per_box")]

    def __str__(self) -> str:
        return f"Event {self.event_id} at {self.station}"


class VerdictQuerySet(models.QuerySet["Verdict"]):
    def standing(self) -> Self:
        return self.filter(review__undone=None).order_by("pk")


class Verdict(models.Model):
    """An analyst kept a detection as an event's LR, or took it out. The last that has not been undone holds.

    It outlives the event and the detection, since an undo can bring both back.
    """

    review = models.ForeignKey(Review, models.CASCADE, related_name="+")
    event_id = models.BigIntegerField(db_index=True)
    detection = models.ForeignKey(Detection, models.DO_NOTHING, db_constraint=False, related_name="lr_verdicts")
    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    time = models.DateTimeField(db_index=True)
    kept = models.BooleanField()

    objects = VerdictQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Detection {self.detection_id} {'kept in' if self.kept else 'removed from'} event {self.event_id}"
