"""How well a classifier does at places that it has not seen."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.source.source_type.examples import Example, folds_of, places_by_type, weights_of
from processing.source.source_type.fitting import fit_calibrated
from processing.source.source_type.names import UNKNOWN
from processing.source.source_type.parameters import TrainingRules

_SHUFFLES = 4999
_PROBABILITY_EDGES = (0.0, 0.6, 0.8, 0.9, 0.97, 1.0)


@dataclass(frozen=True, kw_only=True)
class Reliability:
    """The events whose likeliest type got a probability from `low` to `high`: its mean, and how often it was right."""

    low: float
    high: float
    events: int
    stated: float
    right: float


@dataclass(frozen=True, kw_only=True)
class Validation:
    """`confusion` counts events, with a row for each true type and a column for each answer. The last is "unknown".

    `forced` is the same if the likeliest type must always be named. The other figures weigh types and places equally.
    `accuracy` is the share of forced answers that are right, and `p_value` how often guessing does as well.
    """

    types: tuple[str, ...]
    events: tuple[int, ...]
    places: tuple[int, ...]
    folds: int
    confusion: list[list[int]]
    forced: list[list[int]]
    accuracy: float
    p_value: float
    reliability: tuple[Reliability, ...]


def cross_validate(examples: Sequence[Example], types: tuple[str, ...], rules: TrainingRules) -> Validation:
    """Each fold chooses, scales, fits and calibrates without the places that it leaves out."""
    probabilities, answers = np.zeros((len(examples), len(types))), np.zeros(len(examples), dtype=int)
    folds = list(folds_of(examples, rules.folds))
    for kept, out in folds:
        classifier, cases = fit_calibrated(kept, types, rules), [examples[row].case for row in out]
        probabilities[out] = classifier.probabilities(cases)
        answers[out] = [(*types, UNKNOWN).index(classifier.judge(case).type) for case in cases]
    labels, likeliest = np.array([types.index(one.type) for one in examples]), probabilities.argmax(axis=1)
    events, places, weights = Counter(one.type for one in examples), places_by_type(examples), weights_of(examples)
    return Validation(
        types=types,
        events=tuple(events[name] for name in types),
        places=tuple(places[name] for name in types),
        folds=len(folds),
        confusion=_crossed(labels, answers, (len(types), len(types) + 1)).tolist(),
        forced=_crossed(labels, likeliest, (len(types), len(types))).tolist(),
        accuracy=float(np.average(likeliest == labels, weights=weights)),
        p_value=_chance_of_guessing(labels, [one.place for one in examples], likeliest, len(types)),
        reliability=_reliability(probabilities.max(axis=1), likeliest == labels, weights),
    )


def _crossed(rows: NDArray, columns: NDArray, shape: tuple[int, int]) -> NDArray:
    return np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1]).reshape(shape)


def _chance_of_guessing(labels: NDArray, places: list[int], answers: NDArray, type_count: int) -> float:
    """A permutation test of the accuracy, which shuffles the types among whole places and keeps the answers."""
    units, unit_of = np.unique(np.column_stack([labels, places]), axis=0, return_inverse=True)
    counts = _crossed(unit_of, answers, (len(units), type_count))
    truth, rows, random = units[:, 0], np.arange(len(units)), np.random.default_rng(0)
    credit = counts / counts.sum(axis=1, keepdims=True) / np.bincount(truth)
    found = credit[rows, truth].sum()
    as_good = sum(credit[rows, random.permutation(truth)].sum() >= found - 1e-9 for _ in range(_SHUFFLES))
    return float(1 + as_good) / (1 + _SHUFFLES)


def _reliability(stated: NDArray, right: NDArray, weights: NDArray) -> tuple[Reliability, ...]:
    bins = np.digitize(stated, _PROBABILITY_EDGES[1:-1])
    return tuple(
        Reliability(
            low=_PROBABILITY_EDGES[number],
            high=_PROBABILITY_EDGES[number + 1],
            events=int(within.sum()),
            stated=float(np.average(stated[within], weights=weights[within])),
            right=float(np.average(right[within], weights=weights[within])),
        )
        for number in np.unique(bins)
        for within in [bins == number]
    )
