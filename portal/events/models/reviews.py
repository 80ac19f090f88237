"""The record of what analysts have done, and of the events that have gone."""

from django.db import models
from django.utils import timezone


class Review(models.Model):
    """One save by an analyst. `before` holds what is needed to undo it: see portal.events.review.snapshots."""

    class Action(models.TextChoices):
        ACCEPT = "accept", "accepted"
        REJECT = "reject", "rejected"
        CREATE = "create", "made from detections"
        MERGE = "merge", "merged"
        SPLIT = "split", "split"

    action = models.CharField(max_length=16, choices=Action)
    author = models.CharField(max_length=150)
    created = models.DateTimeField(default=timezone.now)
    summary = models.TextField(blank=True, help_text="What changed, in words.")
    comment = models.TextField(blank=True)
    before = models.JSONField(default=dict)
    undone = models.DateTimeField(null=True, blank=True)
    undone_by = models.CharField(max_length=150, blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.get_action_display()} by {self.author}"


class ReviewedEvent(models.Model):
    """An event that a review changed. It is named by its id alone, since the record outlives it."""

    review = models.ForeignKey(Review, models.CASCADE, related_name="events")
    event_id = models.BigIntegerField(db_index=True)

    def __str__(self) -> str:
        return f"Event {self.event_id}, {self.review}"


class RetiredEvent(models.Model):
    """The id of an event that was merged into another, or withdrawn. People cite these ids."""

    id = models.BigIntegerField(primary_key=True)
    merged_into_id = models.BigIntegerField(
        null=True, blank=True, db_index=True, help_text="That event may have gone in its turn."
    )
    retired = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return f"Former event {self.pk}"
