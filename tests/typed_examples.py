"""Made-up discriminants of typed events, drawn from populations whose overlap is known."""

import numpy as np

from processing.source.source_type.classifier import Case
from processing.source.source_type.examples import Example
from processing.source.source_type.parameters import FEATURES

TYPES = ("earthquake", "explosion")


def values_of(numbers):
    """From six numbers on the classifier's scale."""
    return {
        name: None if np.isnan(number) else float(10**number if logarithmic else number)
        for (name, logarithmic), number in zip(FEATURES.items(), numbers, strict=True)
    }


def case_of(first, **setting):
    return Case(values=values_of([first, 0, 0, 0, 0, 0]), **setting)


def examples(seed, places, apart, *, repeats=1, types=TYPES, missing=0.0):
    """Each type has `places`, scattered by 1. The second lies `apart` from the first in the first value, and a third in
    the second value. Repeats at a place differ by 0.05."""
    random, found = np.random.default_rng(seed), []
    for place in range(places * len(types)):
        number = place % len(types)
        centre = random.normal(size=6) + apart * (np.arange(6) == number - 1)
        for _ in range(repeats):
            numbers = np.where(random.random(6) < missing, np.nan, centre + random.normal(0, 0.05, 6))
            case = Case(values=values_of(numbers), distance_km=random.uniform(100, 400), magnitude=random.uniform(1, 2))
            found.append(Example(case=case, type=types[number], place=place))
    return found
