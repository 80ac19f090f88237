"""What the rows that apply to a part of the Earth share."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from processing.earth.regions import Box
from processing.errors import ParameterError

LATITUDE_RANGE = [MinValueValidator(-90.0), MaxValueValidator(90.0)]
LONGITUDE_RANGE = [MinValueValidator(-180.0), MaxValueValidator(180.0)]


class NamedBox(models.Model):
    name = models.CharField(max_length=60, unique=True)
    active = models.BooleanField(default=True)
    south = models.FloatField(default=-90.0, validators=LATITUDE_RANGE)
    north = models.FloatField(default=90.0, validators=LATITUDE_RANGE)
    west = models.FloatField(default=-180.0, validators=LONGITUDE_RANGE)
    east = models.FloatField(
        default=180.0, validators=LONGITUDE_RANGE, help_text="Less than west for a region across the antimeridian."
    )

    class Meta:
        abstract = True
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def box(self) -> Box:
        return Box(south=self.south, north=self.north, west=self.west, east=self.east)

    def clean(self) -> None:
        if None not in (self.south, self.north) and self.south >= self.north:
            raise ValidationError({"north": "Give a latitude north of the southern edge."})


@contextmanager
def blamed_on(field: str) -> Iterator[None]:
    """Show an error of the science beside a form's field."""
    try:
        yield
    except ParameterError as error:
        raise ValidationError({field: str(error)}) from None
