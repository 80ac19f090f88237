"""Screening rules."""

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from portal.events.models.boxes import NamedBox, blamed_on
from processing.association import screening


class ScreeningRule(NamedBox):
    """An event in the region that breaks the rule is kept, with grade C."""

    required = models.TextField(
        "required phases",
        blank=True,
        help_text="An event needs all the phases of any one line, such as: SPITS Pn, ARCES Pn. "
        "P stands for Pn and Pg, and S for Sn, Sg and Lg.",
    )
    velocities = models.TextField(
        "apparent velocities", blank=True, help_text="One range in km/s to a line, such as: ARCES Pn 8-12."
    )
    max_azimuth_difference_deg = models.FloatField(
        "largest P-S azimuth difference (degrees)",
        null=True,
        blank=True,
        validators=[MinValueValidator(0.0), MaxValueValidator(180.0)],
        help_text="For an event that only one array saw.",
    )

    def clean(self) -> None:
        super().clean()
        with blamed_on("required"):
            screening.parse_required(self.required)
        with blamed_on("velocities"):
            screening.parse_velocities(self.velocities)

    def as_rule(self) -> screening.ScreeningRule:
        return screening.ScreeningRule(
            name=self.name,
            box=self.box,
            required=screening.parse_required(self.required),
            velocities=screening.parse_velocities(self.velocities),
            max_azimuth_difference_deg=self.max_azimuth_difference_deg,
        )
