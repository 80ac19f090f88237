"""`arraywatch ingest`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Add waveform files to the archive: miniSEED, SAC, GSE2 or CSS 3.0 wfdisc."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="a file, or a folder to search")
        parser.add_argument(
            "--replace",
            action="store_true",
            help="for corrected data: read every file again, and let its samples replace those in the archive",
        )

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.archive.intake import ingest

        ingest(options["paths"], reporter, replace=options["replace"])
