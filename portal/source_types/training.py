"""Training a classifier on the events that analysts or a reference bulletin have typed."""

from dataclasses import asdict

from django.db import transaction

from portal.counting import has_more_than
from portal.events.models import Event, Origin, Site
from portal.events.models.events import EventQuerySet
from portal.jobs.ledger import fingerprint
from portal.reporting import Reporter, counted
from portal.source_types.judging import case_of
from portal.source_types.models import TrainedClassifier
from portal.source_types.wording import skill_words
from processing.errors import ParameterError
from processing.source.source_type.examples import Example, number_places
from processing.source.source_type.names import source_type_of
from processing.source.source_type.parameters import TrainingRules
from processing.source.source_type.training import train

MOST_TYPED_EVENTS = 20_000

_EVENTS_AT_ONCE = 200


def train_classifier(reporter: Reporter, author: str = "", *, limited: bool = False) -> TrainedClassifier:
    """It takes the place of the one in use, unless it is the same. If it cannot be trained, that one stays.

    A request is `limited` in its number of events, since it occupies the server until the training is done.
    """
    if limited and has_more_than(_typed_events(), MOST_TYPED_EVENTS):
        raise ParameterError(
            f"More than {MOST_TYPED_EVENTS:,} events have a type, which is the limit of one request. "
            "Use `arraywatch train_source_types`."
        )
    rules = TrainingRules()
    examples = typed_examples(rules)
    training = train(list(examples.values()), rules)
    fields = {
        "coefficients": training.classifier.as_data(),
        "validation": asdict(training.validation),
        "left_out": training.left_out,
        "event_ids": [key for key, one in examples.items() if one.type in training.classifier.types],
    }
    digest = fingerprint(fields)
    with transaction.atomic():
        newest = TrainedClassifier.objects.first()
        if newest and fingerprint({name: getattr(newest, name) for name in fields}) == digest:
            reporter.note(f"Classifier {newest.pk} has already learnt from these events.")
        else:
            newest = TrainedClassifier.objects.create(digest=digest, author=author, **fields)
            reporter.note(f"Trained classifier {newest.pk} on {counted(len(newest.event_ids), 'event')}.")
    if not training.classifier.beats_chance:
        reporter.warn(skill_words(newest))
    return newest


def forget_classifiers(reporter: Reporter) -> None:
    count, _ = TrainedClassifier.objects.all().delete()
    reporter.note(f"Forgot {counted(count, 'classifier')}. Events show only their evidence.")


def _typed_events() -> EventQuerySet:
    typed = Origin.objects.exclude(status=Origin.Status.AUTOMATIC).exclude(event_type="").values("event")
    return Event.objects.undoubted().filter(pk__in=typed, discriminants__isnull=False).order_by("pk")


def typed_examples(rules: TrainingRules) -> dict[int, Example]:
    """By the event's id. Rejected events are left out."""
    found, epicentres, ties = [], [], []
    for event in _typed_events().with_evidence().select_related("discriminants").iterator(_EVENTS_AT_ONCE):
        origin, label, case = event.preferred_origin, source_type_of(event.event_type), case_of(event)
        if origin and label and case:
            found.append((event.pk, label, case))
            epicentres.append((origin.latitude, origin.longitude))
            ties.append(_ties(event))
    places = number_places(epicentres, ties, rules.place_km)
    return {
        key: Example(case=case, type=label, place=place)
        for (key, label, case), place in zip(found, places, strict=True)
    }


def _ties(event: Event) -> list[str]:
    """A mine's blasts can be located tens of kilometres apart."""
    ties = [f"site {event.site_id}"] if event.site and event.site.kind != Site.Kind.OTHER else []
    return ties + ([f"master {event.match.master_name}"] if event.match else [])
