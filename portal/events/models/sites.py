"""Sites of interest."""

from django.core.validators import MinValueValidator
from django.db import models

from portal.events.models.boxes import LATITUDE_RANGE, LONGITUDE_RANGE


class Site(models.Model):
    """A place that an event near it is labelled with. It has no say in where the event is located."""

    class Kind(models.TextChoices):
        MINE = "mine"
        TEST_SITE = "test_site"
        OTHER = "other"

    name = models.CharField(max_length=60, unique=True)
    kind = models.CharField(max_length=16, choices=Kind, default=Kind.MINE)
    latitude = models.FloatField(validators=LATITUDE_RANGE)
    longitude = models.FloatField(validators=LONGITUDE_RANGE)
    radius_km = models.FloatField(
        default=10.0,
        validators=[MinValueValidator(0.0)],
        help_text="An event is near the site if it, or its error ellipse, comes within this distance.",
    )

    class Meta:
        ordering = ["name"]
        verbose_name = "site of interest"
        verbose_name_plural = "sites of interest"

    def __str__(self) -> str:
        return self.name
