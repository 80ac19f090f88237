"""The index of the archive. Times are POSIX seconds, as in the science.

The index knows channels by their codes and has no key into the stations, so data may come before their metadata.
"""

from typing import Self

from django.db import models


class RecordedChannel(models.Model):
    """A channel that has data in the archive."""

    network = models.CharField(max_length=8, blank=True)
    site = models.CharField(max_length=16)
    location = models.CharField(max_length=8, blank=True)
    code = models.CharField(max_length=8, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["site", "network", "location", "code"], name="one_recorded_channel")
        ]

    def __str__(self) -> str:
        return ".".join(self.codes)

    @property
    def codes(self) -> tuple[str, str, str, str]:
        return self.network, self.site, self.location, self.code


class DayFileQuerySet(models.QuerySet["DayFile"]):
    def own(self) -> Self:
        """The files that lie in our archive, and that we may therefore replace or delete."""
        return self.filter(in_place=False, expired=False)


class DayFile(models.Model):
    """The file with one channel's samples of one UTC day.

    Beside our own file, a channel and day may have any number of files that are indexed in place, and of expired
    ones. A file in place has the records that start on that day, and its last one may run into the next.
    """

    channel = models.ForeignKey(RecordedChannel, models.CASCADE, related_name="day_files", db_index=False)
    day = models.IntegerField(help_text="Days since 1970.")
    path = models.CharField(max_length=500, db_index=True, help_text="From the root of the archive, unless in place.")
    version = models.CharField(max_length=32, db_index=True, help_text="Names this content while it is staged.")
    in_place = models.BooleanField(default=False, help_text="It is someone else's, and only ever read.")
    expired = models.BooleanField(default=False, help_text="The file is gone. Its index stays.")

    objects = DayFileQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["channel", "day", "path"], condition=models.Q(expired=False), name="one_row_per_day_file"
            )
        ]
        indexes = [
            models.Index(fields=["channel", "day"], name="day_files_by_channel"),
            # A row has a version for as long as we keep a file for it.
            models.Index(fields=["day"], condition=models.Q(version__gt=""), name="day_files_on_our_disk"),
        ]

    def __str__(self) -> str:
        return self.path


class Segment(models.Model):
    """An unbroken run of samples in a day file, with what their source said of orientation and calibration."""

    file = models.ForeignKey(DayFile, models.CASCADE, related_name="segments")
    start_s = models.FloatField()
    end_s = models.FloatField(help_text="One sample interval after the last sample.")
    sampling_rate_hz = models.FloatField()
    sample_count = models.IntegerField()
    azimuth_deg = models.FloatField(null=True, blank=True)
    dip_deg = models.FloatField(null=True, blank=True)
    response = models.JSONField(null=True, blank=True)
    blocks = models.BinaryField(help_text="Where to seek: see portal.archive.segments.")
    minute_checksums = models.BinaryField(help_text="A CRC-32 for each UTC minute, from that of the first sample on.")
    ranks = models.JSONField(help_text="[sample count, *rank] of each stretch: see processing.formats.overlaps.")

    def __str__(self) -> str:
        return f"{self.sample_count} samples in {self.file}"


class UsefulInterval(models.Model):
    """A span in which a channel gave data that are neither flat nor fill values."""

    file = models.ForeignKey(DayFile, models.CASCADE, related_name="useful_intervals")
    start_s = models.FloatField()
    end_s = models.FloatField()
    sampling_rate_hz = models.FloatField()

    def __str__(self) -> str:
        return f"{self.end_s - self.start_s:g} s in {self.file}"


class SourceFile(models.Model):
    """A file that went in, and need not be read again until it changes."""

    path_digest = models.CharField(max_length=64, unique=True)
    signature = models.CharField(max_length=64, help_text="Of its size and its times of change.")
    sites = models.JSONField(help_text="The [network, code] of each site that it has data for.")
    start_s = models.FloatField(null=True, help_text="Of its first sample, if it has any.")
    end_s = models.FloatField(null=True)
    offset = models.BigIntegerField(default=0, help_text="Where its last whole miniSEED record ends.")
    edge_digest = models.CharField(max_length=64, blank=True, help_text="Stays the same if the file merely grows.")

    def __str__(self) -> str:
        return self.path_digest


class StreamPosition(models.Model):
    """The last packet of a station that came from a SeedLink server and is in the archive."""

    server = models.CharField(max_length=300)
    station = models.CharField(max_length=32, help_text="As NET_STA.")
    protocol = models.CharField(max_length=1, help_text="Versions 3 and 4 number their packets differently.")
    sequence = models.CharField(max_length=20, help_text="Up to 2^64, which no integer column holds.")
    time = models.CharField(max_length=40, blank=True, help_text="Of its first sample, in ISO 8601.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["server", "station"], name="one_position_per_station")]

    def __str__(self) -> str:
        return f"{self.station} at {self.server}"
