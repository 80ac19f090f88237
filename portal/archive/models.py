"""The index of the archive. Times are POSIX seconds, as in the science.

The index knows channels by their codes and has no key into the stations, so data may come before their metadata.
"""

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


class DayFile(models.Model):
    """The file with one channel's samples of one UTC day."""

    channel = models.ForeignKey(RecordedChannel, models.CASCADE, related_name="day_files", db_index=False)
    day = models.IntegerField(help_text="Days since 1970.")
    path = models.CharField(max_length=500, help_text="From the root of the archive.")
    version = models.CharField(max_length=32, db_index=True, help_text="Names this content until it is in place.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["channel", "day"], name="one_file_per_channel_and_day")]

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
    """A file that went in whole, and need not be read again until it changes."""

    path_digest = models.CharField(max_length=64, unique=True)
    signature = models.CharField(max_length=64, help_text="Of its size and its times of change.")
    sites = models.JSONField(help_text="The [network, code] of each site that it has data for.")
    start_s = models.FloatField(null=True, help_text="Of its first sample, if it has any.")
    end_s = models.FloatField(null=True)

    def __str__(self) -> str:
        return self.path_digest
