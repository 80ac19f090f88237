"""`arraywatch import_beams`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Replace a station's beam table with a CSV or .xlsx file, as `export beams --format csv` writes it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--array", required=True, metavar="CODE", help="the array or single station")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.detections.designing import begin_edit
        from portal.exchange.selection import find_station
        from portal.stations.beam_import import import_beams

        import_beams(Path(options["file"]), begin_edit(find_station(options["array"]), "command line"), reporter)
