"""A trained classifier as plain data, and what it says of an event. It is a multinomial logistic regression."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from processing.errors import FormatError
from processing.source.source_type.names import UNKNOWN

FORMAT = 1

# How far an event may lie beyond those that were learnt from.
_MARGIN_DEVIATIONS, _MARGIN_DISTANCE_FACTOR, _MARGIN_MAGNITUDE = 1.0, 1.5, 1.0


class Doubt(StrEnum):
    """Why the type is unknown."""

    UNTRAINED = "untrained"
    NO_SKILL = "no_skill"
    FEW_VALUES = "few_values"
    OUTSIDE = "outside"
    UNSURE = "unsure"


@dataclass(frozen=True, kw_only=True)
class Case:
    """An event's discriminants by name.

    The distance of the nearest station, and the magnitude, never count towards a type. They only show whether the
    event is like those that were learnt from.
    """

    values: Mapping[str, float | None]
    distance_km: float | None = None
    magnitude: float | None = None

    def number(self, name: str, logarithmic: bool) -> float:
        """A value on the scale that a classifier works on, or NaN."""
        value = self.values.get(name)
        if value is None or not math.isfinite(value) or (logarithmic and value <= 0):
            return math.nan
        return math.log10(value) if logarithmic else value


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """`probabilities` are empty where the classifier does not apply. `outside` names values that are new to it."""

    type: str = UNKNOWN
    probabilities: Mapping[str, float] = field(default_factory=dict)
    doubt: Doubt | None = None
    outside: tuple[str, ...] = ()

    @property
    def probability(self) -> float | None:
        return self.probabilities.get(self.type)


@dataclass(frozen=True, kw_only=True)
class Feature:
    """One discriminant, or its logarithm, among the events that were learnt from. It has a weight for each type."""

    name: str
    logarithmic: bool
    mean: float
    deviation: float
    lowest: float
    highest: float
    weights: tuple[float, ...]

    @property
    def extent(self) -> tuple[float, float]:
        """The lowest and the highest value, in the discriminant's own unit."""
        return (10**self.lowest, 10**self.highest) if self.logarithmic else (self.lowest, self.highest)

    def is_outside(self, case: Case) -> bool:
        number, margin = case.number(self.name, self.logarithmic), _MARGIN_DEVIATIONS * self.deviation
        return number < self.lowest - margin or number > self.highest + margin


@dataclass(frozen=True, kw_only=True)
class Classifier:
    """Its probabilities hold if all its types are equally common. `sharpness` calibrates them: it scales the scores."""

    types: tuple[str, ...]
    features: tuple[Feature, ...]
    intercepts: tuple[float, ...]
    sharpness: float = 1.0
    least_probability: float
    distances_km: tuple[float, ...] = ()
    magnitudes: tuple[float, ...] = ()
    beats_chance: bool = True

    def scores(self, cases: Sequence[Case]) -> NDArray:
        """Before calibration, a row for each case. A missing value stands midway between the types."""
        standard = [
            [(case.number(one.name, one.logarithmic) - one.mean) / one.deviation for one in self.features]
            for case in cases
        ]
        weights = np.reshape([one.weights for one in self.features], (-1, len(self.types)))
        return np.nan_to_num(np.reshape(standard, (len(cases), len(weights)))) @ weights + self.intercepts

    def probabilities(self, cases: Sequence[Case]) -> NDArray:
        return softmax(self.sharpness * self.scores(cases))

    def judge(self, case: Case) -> Verdict:
        if not self.beats_chance:
            return Verdict(doubt=Doubt.NO_SKILL)
        known = sum(not math.isnan(case.number(one.name, one.logarithmic)) for one in self.features)
        if not known or 2 * known < len(self.features):
            return Verdict(doubt=Doubt.FEW_VALUES)
        if outside := self._outside(case):
            return Verdict(doubt=Doubt.OUTSIDE, outside=outside)
        probabilities = dict(zip(self.types, self.probabilities([case])[0].tolist(), strict=True))
        likeliest = max(probabilities, key=probabilities.__getitem__)
        if probabilities[likeliest] < self.least_probability:
            return Verdict(probabilities=probabilities, doubt=Doubt.UNSURE)
        return Verdict(type=likeliest, probabilities=probabilities)

    def _outside(self, case: Case) -> tuple[str, ...]:
        names = [one.name for one in self.features if one.is_outside(case)]
        if self.distances_km and case.distance_km is not None:
            (nearest_km, farthest_km), factor = self.distances_km, _MARGIN_DISTANCE_FACTOR
            names += [] if nearest_km / factor <= case.distance_km <= farthest_km * factor else ["distance_km"]
        if self.magnitudes and case.magnitude is not None:
            (least, most), margin = self.magnitudes, _MARGIN_MAGNITUDE
            names += [] if least - margin <= case.magnitude <= most + margin else ["magnitude"]
        return tuple(names)

    def as_data(self) -> dict[str, Any]:
        """What JSON can hold."""
        return {"format": FORMAT, **asdict(self)}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        try:
            fields = _with_tuples(data)
            if (found := fields.pop("format")) != FORMAT:
                raise FormatError(
                    f"The classifier has format {found}, and this release reads {FORMAT}. Train it again."
                )
            fields["features"] = tuple(Feature(**_with_tuples(one)) for one in fields["features"])
            classifier = cls(**fields)
            if not np.isfinite(classifier.probabilities([Case(values={})])).all():
                raise ValueError("it gives no probabilities")
        except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError) as error:
            raise FormatError(f"The classifier's coefficients are damaged ({error}). Train it again.") from None
        return classifier


def softmax(scores: NDArray) -> NDArray:
    """By rows. SciPy's would be loaded for every list of events."""
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _with_tuples(data: Mapping[str, Any]) -> dict[str, Any]:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in data.items()}
