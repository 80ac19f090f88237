"""`arraywatch ingest`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter
from processing.errors import ParameterError


class Command(ArraywatchCommand):
    help = "Add waveform files to the archive: miniSEED, SAC, GSE2 or CSS 3.0 wfdisc. They may be packed."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="a file, or a folder to search")
        parser.add_argument(
            "--replace",
            action="store_true",
            help="for corrected data: read every file again, and let its samples replace those in the archive",
        )
        parser.add_argument("--in-place", action="store_true", help="index miniSEED where it lies, without copying it")
        parser.add_argument("--watch", action="store_true", help="keep taking in new and growing files until stopped")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.archive.intake import ingest
        from portal.archive.service import stop_on_signal
        from portal.archive.watching import watch

        if not options["watch"]:
            ingest(options["paths"], reporter, replace=options["replace"], in_place=options["in_place"])
            return
        if options["replace"]:
            raise ParameterError("--replace is for one correction, and cannot go with --watch. Run it by itself.")
        with stop_on_signal() as stop:
            reporter.note(f"Watching {', '.join(map(str, options['paths']))}. Ctrl-C stops.")
            watch(options["paths"], reporter, stop, in_place=options["in_place"])
