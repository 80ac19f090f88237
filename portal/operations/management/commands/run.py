"""`arraywatch run`."""

from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_station_file_arguments, add_workers_argument
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Import station files and waveforms, process them and print the bulletin."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        add_station_file_arguments(parser)
        add_workers_argument(parser)

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.operations.running import run_on_paths

        self.stdout.write(run_on_paths(reporter, *(options[name] for name in ("paths", "array", "select", "workers"))))
        reporter.note("`arraywatch serve` shows the bulletin in a browser.")
