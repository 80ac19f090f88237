"""Trained classifiers. What they say of an event is worked out when it is asked for, and never stored."""

from django.db import models
from django.utils import timezone


class TrainedClassifier(models.Model):
    """The id is its version, and the newest is in use. A row never changes."""

    coefficients = models.JSONField(help_text="See processing.source.source_type.classifier.Classifier.as_data.")
    validation = models.JSONField(help_text="The fields of processing.source.source_type.validation.Validation.")
    left_out = models.JSONField(help_text="The number of events of each type that was too rare to learn.")
    event_ids = models.JSONField(help_text="Of the events that it learnt from.")
    digest = models.CharField(max_length=64, help_text="Of the fields above.")
    author = models.CharField(max_length=150, blank=True)
    created = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Classifier {self.pk}"
