"""Starting a trial, and seeing it through step by step. Nothing here writes to anything but the trial's own rows."""

import logging
import math
import uuid
from datetime import datetime

from django.db import connection, transaction
from django.db.models import F
from django.db.models.functions import Now

from portal.archive.index import expired_spans, recorded_spans
from portal.database import server_is_gone
from portal.jobs.heartbeat import abandoned, beating, worker_name
from portal.jobs.ledger import failure_reason
from portal.spelling import moment
from portal.stations.beam_editing import locked_draft
from portal.stations.beam_tables import current_version
from portal.stations.models import BeamDraft, Station
from portal.tuning.models import Trial, TrialQuerySet, TrialStep
from processing.errors import ParameterError
from processing.times import to_datetime

LONGEST_TRIAL_H = 24
HOUR_S = 3600
DETECT, ASSOCIATE, COMPARE = "detect", "associate", "compare"

_MOST_ATTEMPTS = 3

logger = logging.getLogger(__name__)


def start_trial(draft: BeamDraft, start: datetime, end: datetime, author: str) -> Trial:
    """It only waits from here on. `launching.launch` gets it going."""
    plan = _plan(draft.station, start.timestamp(), end.timestamp())
    with transaction.atomic():
        active, draft = current_version(draft.station), locked_draft(draft)
        if draft.trials.unfinished().exists():
            raise ParameterError("A trial of this draft is still under way. Wait for it, or stop it.")
        return draft.trials.create(
            draft_revision=draft.revision,
            beams=draft.beams,
            parameters=draft.parameters,
            active=active,
            start=start,
            end=end,
            author=author,
            plan=plan,
        )


def stop_trial(trial: Trial) -> None:
    _end(Trial.objects.filter(pk=trial.pk).unfinished(), state=Trial.State.STOPPED)


def next_trial() -> int | None:
    """The id of the oldest that waits for its next step. One whose worker has died waits again."""
    running = Trial.objects.filter(state=Trial.State.RUNNING)
    if (lost := running.filter(abandoned(running))).exists():
        lost.filter(attempts__lt=_MOST_ATTEMPTS).update(state=Trial.State.WAITING, claim=None)
        _end(lost, state=Trial.State.FAILED, error="Its worker died or hung. Is memory short?")
    return Trial.objects.filter(state=Trial.State.WAITING).order_by("pk").values_list("pk", flat=True).first()


def take_step(trial_id: int) -> None:
    """If it is waiting. A failure is written into its row."""
    from portal.tuning.rerunning import compute_step

    claim = uuid.uuid4()
    if not Trial.objects.filter(pk=trial_id, state=Trial.State.WAITING).update(
        state=Trial.State.RUNNING, claim=claim, worker=worker_name(), heartbeat=Now(), attempts=F("attempts") + 1
    ):
        return
    ours = Trial.objects.filter(pk=trial_id, claim=claim)
    if (trial := ours.first()) is None:
        return
    (stage, start_s), notes = trial.plan[trial.steps_done], list(trial.notes)
    try:
        with beating(ours):
            found = compute_step(trial, stage, start_s, notes)
        progress = {"steps_done": trial.steps_done + 1, "attempts": 0, "notes": list(dict.fromkeys(notes))}
        if stage == COMPARE:
            _end(ours, state=Trial.State.DONE, result=found, **progress)
            return
        with transaction.atomic():
            if ours.update(state=Trial.State.WAITING, claim=None, **progress):
                trial.steps.create(stage=stage, start_s=start_s, found=found)
    except Exception as error:
        logger.debug("%s failed", trial, exc_info=True)
        if server_is_gone(error):
            connection.close()
            ours.filter(attempts__lt=_MOST_ATTEMPTS).update(state=Trial.State.WAITING, claim=None)
        _end(ours, state=Trial.State.FAILED, error=failure_reason(error))


def fail_trial(trial_id: int, reason: str) -> None:
    _end(Trial.objects.filter(pk=trial_id).unfinished(), state=Trial.State.FAILED, error=reason)


def _end(trials: TrialQuerySet, **values: object) -> None:
    with transaction.atomic():
        keys = list(trials.select_for_update().values_list("pk", flat=True))
        Trial.objects.filter(pk__in=keys).update(claim=None, **values)
        TrialStep.objects.filter(trial__in=keys).delete()


def _plan(station: Station, start_s: float, end_s: float) -> list[tuple[str, int]]:
    """The detector also runs over the hours around the span, since association weighs detections by their rate."""
    from processing.association.logs import input_span

    if end_s <= start_s:
        raise ParameterError("The end must be later than the start.")
    if end_s - start_s > LONGEST_TRIAL_H * HOUR_S:
        raise ParameterError(f"A trial covers at most {LONGEST_TRIAL_H} hours. Try a longer span in parts.")
    hours_s = _hours_s(start_s, end_s)
    if expired := expired_spans(station, hours_s[0], hours_s[-1] + HOUR_S):
        raise ParameterError(
            f"Waveforms of {station} up to {moment(to_datetime(expired[-1][1]))} UTC have expired. "
            "Choose a later span, or ingest them again."
        )
    if not recorded_spans(station, start_s, end_s):
        raise ParameterError(f"{station} has no waveforms in this span. Its page tells when it has.")
    recorded_s = recorded_spans(station, *input_span(hours_s[0], hours_s[-1] + HOUR_S))
    around_s = sorted({hour_s for span_s in recorded_s for hour_s in _hours_s(*span_s)})
    return [
        *((DETECT, hour_s) for hour_s in around_s if not expired_spans(station, hour_s, hour_s + HOUR_S)),
        *((ASSOCIATE, hour_s) for hour_s in hours_s),
        (COMPARE, hours_s[0]),
    ]


def _hours_s(start_s: float, end_s: float) -> range:
    return range(math.floor(start_s / HOUR_S) * HOUR_S, math.ceil(end_s), HOUR_S)
