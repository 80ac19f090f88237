"""`arraywatch import_stations`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Read station files: StationXML, dataless SEED, FDSN station text, CSS 3.0 site tables, CSV or .xlsx."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="a file, or a folder to search")
        parser.add_argument("--array", metavar="CODE", help="make the stations one array with this code")
        parser.add_argument("--select", metavar="GLOB", help="keep only matching station codes, like 'GR[ABC]*'")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.stations.importing import import_stations

        import_stations(options["paths"], reporter, array=options["array"], select=options["select"])
