"""What one job need not ask the database twice."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar

from django.db.models import Model

Row = TypeVar("Row", bound=Model)
Result = TypeVar("Result")

_answers: ContextVar[dict[tuple[object, object], Any]] = ContextVar("answers")


@contextmanager
def remembering() -> Iterator[None]:
    """For a job's computing. If its inputs change meanwhile it is due again, so it may as well keep its first view."""
    token = _answers.set({})
    try:
        yield
    finally:
        _answers.reset(token)


def once_per_job(read: Callable[[Row], Result]) -> Callable[[Row], Result]:
    """The callers share the result, and must leave it unchanged."""

    @wraps(read)
    def remembered(row: Row) -> Result:
        answers = _answers.get({})
        if (read, row.pk) not in answers:
            answers[read, row.pk] = read(row)
        return answers[read, row.pk]

    return remembered
