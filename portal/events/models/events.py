"""Events, their origins and their arrivals."""

from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Self

from django.apps import apps
from django.db import models
from django.db.models.functions import Coalesce

from portal.detections.models import ANALYST_DETECTOR, Detection
from portal.events.models.sites import Site
from portal.jobs.windows import Window, window_at
from portal.masters.models import Master
from processing.detection import result

if TYPE_CHECKING:
    from portal.events.models.matches import StationMatch

OWN_AGENCY = "arraywatch"
# What an analyst can choose, in QuakeML's words.
EVENT_TYPES = (
    "earthquake", "mining explosion", "quarry blast", "explosion", "chemical explosion", "controlled explosion",
    "accidental explosion", "nuclear explosion", "rock burst", "mine collapse", "induced or triggered event",
    "ice quake", "landslide", "volcanic eruption", "sonic boom", "meteorite", "other event",
)  # fmt: skip
MATCH_PHASE = "Corr"  # The arrival of a correlation detection. It is no onset, and locates nothing.
ARRIVAL_TIME = Coalesce("pick_time", "detection__time")


class EventQuerySet(models.QuerySet["Event"]):
    def between(self, start: datetime | None, end: datetime | None) -> Self:
        found = self.filter(preferred_origin__time__gte=start) if start else self
        return found.filter(preferred_origin__time__lt=end) if end else found

    def believable(self) -> Self:
        """The bulletin: what an analyst has accepted, and the grades A and B that none has rejected."""
        good = models.Q(grade__in=[Event.Grade.A, Event.Grade.B]) | models.Q(preferred_origin__status="reviewed")
        return self.filter(good).exclude(preferred_origin__status=Origin.Status.REJECTED)

    def undoubted(self) -> Self:
        """The bulletin, and the events that a reference bulletin has, however poorly we located them."""
        vouched = Origin.Status.REVIEWED, Origin.Status.REFERENCE
        good = ~models.Q(grade=Event.Grade.C) | models.Q(preferred_origin__status__in=vouched)
        return self.filter(good).exclude(preferred_origin__status=Origin.Status.REJECTED)

    def in_time_order(self) -> Self:
        return self.order_by("preferred_origin__time", "id")

    def windows(self) -> set[Window]:
        """Those that own them, by the times of their preferred origins."""
        return {window_at(time.timestamp()) for time in self.values_list("preferred_origin__time", flat=True) if time}

    def with_arrivals(self) -> Self:
        """Foreign keys are joined, never prefetched: on SQLite, Django cannot prefetch a thousand of them."""
        arrivals = Arrival.objects.select_related("detection__station").order_by(ARRIVAL_TIME, "id")
        return self.select_related("preferred_origin").prefetch_related(models.Prefetch("arrivals", arrivals))

    def with_evidence(self) -> Self:
        values = apps.get_model("events", "StationMagnitude").objects.select_related("station")
        origins = Origin.objects.select_related("master")
        related = models.Prefetch("origins", origins), models.Prefetch("magnitudes__station_values", values)
        return self.with_arrivals().select_related("site").prefetch_related(*related)


class Event(models.Model):
    """Something that happened. Its place and time are those of its preferred origin."""

    class Grade(models.TextChoices):
        A = "A", "believable by itself"
        B = "B", "plausible"
        C = "C", "probably false"

    # Empty only inside the transaction that creates the event.
    preferred_origin = models.OneToOneField("Origin", models.SET_NULL, null=True, related_name="+")
    grade = models.CharField(max_length=1, choices=Grade, blank=True)
    screened_by = models.CharField(max_length=200, blank=True, help_text="Why the grade is C.")
    probability = models.FloatField(null=True, blank=True, help_text="That its arrivals are one event, not chance.")
    site = models.ForeignKey(Site, models.SET_NULL, null=True, blank=True, related_name="events")
    site_distance_km = models.FloatField(null=True, blank=True)

    objects = EventQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Event {self.pk}"

    @property
    def automatic_origin(self) -> "Origin | None":
        """Where the automatic processing put it, whichever origin is preferred."""
        automatic = [origin for origin in self.origins.all() if origin.status == Origin.Status.AUTOMATIC]
        first = (Origin.Method.CORRELATION, Origin.Method.NETWORK)
        return min(
            automatic,
            key=lambda one: (one.secondary, *(one.method != method for method in first), one.pk),
            default=None,
        )

    @property
    def match(self) -> "Origin | None":
        """The correlation origin, whichever origin is preferred. It costs no query once the origins have been read."""
        matches = (one for one in self.origins.all() if one.method == Origin.Method.CORRELATION and not one.secondary)
        return min(matches, key=lambda one: one.pk, default=None)

    @property
    def arrivals_origin(self) -> "Origin | None":
        """The one that the arrivals' distances and residuals refer to."""
        origin = self.preferred_origin
        if origin and origin.author:
            return origin
        return next((one for one in self.origins.all() if one.associated), self.automatic_origin or origin)

    @property
    def event_type(self) -> str:
        """In QuakeML's words: the analyst's, or else a reference bulletin's."""
        origins = self.ranked_origins
        named = next((one.event_type for one in origins if one.event_type and not one.author), "")
        if origins and origins[0].author:  # A type that the analyst could have chosen, but did not, is overruled.
            return origins[0].event_type or ("" if named in EVENT_TYPES else named)
        return named

    @property
    def ranked_origins(self) -> list["Origin"]:
        """The preferred one first, then the analysts' from the newest, and last the secondary ones."""
        return sorted(
            self.origins.all(),
            key=lambda one: (one.pk != self.preferred_origin_id, one.secondary, -one.pk if one.author else one.pk),
        )


class Origin(models.Model):
    """One opinion of where and when an event was. The ellipse holds the epicentre with 90% probability."""

    class Method(models.TextChoices):
        SINGLE_ARRAY = "single_array"
        NETWORK = "network"
        TELESEISMIC = "teleseismic"
        CORRELATION = "correlation"
        IMPORTED = "imported"
        ANALYST = "analyst"

    class Status(models.TextChoices):
        AUTOMATIC = "automatic"
        REVIEWED = "reviewed"
        REJECTED = "rejected"
        REFERENCE = "reference"

    class Rejection(models.TextChoices):
        LOCAL_EVENT = "local_event", "local event"
        SPIKE_OR_NOISE = "spike_or_noise", "spike or noise"
        WEAK_OR_SECONDARY = "weak_or_secondary", "weak or secondary phase"

    class Held(models.TextChoices):
        DEPTH = "depth"
        HYPOCENTRE = "hypocentre"

    event = models.ForeignKey(Event, models.CASCADE, related_name="origins")
    method = models.CharField(max_length=16, choices=Method)
    status = models.CharField(max_length=16, choices=Status, default=Status.AUTOMATIC)
    agency = models.CharField(max_length=32, default=OWN_AGENCY, blank=True)
    ground_truth = models.BooleanField(default=False, help_text="The place is known from outside seismology.")
    time = models.DateTimeField(db_index=True)
    time_uncertainty_s = models.FloatField(null=True, blank=True)
    latitude = models.FloatField()
    longitude = models.FloatField()
    depth_km = models.FloatField(null=True, blank=True)
    depth_uncertainty_km = models.FloatField(null=True, blank=True)
    depth_fixed = models.BooleanField(default=True)
    region = models.CharField(max_length=100, blank=True)
    earth_model = models.CharField(max_length=32, blank=True)
    ellipse_major_km = models.FloatField(null=True, blank=True)
    ellipse_minor_km = models.FloatField(null=True, blank=True)
    ellipse_azimuth_deg = models.FloatField(null=True, blank=True)
    azimuthal_gap_deg = models.FloatField(null=True, blank=True)
    rms_s = models.FloatField(null=True, blank=True, help_text="The root mean square of the time residuals.")
    event_type = models.CharField(max_length=40, blank=True)
    # What an automatic origin has earned by itself. Its event has the best of these grades.
    grade = models.CharField(max_length=1, choices=Event.Grade, blank=True)
    screened_by = models.CharField(max_length=200, blank=True)
    # What correlation adds. The name stays when the master has gone.
    master = models.ForeignKey(Master, models.SET_NULL, null=True, blank=True, related_name="origins")
    master_name = models.CharField(max_length=32, blank=True)
    correlation = models.FloatField(null=True, blank=True, help_text="The mean coefficient of all channels.")
    magnitude_difference = models.FloatField(null=True, blank=True, help_text="Its magnitude minus the master's.")
    # What an analyst adds.
    author = models.CharField(max_length=150, blank=True)
    created = models.DateTimeField(null=True, blank=True)
    comment = models.TextField(blank=True)
    rejection_reason = models.CharField(max_length=24, choices=Rejection, blank=True)
    held = models.CharField(max_length=16, choices=Held, blank=True, help_text="What the analyst did not let move.")
    # What a reference bulletin adds. The origins of an event that was merged into this one are secondary too,
    # and so is a match whose arrivals an analyst has taken out.
    secondary = models.BooleanField(default=False, help_text="Its bulletin lists it, but prefers another origin.")
    source = models.CharField("file", max_length=200, blank=True)
    source_event = models.CharField("event id in the file", max_length=200, blank=True)

    def __str__(self) -> str:
        return f"{self.time:%Y-%m-%d %H:%M:%S} {self.region}"

    @property
    def associated(self) -> bool:
        """Whether it was located automatically from its event's onsets."""
        automatic = self.status == Origin.Status.AUTOMATIC and not self.secondary
        return automatic and self.method != Origin.Method.CORRELATION

    def matches_by_strength(self) -> "models.QuerySet[StationMatch]":
        return self.station_matches.select_related("detection__station").order_by("-detection__snr", "pk")

    def listed_beside(self) -> models.QuerySet["Origin"]:
        """The secondary origins that came with this one from its bulletin."""
        same_entry = {"event": self.event_id, "source": self.source, "source_event": self.source_event}
        return Origin.objects.filter(secondary=True, status=Origin.Status.REFERENCE, **same_entry)


class Arrival(models.Model):
    """A detection explained as a phase of an event. Residuals are observed minus predicted.

    A coda arrival is chained to the event without a predicted time. Its phase is Px or Sx.
    What an analyst has measured again is kept here, and the detection stays as the detector made it.
    """

    event = models.ForeignKey(Event, models.CASCADE, related_name="arrivals")
    detection = models.OneToOneField(Detection, models.CASCADE, related_name="arrival")
    phase = models.CharField(max_length=8)
    defining = models.BooleanField(default=True, help_text="It was used to locate the event.")
    direction_defining = models.BooleanField(default=True, help_text="If it is defining, so is its direction.")
    coda = models.BooleanField(default=False)
    distance_km = models.FloatField()
    azimuth_deg = models.FloatField(null=True, blank=True, help_text="From the event to the station.")
    time_residual_s = models.FloatField(null=True, blank=True)
    backazimuth_residual_deg = models.FloatField(null=True, blank=True)
    slowness_residual_s_per_km = models.FloatField(null=True, blank=True)
    pick_time = models.DateTimeField(null=True, blank=True)
    pick_backazimuth_deg = models.FloatField(null=True, blank=True)
    pick_backazimuth_uncertainty_deg = models.FloatField(null=True, blank=True)
    pick_slowness_s_per_km = models.FloatField(null=True, blank=True)
    pick_slowness_uncertainty_s_per_km = models.FloatField(null=True, blank=True)

    def __str__(self) -> str:
        return f"{self.phase} at {self.detection}"

    @property
    def time(self) -> datetime:
        return self.pick_time or self.detection.time

    @property
    def picked(self) -> bool:
        """Whether an analyst set its time."""
        return self.pick_time is not None or self.detection.detector == ANALYST_DETECTOR

    @property
    def remeasured(self) -> bool:
        """Whether its direction is from an analyst's f-k analysis."""
        return self.pick_backazimuth_deg is not None

    @property
    def backazimuth_deg(self) -> float | None:
        return self.pick_backazimuth_deg if self.remeasured else self.detection.backazimuth_deg

    @property
    def backazimuth_uncertainty_deg(self) -> float | None:
        return self.pick_backazimuth_uncertainty_deg if self.remeasured else self.detection.backazimuth_uncertainty_deg

    @property
    def slowness_s_per_km(self) -> float | None:
        return self.pick_slowness_s_per_km if self.remeasured else self.detection.slowness_s_per_km

    @property
    def slowness_uncertainty_s_per_km(self) -> float | None:
        if self.remeasured:
            return self.pick_slowness_uncertainty_s_per_km
        return self.detection.slowness_uncertainty_s_per_km

    @property
    def velocity_km_s(self) -> float | None:
        return 1 / self.slowness_s_per_km if self.slowness_s_per_km else None

    def measurements(self) -> result.Detection:
        """The detection's, with the analyst's in their place."""
        names = "backazimuth_deg", "backazimuth_uncertainty_deg", "slowness_s_per_km", "slowness_uncertainty_s_per_km"
        changes = {name: getattr(self, name) for name in names}
        return replace(self.detection.measurements(), time_s=self.time.timestamp(), **changes)
