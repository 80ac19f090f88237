"""The settings of the teleseismic associator."""

from dataclasses import dataclass, field

from processing.association.parameters import AssociationParameters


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
