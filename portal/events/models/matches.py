"""What each station adds to a correlation origin."""

import math

from django.db import models

from portal.detections.models import Detection
from portal.events.models.events import Origin
from portal.masters.models import MatchValues


class StationMatch(MatchValues):
    """A copy of the match, which outlives its master. The detection has its time, its band and its SNR."""

    origin = models.ForeignKey(Origin, models.CASCADE, related_name="station_matches")
    detection = models.OneToOneField(Detection, models.CASCADE, related_name="station_match")

    def __str__(self) -> str:
        return f"{self.correlation:.2f} at {self.detection}"

    @property
    def time_residual_s(self) -> float:
        """How much later than the origin's time the one is that this station implies."""
        return self.origin_s - self.origin.time.timestamp()

    @property
    def magnitude_difference(self) -> float:
        return math.log10(self.amplitude_ratio)
