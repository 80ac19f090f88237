"""The settings of the teleseismic associator."""

from dataclasses import dataclass, field

from processing.association.parameters import AssociationParameters
from processing.association.readings import ONSET_DETECTORS
from processing.detection.result import JOINT_DETECTOR
from processing.times import Span

DISTANT_DETECTORS = (*ONSET_DETECTORS, JOINT_DETECTOR)

MASKED = "Masked"
"""How the reason for the grade of a masked event starts."""

LONGEST_DIRECT_TRAVEL_S = 1350.0
"""That of PKPab."""
LONGEST_DISTANT_TRAVEL_S = 2400.0
"""That of PKPPKP."""
SLOWEST_FIRST_S_PER_KM = 0.1
"""P is this slow at 20 degrees. A large array's beams are not used for regional events, so they may start there."""


@dataclass(frozen=True, kw_only=True)
class TeleseismParameters:
    """Magnitudes are nominal: they only tie together which stations should have seen an event, and how well.

    `events_per_day` is the world's rate above magnitude 4, and the thresholds are what a station detects half the
    time at 60 degrees. `strays_per_day` is how often an array has a clear, fast detection that is no teleseism.
    `mask_margin_s` is from Fyen and Paulsen (1994). An epicentre that may be `vague_km` off says little.
    """

    events_per_day: float = 35.0
    array_threshold_magnitude: float = 4.0
    single_threshold_magnitude: float = 4.7
    magnitude_scatter: float = 0.45
    strays_per_day: float = 3.0
    mask_margin_s: float = 20.0
    vague_km: float = 3000.0
    regional: AssociationParameters = field(default_factory=AssociationParameters)


def distant_search_span(start_s: float, end_s: float) -> Span:
    """The detections that have to be associated to get the teleseisms of a span right."""
    return start_s - LONGEST_DISTANT_TRAVEL_S, end_s + LONGEST_DISTANT_TRAVEL_S + 300
