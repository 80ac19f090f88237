"""An event's source type: the evidence, and the verdict of the classifier in use."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from django.db.models import Subquery

from portal.discriminants.summary import stored_discriminants
from portal.events.models import Event, EventQuerySet, Site
from portal.source_types.models import TrainedClassifier
from processing.errors import FormatError
from processing.source.source_type import evidence
from processing.source.source_type.classifier import Case, Classifier, Doubt, Verdict
from processing.source.source_type.parameters import FEATURES


@dataclass(frozen=True, kw_only=True)
class SourceType:
    """`version` is that of the classifier, if one was asked."""

    verdict: Verdict
    version: int | None
    evidence: list[evidence.Evidence]


def with_source_types(events: EventQuerySet) -> Any:
    """Add it to `with_evidence`, and `source_type` needs no query for each event."""
    newest = TrainedClassifier.objects.values("digest")[:1]
    return events.select_related("discriminants").annotate(
        classifier_version=Subquery(newest.values("pk")), classifier_digest=Subquery(newest)
    )


def source_type(event: Any) -> SourceType | None:
    """Of an event that was read through `with_source_types`. None if there is nothing to go by."""
    found, version = _evidence(event), event.classifier_version
    if (case := case_of(event)) is None:
        return SourceType(verdict=Verdict(doubt=Doubt.FEW_VALUES), version=None, evidence=found) if found else None
    if version is not None:
        # It may just have been forgotten. One that cannot be read must not take the events with it: its page tells.
        with suppress(TrainedClassifier.DoesNotExist, FormatError):
            verdict = _classifier(version, event.classifier_digest).judge(case)
            return SourceType(verdict=verdict, version=version, evidence=found)
    return SourceType(verdict=Verdict(doubt=Doubt.UNTRAINED), version=None, evidence=found)


def source_type_object(event: Event) -> dict[str, Any] | None:
    if (found := source_type(event)) is None:
        return None
    probabilities = {name: min(max(round(one, 3), 0.001), 0.999) for name, one in found.verdict.probabilities.items()}
    return {
        "type": found.verdict.type,
        "probability": probabilities.get(found.verdict.type),
        "probabilities": probabilities or None,
        "reason": found.verdict.doubt and found.verdict.doubt.value,
        "classifier_version": found.version,
        "evidence": [{"kind": one.kind.value, "text": one.text} for one in found.evidence],
    }


def case_of(event: Event) -> Case | None:
    """None unless one of the discriminants that a classifier can use has been measured."""
    row = stored_discriminants(event)
    values = {name: getattr(row, name) for name in FEATURES} if row else {}
    if all(value is None for value in values.values()):
        return None
    return Case(
        values=values,
        distance_km=min((arrival.distance_km for arrival in event.arrivals.all()), default=None),
        magnitude=next((magnitude.value for magnitude in event.magnitudes.all()), None),
    )


def _evidence(event: Event) -> list[evidence.Evidence]:
    found, row, match = [], stored_discriminants(event), event.match
    if row and row.cepstral_peak is not None:
        found.append(evidence.of_cepstrum(row.cepstral_peak, row.cepstral_lag_s))
    if event.site and event.site.kind == Site.Kind.MINE:
        found.append(evidence.of_mine(event.site.name, event.site_distance_km))
    if match and match.grade != Event.Grade.C and match.master and match.master.event_type:
        found.append(evidence.of_master(match.master_name, match.master.event_type, match.correlation))
    return found


@lru_cache(maxsize=4)
def _classifier(version: int, digest: str) -> Classifier:
    """The digest is in the key, because a restored database may use a version again."""
    rows = TrainedClassifier.objects.values_list("coefficients", flat=True)
    return Classifier.from_data(rows.get(pk=version, digest=digest))
