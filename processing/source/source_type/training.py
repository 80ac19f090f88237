"""From typed events to a classifier and the measure of its worth."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from processing.errors import ArraywatchError
from processing.source.source_type.classifier import Classifier
from processing.source.source_type.examples import Example, places_by_type
from processing.source.source_type.fitting import fit_calibrated
from processing.source.source_type.parameters import TrainingRules
from processing.source.source_type.validation import Validation, cross_validate


@dataclass(frozen=True, kw_only=True)
class Training:
    """`left_out` counts the events of each type that was too rare to learn."""

    classifier: Classifier
    validation: Validation
    left_out: dict[str, int]


def train(examples: Sequence[Example], rules: TrainingRules | None = None) -> Training:
    """The same examples always give the same result."""
    rules = rules or TrainingRules()
    events, places = Counter(one.type for one in examples), places_by_type(examples)
    types = tuple(
        name for name in sorted(events) if events[name] >= rules.least_events and places[name] >= rules.least_places
    )
    if len(types) < 2:
        found = "; ".join(f"{name}, {events[name]} at {places[name]}" for name in sorted(events))
        raise ArraywatchError(
            f"There are too few typed events to train on. It takes two types, each with {rules.least_events} measured "
            f"events at {rules.least_places} places more than {rules.place_km:g} km apart. "
            f"{'The events and places so far: ' + found if found else 'There are none'}. "
            "Type more events in review, or import a bulletin with types."
        )
    kept = [one for one in examples if one.type in types]
    classifier = fit_calibrated(kept, types, rules)
    if not classifier.features:
        raise ArraywatchError(
            f"No discriminant was measured often enough for each of the types {', '.join(types)}, or none varies. "
            "The events' pages say why values are missing. Type more events that were well recorded."
        )
    validation = cross_validate(kept, types, rules)
    return Training(
        classifier=replace(classifier, beats_chance=validation.p_value <= rules.significance),
        validation=validation,
        left_out={name: events[name] for name in sorted(events) if name not in types},
    )
