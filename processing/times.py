"""Times. The science counts POSIX seconds as floats; the portal stores aware datetimes."""

from datetime import UTC, datetime, timedelta

from processing.errors import ParameterError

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
