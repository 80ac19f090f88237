"""How services tell their caller about progress and problems."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_REMEMBERED = 1000  # Looking through all would cost the square of their number.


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

    def __init__(self) -> None:
        super().__init__()
        self._console = Console(file=sys.stderr, highlight=False, markup=False, emoji=False, soft_wrap=True)

    @contextmanager
    def progress(self, description: str, total: int) -> Iterator[Callable[[], None]]:
        columns = TextColumn(description, markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        with Progress(*columns, console=self._console, transient=True, disable=not self._console.is_terminal) as bar:
            task = bar.add_task(description, total=total)
            yield lambda: bar.advance(task)

    def _show(self, line: str) -> None:
        self._console.print(line)


def counted(number: int, noun: str) -> str:
    """ "1 file", "2 files"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
