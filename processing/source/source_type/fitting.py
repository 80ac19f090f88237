"""Fitting and calibrating a classifier."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special
from sklearn.linear_model import LogisticRegression

from processing.source.source_type.classifier import Classifier, Feature
from processing.source.source_type.examples import Example, folds_of, places_by_type, weights_of
from processing.source.source_type.parameters import FEATURES, TrainingRules

_SHARPNESS_RANGE = (0.01, 4.0)
_LEAST_KNOWN_SHARE = 0.25


class _Column(NamedTuple):
    feature: Feature
    standard: NDArray


def fit(examples: Sequence[Example], types: tuple[str, ...], rules: TrainingRules) -> Classifier:
    """Uncalibrated. Without an example of each type, or without a value to go by, it finds all types equally likely."""
    labels = np.array([types.index(one.type) for one in examples], dtype=int)
    blank = Classifier(
        types=types,
        features=(),
        intercepts=(0.0,) * len(types),
        least_probability=rules.least_probability,
        distances_km=_extent([one.case.distance_km for one in examples]),
        magnitudes=_extent([one.case.magnitude for one in examples]),
    )
    if len(set(labels)) < len(types):
        return blank
    weights = weights_of(examples)
    if not (columns := [found for name in FEATURES if (found := _column(name, examples, labels, weights))]):
        return blank
    model = LogisticRegression(C=1 / rules.shrinkage, max_iter=1000, tol=1e-6)
    model.fit(np.column_stack([one.standard for one in columns]), labels, sample_weight=weights)
    rows = np.column_stack([model.coef_, model.intercept_])
    if len(types) == 2:  # Then scikit-learn gives only the second type's lead over the first.
        rows = np.vstack([-rows / 2, rows / 2])
    *slopes, intercepts = map(tuple, rows.T.tolist())
    features = tuple(replace(one.feature, weights=own) for one, own in zip(columns, slopes, strict=True))
    return replace(blank, features=features, intercepts=intercepts)


def fit_calibrated(examples: Sequence[Example], types: tuple[str, ...], rules: TrainingRules) -> Classifier:
    """Temperature scaling, on the scores that the examples get when their places are left out."""
    classifier = fit(examples, types, rules)
    if not classifier.features:
        return classifier
    scores = np.zeros((len(examples), len(types)))
    for kept, out in folds_of(examples, rules.folds):
        scores[out] = fit(kept, types, rules).scores([examples[row].case for row in out])
    # Laplace's rule of succession, as in Platt scaling: a few places that separate well prove no certainty.
    places, weights = places_by_type(examples), weights_of(examples)
    targets = np.array(
        [[(1 + places[one.type] * (name == one.type)) / (places[one.type] + len(types)) for name in types]
         for one in examples]
    )  # fmt: skip

    def loss(sharpness: float) -> float:
        return -float(weights @ (targets * special.log_softmax(sharpness * scores, axis=1)).sum(axis=1))

    return replace(classifier, sharpness=float(optimize.minimize_scalar(loss, bounds=_SHARPNESS_RANGE).x))


def _column(name: str, examples: Sequence[Example], labels: NDArray, weights: NDArray) -> _Column | None:
    """None if the value never varies, or if a type seldom has it: then only its absence would be learnt."""
    numbers = np.array([one.case.number(name, FEATURES[name]) for one in examples])
    known = ~np.isnan(numbers)
    known_weights = np.bincount(labels, weights * known)
    if (known_weights / np.bincount(labels, weights)).min() < _LEAST_KNOWN_SHARE or np.ptp(numbers[known]) < 1e-9:
        return None
    type_means = np.bincount(labels, weights * np.nan_to_num(numbers)) / known_weights
    mean, balanced = float(type_means.mean()), (weights / known_weights[labels])[known]
    deviation = float(np.sqrt(np.average((numbers[known] - mean) ** 2, weights=balanced)))
    lowest, highest = _extent(numbers[known].tolist())
    feature = Feature(
        name=name,
        logarithmic=FEATURES[name],
        mean=mean,
        deviation=deviation,
        lowest=lowest,
        highest=highest,
        weights=(),
    )
    # A gap is filled with the mean of its own type. With a common value, the type that has more gaps would claim it.
    return _Column(feature, (np.where(known, numbers, type_means[labels]) - mean) / deviation)


def _extent(values: Sequence[float | None]) -> tuple[float, ...]:
    known = [value for value in values if value is not None]
    return (min(known), max(known)) if known else ()
