"""The job ledger."""

from django.db import models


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

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "subject", "start"], name="one_job_per_window")]

    def __str__(self) -> str:
        return " ".join(filter(None, [self.kind, self.subject, f"from {self.start:%Y-%m-%d %H:%M} UTC"]))
