"""Noise, channel checks, beam levels and upper limits. They outlive the waveforms that they came from."""

from django.db import models

from portal.events.models import Site
from portal.stations.models import Station


class Hour(models.Model):
    """Some evenly sampled series over one UTC hour: see portal.monitoring.series."""

    hour = models.IntegerField(help_text="Hours since 1970.")
    names = models.JSONField()
    values = models.BinaryField()

    class Meta:
        abstract = True


class NoiseHour(Hour):
    """The logarithm of each channel's rms in each band."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "hour"], name="one_noise_hour")]

    def __str__(self) -> str:
        return f"Noise at {self.station}"


class NoiseDay(Hour):
    """The median of each series of a day's NoiseHours, and its number of readings. `hour` is the day's first."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "hour"], name="one_noise_day")]

    def __str__(self) -> str:
        return f"A day's noise at {self.station}"


class BeamHour(Hour):
    """The levels of a station's beams at a site, by arrival time."""

    site = models.ForeignKey(Site, models.CASCADE, related_name="+", db_index=False)
    station = models.ForeignKey(Station, models.CASCADE, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "hour", "site"], name="one_beam_hour")]

    def __str__(self) -> str:
        return f"{self.site} from {self.station}"


class LimitHour(Hour):
    """The upper limit at a site and the number of stations behind it, by origin time."""

    site = models.ForeignKey(Site, models.CASCADE, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "hour"], name="one_limit_hour")]

    def __str__(self) -> str:
        return f"Limit at {self.site}"


class ArrivalCheck(models.Model):
    """How an array's channels agreed on one strong arrival: see portal.monitoring.checks."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+", db_index=False)
    time_s = models.FloatField()
    channels = models.TextField(help_text="One on each line.")
    values = models.BinaryField()

    class Meta:
        indexes = [models.Index(fields=["station", "time_s"], name="checks_by_station")]

    def __str__(self) -> str:
        return f"Check of {self.station}"


class SiteCalibration(models.Model):
    """What events at a site add to the magnitudes that one station's P or S beams give."""

    site = models.ForeignKey(Site, models.CASCADE, related_name="+")
    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    wave = models.CharField(max_length=1)
    place = models.CharField(max_length=32, help_text="It holds only while the site stays there.")
    correction = models.FloatField()
    sigma = models.FloatField()
    event_count = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "station", "wave"], name="one_site_calibration")]

    def __str__(self) -> str:
        return f"{self.wave} from {self.site} at {self.station}"
