"""Daily summaries, which can always be made again, and operators' notes and the count of requests, which cannot."""

from django.db import models

from portal.stations.models import Station


class Summary(models.Model):
    """What one station, or the network, did on one whole UTC day."""

    class Kind(models.TextChoices):
        UPTIME = "uptime"
        COUNTS = "counts"

    NETWORK = 0

    kind = models.CharField(max_length=8, choices=Kind)
    subject = models.BigIntegerField(help_text="A station's id, or 0 for the network.")
    day = models.IntegerField(help_text="Days since 1970.")
    basis = models.CharField(max_length=64, blank=True, help_text="Names the inputs that no trigger watches.")
    content = models.TextField(blank=True, help_text="JSON. Empty while it is being made.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "subject", "day"], name="one_summary_per_day")]
        indexes = [models.Index(fields=["day"])]

    def __str__(self) -> str:
        return f"{self.kind} of {self.subject} on day {self.day}"


class ChangedDay(models.Model):
    """A day whose summaries are out of date. The database writes these itself: see portal.statistics.triggers."""

    DISCARDED = -1  # Its summaries have been deleted, and nobody has been asked to make new ones.

    kind = models.CharField(max_length=8, choices=Summary.Kind)
    day = models.IntegerField()
    writer = models.BigIntegerField(help_text="The transaction, so that writers never wait for each other.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["writer", "kind", "day"], name="one_change_per_writer")]

    def __str__(self) -> str:
        return f"{self.kind} on day {self.day}"


class OutageNote(models.Model):
    """Why a station was down. It applies to every outage that overlaps its span, however late data reshape that."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    start_s = models.FloatField()
    end_s = models.FloatField()
    cause = models.CharField(max_length=200)
    author = models.CharField(max_length=150)
    noted = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["start_s", "id"]

    def __str__(self) -> str:
        return f"{self.station}: {self.cause}"


class DataRequest(models.Model):
    """An AutoDRM request message that was answered. It keeps no address."""

    received = models.DateTimeField(db_index=True)
    requester = models.CharField(max_length=64, blank=True, help_text="The source in its MSG_ID, or a mail domain.")
    for_waveforms = models.BooleanField(default=False)
    for_bulletins = models.BooleanField(default=False)
    stations = models.ManyToManyField(Station, related_name="+", help_text="Those whose waveforms it asked for.")
    failed = models.BooleanField(default=False, help_text="Its answer had an error log.")
    recipient_digest = models.CharField(max_length=64, blank=True, help_text="To limit the mails to one address.")

    def __str__(self) -> str:
        return f"Request at {self.received:%Y-%m-%d %H:%M:%S}"
