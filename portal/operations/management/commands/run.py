"""`arraywatch run`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_workers_argument
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Import station files and waveforms, process them and print the bulletin."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="a file, or a folder to search")
        parser.add_argument("--array", metavar="CODE", help="make the stations one array with this code")
        parser.add_argument("--select", metavar="GLOB", help="keep only matching station codes, like 'GR[ABC]*'")
        add_workers_argument(parser)

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.operations.running import run_on_paths

        self.stdout.write(run_on_paths(reporter, *(options[name] for name in ("paths", "array", "select", "workers"))))
        reporter.note("`arraywatch serve` shows the bulletin in a browser.")
