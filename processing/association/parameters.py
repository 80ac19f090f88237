"""The settings of the associator."""

from dataclasses import dataclass, field

from processing.source.uncertainties import Uncertainties
from processing.waveforms.geometry import LARGE_KM


@dataclass(frozen=True, kw_only=True)
class AssociationParameters:
    """Magnitudes here are nominal: they only tie together which stations should have seen an event, and how well.

    `events_per_day` is the rate above magnitude 1 on a million square kilometres, about that of Fennoscandia with
    its mines. `repeats_per_event` more of them lie at the place of each sure event, within ten minutes.
    `threshold_magnitude` is what a station detects half the time at 300 km. `station_scatter` and `phase_scatter` are
    in magnitude units. The probabilities are the least for grade A, for grade B and for an event to be listed at all.
    The beams of an array wider than `widest_array_km` cannot measure a regional phase.
    """

    max_distance_km: float = 2000.0
    widest_array_km: float = LARGE_KM
    events_per_day: float = 40.0
    repeats_per_event: float = 0.05
    b_value: float = 1.0
    threshold_magnitude: float = 1.0
    station_scatter: float = 0.35
    phase_scatter: float = 0.3
    believable_probability: float = 0.8
    plausible_probability: float = 0.5
    listed_probability: float = 0.1
    uncertainties: Uncertainties = field(default_factory=Uncertainties)
