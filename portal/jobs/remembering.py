"""The settings that jobs need not ask the database for again and again.

A job may work from any view that was read after it was planned: if its inputs change later, it is due again.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple

from portal.jobs.models import Job

Rows = TypeVarTuple("Rows")
Result = TypeVar("Result")
_Answers = dict[tuple[object, ...], Any]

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
