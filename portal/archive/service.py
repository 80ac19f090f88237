"""What the feeds that run for years have in common."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db import Error, connection

from portal.reporting import Reporter
from processing.errors import ArraywatchError
from processing.times import format_time

FIRST_DELAY_S = 1.0
LONGEST_DELAY_S = 60.0
# All that a failing network, disk or database can raise.
OUTAGES = (ArraywatchError, OSError, Error)

_MESSAGES_KEPT = 200


class ServiceLog(Reporter):
    """Passes messages on to a reporter, and makes it forget the old ones. It shows no progress bars."""

    def __init__(self, reporter: Reporter) -> None:
        super().__init__()
        self._reporter = reporter

    def note(self, message: str) -> None:
        self._reporter.note(message)
        del self._reporter.notes[:-_MESSAGES_KEPT]

    def warn(self, message: str) -> None:
        self._reporter.warn(message)
        del self._reporter.warnings[:-_MESSAGES_KEPT]

    def skip(self, message: str) -> None:
        self._reporter.skip(message)
        del self._reporter.skipped[:-_MESSAGES_KEPT]


class Outage:
    """Tells when a kind of work starts to fail and when it works again, and how long to wait in between."""

    def __init__(self, work: str, reporter: Reporter) -> None:
        self._work, self._reporter = work, reporter
        self._reason, self._delay_s = "", 0.0

    def failed(self, error: Exception) -> float:
        """Returns the delay before the next try."""
        if isinstance(error, Error) and not connection.in_atomic_block:
            with suppress(Error):
                connection.close()  # The next query opens a new one.
        if (reason := " ".join(str(error).split()).rstrip(".")) != self._reason:
            self._reporter.warn(f"{self._work} failed at {format_time(time.time())}, and is tried again: {reason}.")
        self._reason, self._delay_s = reason, min(2 * self._delay_s or FIRST_DELAY_S, LONGEST_DELAY_S)
        return self._delay_s

    def ended(self) -> None:
        if self._delay_s:
            self._reporter.note(f"{self._work} works again at {format_time(time.time())}.")
        self._reason, self._delay_s = "", 0.0


@contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """An event that SIGTERM or Ctrl-C sets. A second signal has its usual effect."""
    stop = threading.Event()

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        restore()
        threading.Thread(target=stop.set).start()  # The interrupted thread may hold the event's lock.

    before = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}
    for number in before:
        signal.signal(number, handle)
    try:
        yield stop
    finally:
        restore()
