"""Masters, their waveforms, and where those have been found again."""

from datetime import datetime
from typing import Self

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils import timezone

from portal.stations.models import Station

SEARCH_KIND = "correlate"  # Of the jobs.
MOST_MASTERS = 500
LATEST_WINDOW_S = 1800.0  # After the origin. PKP has reached the antipode well before.
ELLIPSE_FIELDS = "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg"
# The others say how its waveforms were cut.
EDITABLE_FIELDS = (
    "active",
    "latitude",
    "longitude",
    "depth_km",
    "magnitude",
    "magnitude_type",
    "event_type",
    "search_from",
)

_NAME = RegexValidator(
    r"^[^\W_][\w.+-]*( [\w.+-]+)*\Z", "Start with a letter or a digit, and use only those, single spaces and . + - _"
)


def _within(least: float, most: float) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(least), MaxValueValidator(most)]


class Master(models.Model):
    """An event whose waveforms are looked for. Its repeats get its place, and a magnitude relative to its own."""

    name = models.CharField(max_length=32, unique=True, validators=[_NAME])
    active = models.BooleanField(default=True, help_text="An inactive master is not looked for, and makes no events.")
    time = models.DateTimeField("origin time")
    time_uncertainty_s = models.FloatField(null=True, blank=True, validators=_within(0.0, 1e4))
    latitude = models.FloatField(validators=_within(-90.0, 90.0))
    longitude = models.FloatField(validators=_within(-180.0, 180.0))
    depth_km = models.FloatField(null=True, blank=True, validators=_within(-10.0, 800.0))
    ellipse_major_km = models.FloatField(null=True, blank=True, validators=_within(0.0, 1e5))
    ellipse_minor_km = models.FloatField(null=True, blank=True, validators=_within(0.0, 1e5))
    ellipse_azimuth_deg = models.FloatField(null=True, blank=True, validators=_within(0.0, 360.0))
    magnitude = models.FloatField(null=True, blank=True, validators=_within(-5.0, 10.0))
    magnitude_type = models.CharField(max_length=16, default="ML")
    event_type = models.CharField(max_length=40, blank=True, help_text="In QuakeML's words.")
    search_from = models.DateTimeField(
        null=True, blank=True, help_text="Earlier data are not searched. Empty: the whole archive is."
    )
    event_id = models.BigIntegerField(null=True, blank=True, help_text="The event that it was made from, if any.")
    chosen = models.JSONField(default=dict, blank=True, help_text="The window, band and stations, unless proposed.")
    author = models.CharField(max_length=150, blank=True)
    created = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class TemplateQuerySet(models.QuerySet["Template"]):
    def in_brief(self) -> Self:
        return self.defer("waveforms").select_related("station").order_by("station__code")

    def searching(self, end: datetime) -> Self:
        """Those that are looked for in data that end at this time."""
        begun = models.Q(master__search_from=None) | models.Q(master__search_from__lt=end)
        return self.filter(begun, master__active=True)


class Template(models.Model):
    """A master's waveforms at one station: see processing.detection.correlation.templates. A row never changes."""

    master = models.ForeignKey(Master, models.CASCADE, related_name="templates")
    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    from_s = models.FloatField(help_text="After the origin.")
    to_s = models.FloatField()
    low_hz = models.FloatField()
    high_hz = models.FloatField()
    channels = models.PositiveIntegerField()
    snr = models.FloatField(null=True, blank=True, help_text="Over the noise before it.")
    waveforms = models.BinaryField()

    objects = TemplateQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["master", "station"], name="one_template_per_station")]

    def __str__(self) -> str:
        return f"{self.master} at {self.station}"


class MatchValues(models.Model):
    """See processing.detection.correlation.results.Match."""

    origin_s = models.FloatField()
    correlation = models.FloatField()
    channels = models.PositiveIntegerField()
    amplitude_ratio = models.FloatField()
    fk = models.CharField(max_length=16)
    slowness_offset_s_per_km = models.FloatField(null=True, blank=True)

    class Meta:
        abstract = True


class MatchQuerySet(models.QuerySet["Match"]):
    def implying(self, start_s: float | None, end_s: float | None) -> Self:
        """An origin time in this span."""
        found = self if start_s is None else self.filter(origin_s__gte=start_s)
        return found if end_s is None else found.filter(origin_s__lt=end_s)

    def in_use(self) -> Self:
        """Those of active masters, from the time at which each is to be searched."""
        late = Master.objects.filter(active=True).exclude(search_from=None).values_list("pk", "search_from")
        first_s = models.Case(
            *(models.When(template__master=key, then=since.timestamp()) for key, since in late if since),
            default=models.F("origin_s"),
            output_field=models.FloatField(),
        )
        return self.filter(template__master__active=True, origin_s__gte=first_s)


class Match(MatchValues):
    """A peak of one template's correlation. Most are too weak to mean anything, unless other stations agree."""

    template = models.ForeignKey(Template, models.CASCADE, related_name="matches", db_index=False)
    time_s = models.FloatField()
    signal_s = models.FloatField()
    snr = models.FloatField()
    threshold = models.FloatField()
    low_hz = models.FloatField()
    high_hz = models.FloatField()

    objects = MatchQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["template", "time_s"]), models.Index(fields=["origin_s"])]

    def __str__(self) -> str:
        return f"{self.template}, {self.correlation:.2f}"
