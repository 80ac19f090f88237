"""A home of its own, in which a benchmark runs the real commands."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from benchmarks.commands import COMMAND, Usage, usage_of

Event = dict[str, Any]


class Home:
    """With SQLite and without Redis, whatever the environment says."""

    def __init__(self, folder: Path, **environment: str) -> None:
        self.folder = folder
        self._settings = {"ARRAYWATCH_HOME": str(folder), "DATABASE_URL": "", "CELERY_BROKER_URL": ""} | environment

    def command(self, *words: object) -> Usage:
        return usage_of(COMMAND, *words, **self._settings)

    def run(self, *words: object) -> Usage:
        return self.command("run", *words, "--workers", 1)

    def process(self) -> Usage:
        return self.command("process", "--workers", 1, "--strict")

    def json(self, *words: object) -> Any:
        return json.loads(self.command(*words, "--format", "json").output)

    def events(self) -> list[Event]:
        """Those of the bulletin, which have grade A or B."""
        return self.json("export", "events", "--grade", "A,B")

    def inside(self, function: str, *arguments: object) -> Any:
        """Call a function of `inside_home` there. Django's settings can be made only once in a process."""
        code = f"import json; from benchmarks.inside_home import {function}; print(json.dumps({function}{arguments}))"
        return json.loads(self.command("shell", "--no-imports", "--command", code).output)


@contextmanager
def temporary_home(name: str = "home", *, cold: bool = False) -> Iterator[Home]:
    """A `cold` one has no compiled kernels, as after an install."""
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, name)).mkdir()
        yield Home(folder, **({"NUMBA_CACHE_DIR": f"{scratch}/kernels"} if cold else {}))


def time_s(row: dict[str, Any]) -> float:
    """Of an exported event, arrival or detection."""
    return datetime.fromisoformat(row["time"]).timestamp()
