"""A verdict and a classifier's worth, for people to read."""

from dataclasses import dataclass
from typing import Any

from portal.source_types.judging import source_type
from portal.source_types.models import TrainedClassifier
from processing.source.discriminants.values import QUANTITIES
from processing.source.source_type.classifier import Doubt, Verdict
from processing.source.source_type.evidence import EvidenceKind
from processing.source.source_type.names import UNKNOWN

_DOUBTS = {
    Doubt.UNTRAINED: "No classifier has been trained, so there is only the evidence.",
    Doubt.NO_SKILL: "The classifier does not beat chance.",
    Doubt.FEW_VALUES: "Too few discriminants have been measured.",
    Doubt.OUTSIDE: "The event is unlike those that the classifier learnt from, in: {outside}.",
    Doubt.UNSURE: "The classifier is unsure.",
}
_SUBJECTS = {
    EvidenceKind.MODULATION: "Spectrum",
    EvidenceKind.NO_MODULATION: "Spectrum",
    EvidenceKind.NEAR_MINE: "Place",
    EvidenceKind.MASTER: "Match",
}
_LABELS = {"distance_km": "Distance", "magnitude": "Magnitude"} | {name: one.label for name, one in QUANTITIES.items()}


@dataclass(frozen=True)
class Row:
    """One true type in the confusion matrix. `answers` pairs each count with whether that answer is the right one."""

    type: str
    events: int
    places: int
    answers: list[tuple[int, bool]]
    forced_right: int


def source_type_summary(event: Any) -> dict[str, Any] | None:
    """For the event page."""
    if (found := source_type(event)) is None:
        return None
    learnt = found.verdict.probabilities and TrainedClassifier.objects.filter(pk=found.version or 0).first()
    return {
        "verdict": found.verdict,
        "version": found.version,
        "evidence": [(_SUBJECTS[one.kind], one.text) for one in found.evidence],
        "doubt": _doubt_words(found.verdict),
        "probabilities": sorted(found.verdict.probabilities.items(), key=lambda pair: -pair[1]),
        "learnt_from": bool(learnt and event.pk in learnt.event_ids),
    }


def confusion_rows(row: TrainedClassifier) -> list[Row]:
    found = row.validation
    return [
        Row(
            name,
            found["events"][own],
            found["places"][own],
            [(count, column == own) for column, count in enumerate(found["confusion"][own])],
            found["forced"][own][own],
        )
        for own, name in enumerate(found["types"])
    ]


def skill_words(row: TrainedClassifier) -> str:
    found = row.validation
    score = (
        f"Made to name a type at places that it has not seen, it is right in {found['accuracy']:.0%} of cases, where "
        f"guessing gives {1 / len(found['types']):.0%} (p = {found['p_value']:.2g})."
    )
    if row.coefficients["beats_chance"]:
        return f"It beats chance. {score}"
    return f"It does not beat chance, so it calls every event unknown. {score}"


def report_lines(row: TrainedClassifier) -> list[str]:
    """The cross-validated confusion matrix as text."""
    table = [["true type", "events", "places", *(f"as {name}" for name in (*row.validation["types"], UNKNOWN))]]
    table += [
        [one.type, *map(str, (one.events, one.places, *(count for count, _ in one.answers)))]
        for one in confusion_rows(row)
    ]
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in table]
    return [*lines, "", skill_words(row), *filter(None, [left_out_words(row)])]


def left_out_words(row: TrainedClassifier) -> str:
    rare = ", ".join(f"{name} ({count})" for name, count in sorted(row.left_out.items()))
    return rare and f"Too rare to learn: {rare}. It may take such events for another type."


def _doubt_words(verdict: Verdict) -> str:
    outside = ", ".join(_LABELS[name] for name in verdict.outside)
    return _DOUBTS[verdict.doubt].format(outside=outside) if verdict.doubt else ""
