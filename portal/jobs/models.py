"""The job ledger."""

from datetime import datetime
from typing import Self

from django.db import models

from portal.jobs.windows import Window


class JobQuerySet(models.QuerySet["Job"]):
    def touching(self, start: datetime | None, end: datetime | None) -> Self:
        found = self.filter(end__gt=start) if start else self
        return found.filter(start__lt=end) if end else found

    def unfinished(self) -> Self:
        return self.exclude(state=Job.State.DONE)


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
    started = models.DateTimeField(null=True, blank=True)
    finished = models.DateTimeField(null=True, blank=True)
    error = models.TextField(blank=True)
    notes = models.JSONField(default=list, blank=True)

    objects = JobQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "subject", "start"], name="one_job_per_window")]

    def __str__(self) -> str:
        return " ".join(filter(None, [self.kind, self.subject, f"from {self.start:%Y-%m-%d %H:%M} UTC"]))

    @property
    def window(self) -> Window:
        return Window(round(self.start.timestamp()), round(self.end.timestamp()))
