"""Times, and spans of time. The science counts POSIX seconds as floats; the portal stores aware datetimes."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

from processing.errors import ParameterError

Span = tuple[float, float]
"""A start and an end in POSIX seconds."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(time_s: float) -> datetime:
    return _EPOCH + timedelta(microseconds=round(time_s * 1e6))


def format_time(time: datetime | float) -> str:
    """ISO 8601 in UTC, to the millisecond, ending in Z."""
    return exact_time(time)[:-4] + "Z"


def exact_time(time: datetime | float) -> str:
    """The same to the microsecond."""
    moment = time.astimezone(UTC) if isinstance(time, datetime) else to_datetime(time)
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


def parse_time(text: str) -> datetime:
    """Read an ISO 8601 time. It is UTC unless it names a zone, and a date means its midnight."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
        return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise ParameterError(f"{text!r} is not a time. Write it like 2019-01-01 or 2019-01-01T00:27:50Z.") from None


def merge_spans(spans: Iterable[Span]) -> list[Span]:
    """In order and apart. Those that touch are joined, and empty ones are dropped."""
    merged: list[Span] = []
    for start_s, end_s in sorted(spans):
        if merged and start_s <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end_s)
        elif end_s > start_s:
            merged.append((start_s, end_s))
    return merged


def common_spans(one: Sequence[Span], other: Sequence[Span]) -> list[Span]:
    """What two sorted lists of separate spans share."""
    shared, i, j = [], 0, 0
    while i < len(one) and j < len(other):
        shared.append((max(one[i][0], other[j][0]), min(one[i][1], other[j][1])))
        i, j = (i + 1, j) if one[i][1] < other[j][1] else (i, j + 1)
    return merge_spans(shared)
