"""Beam tables, and the versions of them that made results."""

from django.core.exceptions import ValidationError
from django.db import models

from portal.stations.models.network import Station
from processing.detection import beams
from processing.errors import ArraywatchError

_COPIED = ("name", "kind", "low_hz", "high_hz", "order", "velocity_km_s", "backazimuth_deg", "threshold", "noise")


class BeamTable(models.Model):
    """A station's beams and detector parameters, as they can be edited."""

    station = models.OneToOneField(Station, models.CASCADE, related_name="beam_table")
    designed = models.BooleanField(
        default=True,
        help_text="The beams follow the geometry and the sampling rate by themselves. Editing a beam turns this off; "
        "turning it on again replaces all beams at the next processing.",
    )
    design_fingerprint = models.CharField(max_length=64, blank=True, editable=False)
    parameters = models.JSONField(
        default=dict, blank=True, help_text='Departures from the defaults, such as {"sta_lta": {"lta_s": 60}}.'
    )

    def __str__(self) -> str:
        return f"Beam table of {self.station}"

    def clean(self) -> None:
        from processing.detection.parameters import parameters_from

        self.parameters = {} if self.parameters is None else self.parameters
        try:
            parameters_from(self.parameters)
        except ArraywatchError as error:
            raise ValidationError({"parameters": str(error)}) from None


class Beam(models.Model):
    """One row of a beam table: see processing.detection.beams.Beam."""

    class Kind(models.TextChoices):
        VERTICAL = "vertical"
        RADIAL = "radial"
        TRANSVERSE = "transverse"
        INCOHERENT_VERTICAL = "incoherent_vertical"
        INCOHERENT_HORIZONTAL = "incoherent_horizontal"

    table = models.ForeignKey(BeamTable, models.CASCADE, related_name="beams")
    name = models.CharField(max_length=32)
    kind = models.CharField(max_length=24, choices=Kind, default=Kind.VERTICAL)
    low_hz = models.FloatField("lower corner (Hz)")
    high_hz = models.FloatField("upper corner (Hz)")
    order = models.PositiveSmallIntegerField("filter order", default=3)
    velocity_km_s = models.FloatField("velocity (km/s)", null=True, blank=True, help_text="Empty for no steering.")
    backazimuth_deg = models.FloatField("back-azimuth (degrees)", default=0.0)
    threshold = models.FloatField(default=4.0)
    elements = models.TextField(blank=True, help_text="Element codes with spaces between them. Empty for all.")
    noise = models.BooleanField(default=False, help_text="Its detections are classed as noise and never associated.")

    class Meta:
        ordering = ["table_id", "name"]
        constraints = [models.UniqueConstraint(fields=["table", "name"], name="one_beam_per_name")]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def of(cls, table: BeamTable, beam: beams.Beam) -> "Beam":
        return cls(table=table, elements=" ".join(beam.elements), **{name: getattr(beam, name) for name in _COPIED})

    def definition(self) -> beams.Beam:
        return beams.Beam(elements=tuple(self.elements.split()), **{name: getattr(self, name) for name in _COPIED})

    def clean(self) -> None:
        if any(getattr(self, name) is None for name in _COPIED if name != "velocity_km_s") or not self.table_id:
            return  # The form already asks for what is missing.
        try:
            definition = self.definition()
        except ArraywatchError as error:
            raise ValidationError(str(error)) from None
        station = self.table.station
        if unknown := set(definition.elements) - set(station.elements.values_list("code", flat=True)):
            raise ValidationError({"elements": f"{station} has no element {', '.join(sorted(unknown))}."})


class BeamTableVersion(models.Model):
    """The beams and all parameters of a station as they stood when it was processed. Never changed."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="beam_table_versions")
    number = models.PositiveIntegerField()
    fingerprint = models.CharField(max_length=64)
    beams = models.JSONField()
    parameters = models.JSONField()
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "number"], name="one_version_per_number")]

    def __str__(self) -> str:
        return f"{self.station} version {self.number}"
