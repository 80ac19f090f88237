"""The user's Earth models, and which model each region is located with."""

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from portal.events.models.boxes import NamedBox, blamed_on
from processing.earth import regions
from processing.earth.models import BUILT_IN_MODELS, EarthModel, custom_model, earth_model, parse_levels


class CustomEarthModel(models.Model):
    name = models.CharField(max_length=32, unique=True)
    levels = models.TextField(
        help_text="One line for each level: depth in km, P velocity and S velocity in km/s. Velocities are linear "
        "between levels, and a repeated depth is a jump. ak135 takes over below the last level."
    )
    lg_km_s = models.FloatField("Lg group velocity (km/s)", default=3.55)
    rg_km_s = models.FloatField("Rg group velocity (km/s)", default=3.0)

    class Meta:
        ordering = ["name"]
        verbose_name = "custom Earth model"

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if self.name.lower() in map(str.lower, BUILT_IN_MODELS):
            raise ValidationError({"name": "A built-in model has this name. Choose another."})
        if self.levels and None not in (self.lg_km_s, self.rg_km_s):
            with blamed_on("levels"):
                self.as_model()

    def as_model(self) -> EarthModel:
        return custom_model(self.name, parse_levels(self.name, self.levels), lg_km_s=self.lg_km_s, rg_km_s=self.rg_km_s)


class ModelRegion(NamedBox):
    """Where regions overlap, the smallest applies."""

    built_in_model = models.CharField(max_length=16, blank=True, choices=[(name, name) for name in BUILT_IN_MODELS])
    custom_model = models.ForeignKey(CustomEarthModel, models.PROTECT, null=True, blank=True)
    depth_km = models.FloatField(
        default=10.0,
        validators=[MinValueValidator(0.0), MaxValueValidator(700.0)],
        help_text="The depth that is assumed unless the readings resolve it.",
    )

    def clean(self) -> None:
        super().clean()
        if bool(self.built_in_model) == bool(self.custom_model):
            raise ValidationError("Choose either a built-in model or a custom one.")

    def as_region(self) -> regions.ModelRegion:
        model = self.custom_model.as_model() if self.custom_model else earth_model(self.built_in_model)
        return regions.ModelRegion(box=self.box, model=model, depth_km=self.depth_km)
