"""What jobs need not ask the database for again and again.

A job may work from any view that was read after it was planned: if its inputs change later, it is due again.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple

from portal.jobs.models import Job

Rows = TypeVarTuple("Rows")
Result = TypeVar("Result")
_Answers = dict[tuple[object, ...], Any]

_AHEAD_S = 12 * 3600

_answers: ContextVar[_Answers] = ContextVar("answers")
_batch: ContextVar[tuple[Mapping[int, str], _Answers]] = ContextVar("batch")


@contextmanager
def sharing(fingerprints: Mapping[int, str]) -> Iterator[None]:
    """The jobs with these ids share one view, except for any that is planned anew before its turn."""
    token = _batch.set((fingerprints, {}))
    try:
        yield
    finally:
        _batch.reset(token)


@contextmanager
def remembering(job: Job | None = None) -> Iterator[None]:
    """For a job's computing, or for planning that changes no settings."""
    fingerprints, shared = _batch.get(({}, {}))
    token = _answers.set(shared if job and fingerprints.get(job.pk) == job.fingerprint else {})
    try:
        yield
    finally:
        _answers.reset(token)


def once_per_job(read: Callable[[*Rows], Result]) -> Callable[[*Rows], Result]:
    """For what belongs to a station or the network, and not to a time. Callers must leave the result unchanged."""

    @wraps(read)
    def remembered(*rows: *Rows) -> Result:
        answers, key = _answers.get({}), (read, *rows)
        if key not in answers:
            answers[key] = read(*rows)
        return answers[key]

    return remembered


def reading_ahead(read: Callable[[float, float, *Rows], Result]) -> Callable[[float, float, *Rows], Result]:
    """For what belongs to a span. Jobs that share a view come in the order of time, so each reads for the next ones.

    Callers must cut the result to their span, and leave it unchanged. Only the latest is kept.
    """

    @wraps(read)
    def remembered(start_s: float, end_s: float, *rows: *Rows) -> Result:
        (_, shared), key = _batch.get(({}, {})), (read, *rows)
        if _answers.get(None) is not shared:
            return read(start_s, end_s, *rows)
        from_s, to_s, _ = shared.get(key, (math.inf, -math.inf, None))
        if start_s < from_s or end_s > to_s:
            shared[key] = start_s, end_s + _AHEAD_S, read(start_s, end_s + _AHEAD_S, *rows)
        return shared[key][2]

    return remembered
