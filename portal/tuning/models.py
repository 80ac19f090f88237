"""Trials. They are not jobs of the ledger, so that no bulletin waits for one and no alert tells of one."""

from typing import Self

from django.db import models

from portal.stations.models import BeamDraft, BeamTableVersion


class TrialQuerySet(models.QuerySet["Trial"]):
    def unfinished(self) -> Self:
        return self.filter(state__in=[Trial.State.WAITING, Trial.State.RUNNING])


class Trial(models.Model):
    """A draft and the active table, as both stood at one moment, run over the same span.

    It goes a step at a time, and any process may take the next. Between two steps it is waiting.
    """

    class State(models.TextChoices):
        WAITING = "waiting"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        STOPPED = "stopped"

    draft = models.ForeignKey(BeamDraft, models.CASCADE, related_name="trials")
    draft_revision = models.PositiveIntegerField()
    beams = models.JSONField()
    parameters = models.JSONField()
    active = models.ForeignKey(BeamTableVersion, models.CASCADE, related_name="+")
    start = models.DateTimeField()
    end = models.DateTimeField()
    author = models.CharField(max_length=150)
    created = models.DateTimeField(auto_now_add=True)
    plan = models.JSONField(help_text="[stage, start of its hour in POSIX seconds] of each step.")
    steps_done = models.PositiveIntegerField(default=0)
    state = models.CharField(max_length=8, choices=State, default=State.WAITING, db_index=True)
    claim = models.UUIDField(null=True, blank=True, help_text="Only the worker with this token may store a step.")
    attempts = models.PositiveIntegerField(default=0, help_text="At the present step.")
    worker = models.CharField(max_length=100, blank=True)
    heartbeat = models.DateTimeField(null=True, blank=True)
    error = models.TextField(blank=True)
    notes = models.JSONField(default=list, blank=True)
    result = models.JSONField(null=True, blank=True, help_text="See portal.tuning.comparing.")

    objects = TrialQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Trial from {self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M} UTC"

    @property
    def unfinished(self) -> bool:
        return self.state in (self.State.WAITING, self.State.RUNNING)


class TrialStep(models.Model):
    """What each table gave in one hour. It is deleted when its trial ends."""

    trial = models.ForeignKey(Trial, models.CASCADE, related_name="steps")
    stage = models.CharField(max_length=16)
    start_s = models.BigIntegerField()
    found = models.JSONField(help_text='Lists under "active" and "draft".')

    class Meta:
        constraints = [models.UniqueConstraint(fields=["trial", "stage", "start_s"], name="one_step_per_hour")]

    def __str__(self) -> str:
        return f"{self.stage} from {self.start_s}"
