"""The job ledger."""

from datetime import datetime, timedelta
from typing import Any, Self

from django.db import models
from django.utils import timezone

from portal.jobs.windows import Window


class SpanQuerySet(models.QuerySet[Any]):
    def touching(self, start: datetime | None, end: datetime | None) -> Self:
        found = self.filter(end__gt=start) if start else self
        return found.filter(start__lt=end) if end else found


class JobQuerySet(SpanQuerySet):
    def touching(self, start: datetime | None, end: datetime | None) -> Self:
        """No window is longer than a day, which lets the database use its index."""
        found = super().touching(start, end)
        return found.filter(start__gte=start - timedelta(days=1)) if start and start.year > 1 else found

    def windows(self) -> set[Window]:
        return {
            Window(round(start.timestamp()), round(end.timestamp())) for start, end in self.values_list("start", "end")
        }

    def unfinished(self) -> Self:
        return self.filter(state__in=[Job.State.DUE, Job.State.RUNNING, Job.State.FAILED])

    def queued(self) -> Self:
        """Those that will end by themselves, one way or the other."""
        return self.filter(state__in=[Job.State.DUE, Job.State.RUNNING])


class Job(models.Model):
    """One kind of work, on one subject, over one UTC-aligned window.

    The subject is a station's code, or empty for work on the whole network.
    """

    class State(models.TextChoices):
        DUE = "due"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    kind = models.CharField(max_length=32)
    subject = models.CharField(max_length=32, blank=True)
    start = models.DateTimeField()
    end = models.DateTimeField()
    fingerprint = models.CharField(max_length=64, help_text="A digest of the inputs. When it changes, the job is due.")
    state = models.CharField(max_length=8, choices=State, default=State.DUE, db_index=True)
    claim = models.UUIDField(null=True, blank=True, help_text="Only the worker with this token may store results.")
    attempts = models.PositiveIntegerField(default=0)
    worker = models.CharField(max_length=100, blank=True, help_text="The host and process that claimed it last.")
    started = models.DateTimeField(null=True, blank=True)
    heartbeat = models.DateTimeField(null=True, blank=True, help_text="When its worker last showed that it lives.")
    finished = models.DateTimeField(null=True, blank=True)
    error = models.TextField(blank=True)
    notes = models.JSONField(default=list, blank=True)
    memo = models.JSONField(null=True, blank=True, help_text="What its last run has done that the next need not.")

    objects = JobQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "subject", "start"], name="one_job_per_window")]
        indexes = [models.Index(fields=["start"]), models.Index(fields=["kind", "start"])]

    def __str__(self) -> str:
        return " ".join(filter(None, [self.kind, self.subject, f"from {self.start:%Y-%m-%d %H:%M} UTC"]))

    @property
    def window(self) -> Window:
        return Window(round(self.start.timestamp()), round(self.end.timestamp()))


class Change(models.Model):
    """A span whose inputs have changed, and that has not been through all stages since.

    It waits while `stage` is empty. Otherwise it is under way, and the jobs of that stage have been planned for it.
    """

    ADMITTED = "admitted"  # Under way, but before the first stage.

    start = models.DateTimeField()
    end = models.DateTimeField()
    noted = models.DateTimeField(default=timezone.now)
    stage = models.CharField(max_length=32, blank=True)
    error = models.TextField(blank=True, help_text="Why its next stage could not be planned.")

    objects = SpanQuerySet.as_manager()

    def __str__(self) -> str:
        return f"{self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M} UTC"


class Lease(models.Model):
    """The right to do something that only one process should do at a time, and when it was last done."""

    name = models.CharField(max_length=32, unique=True)
    holder = models.UUIDField(null=True, blank=True)
    worker = models.CharField(max_length=100, blank=True)
    heartbeat = models.DateTimeField(null=True, blank=True)
    completed = models.DateTimeField(null=True, blank=True)
    error = models.TextField(blank=True, help_text="Why the last try failed.")

    def __str__(self) -> str:
        return self.name
