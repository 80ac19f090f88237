"""Beam tables, their versions and their drafts. People change them through portal.stations.beam_editing."""

from django.db import models
from django.utils import timezone

from portal.stations.models.network import Station
from processing.detection import beams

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


class Beam(models.Model):
    """One row of a beam table: see processing.detection.beams.Beam."""

    class Kind(models.TextChoices):
        VERTICAL = "vertical"
        RADIAL = "radial"
        TRANSVERSE = "transverse"
        INCOHERENT_VERTICAL = "incoherent_vertical"
        INCOHERENT_HORIZONTAL = "incoherent_horizontal"

    DEFINING = ("elements", *_COPIED)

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
        return self.defined_by(tuple(getattr(self, name) for name in self.DEFINING))

    @staticmethod
    def defined_by(values: tuple) -> beams.Beam:
        """From the values of the `DEFINING` fields."""
        return beams.Beam(elements=tuple(values[0].split()), **dict(zip(_COPIED, values[1:], strict=True)))


class BeamTableVersion(models.Model):
    """The beams and all parameters of a station after one change. Results name it, and it is never changed."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="beam_table_versions")
    number = models.PositiveIntegerField()
    fingerprint = models.CharField(max_length=64)
    beams = models.JSONField()
    parameters = models.JSONField()
    design_fingerprint = models.CharField(max_length=64, blank=True, help_text="Empty if a person chose the beams.")
    created = models.DateTimeField(auto_now_add=True)
    author = models.CharField(max_length=150, blank=True, help_text="Empty if no person is known to have made it.")
    action = models.CharField(max_length=200, blank=True)
    summary = models.CharField(max_length=200, blank=True, help_text="How it differs from the version before.")
    comment = models.CharField(max_length=500, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "number"], name="one_version_per_number")]

    def __str__(self) -> str:
        return f"{self.station} version {self.number}"


class BeamDraft(models.Model):
    """A copy of a table that can be edited and tried, and that the detector does not use."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="beam_drafts")
    name = models.CharField(max_length=80)
    base = models.ForeignKey(
        BeamTableVersion, models.CASCADE, related_name="+", help_text="The last version of the table that it knows of."
    )
    beams = models.JSONField()
    parameters = models.JSONField()
    design_fingerprint = models.CharField(max_length=64, blank=True)
    revision = models.PositiveIntegerField(default=1)
    changed_in = models.JSONField(default=dict, help_text="By the name of a beam, the revision that last changed it.")
    edited = models.DateTimeField(default=timezone.now)
    edited_by = models.CharField(max_length=150)

    class Meta:
        verbose_name = "draft beam table"
        ordering = ["station_id", "name"]
        constraints = [models.UniqueConstraint(fields=["station", "name"], name="one_draft_per_name")]

    def __str__(self) -> str:
        return f"Draft {self.name} of {self.station}"
