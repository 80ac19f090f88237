"""What a classifier learns from, and how."""

from dataclasses import dataclass

# The discriminants of Öberg, Kværna and Ringdal (2004), section 6.4.2, and whether each enters by its logarithm.
# Nearness to a mine and matches to masters stay out: people type events by them, so they would give the answer away.
FEATURES = {
    "cepstral_peak": True,
    "spectral_misfit": True,
    "p_s_ratio": True,
    "complexity_s1": False,
    "complexity_s2": False,
    "third_moment_hz": False,
}


@dataclass(frozen=True, kw_only=True)
class TrainingRules:
    """A type is learnt if it has `least_events` at `least_places`. Events within `place_km` are at one place.

    `shrinkage` is the weight of the L2 penalty. A classifier beats chance if guessing would do as well no more often
    than `significance`. None of these is tuned to the events, since there are seldom enough to spare.
    """

    least_events: int = 10
    least_places: int = 5
    place_km: float = 10.0
    folds: int = 10
    shrinkage: float = 1.0
    least_probability: float = 0.8
    significance: float = 0.01
