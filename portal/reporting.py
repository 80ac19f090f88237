"""How services tell their caller about progress and problems."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

_REMEMBERED = 1000  # Looking through all would cost the square of their number.
_CONTROLS = str.maketrans("", "", "\a\b\v\f\r")  # A message may quote a file, and these would garble it.


class Reporter:
    """Collects messages and shows nothing. A message that repeats is kept once."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.skipped: list[str] = []

    def note(self, message: str) -> None:
        """Say what was done."""
        self._add(self.notes, "", message)

    def warn(self, message: str) -> None:
        """The work was done, but the user should know something."""
        self._add(self.warnings, "Warning: ", message)

    def skip(self, message: str) -> None:
        """A file, channel or window was left out. This fails a command under --strict."""
        self._add(self.skipped, "Skipped: ", message)

    @contextmanager
    def progress(self, description: str, total: int) -> Iterator[Callable[[], None]]:
        """Yield a function to call after each of `total` steps."""
        yield lambda: None

    def _add(self, messages: list[str], label: str, message: str) -> None:
        if message not in messages[-_REMEMBERED:]:
            messages.append(message)
            self._show(label + message)

    def _show(self, line: str) -> None:
        pass


class ConsoleReporter(Reporter):
    """Also writes to standard error, with a progress bar on a terminal."""

    @contextmanager
    def progress(self, description: str, total: int) -> Iterator[Callable[[], None]]:
        if not sys.stderr.isatty():
            yield lambda: None
            return
        from rich.console import Console  # Slow to import.
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

        console = Console(file=sys.stderr, highlight=False, markup=False, emoji=False, soft_wrap=True)
        columns = TextColumn(description, markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        with Progress(*columns, console=console, transient=True) as bar:
            task = bar.add_task(description, total=total)
            yield lambda: bar.advance(task)

    def _show(self, line: str) -> None:
        # While a bar shows, it stands in for standard error and keeps below what is written.
        print(line.translate(_CONTROLS), file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    """ "1 file", "2 files"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(codes: Iterable[str], limit: int = 8) -> str:
    ordered = sorted(codes)
    return ", ".join(ordered[:limit]) + (f" and {len(ordered) - limit:,} more" if len(ordered) > limit else "")
