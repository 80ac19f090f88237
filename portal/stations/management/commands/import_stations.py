"""`arraywatch import_stations`."""

from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_station_file_arguments
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Read station files: StationXML, dataless SEED, FDSN station text, CSS 3.0 site tables, CSV or .xlsx."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        add_station_file_arguments(parser)

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.stations.importing import import_stations

        import_stations(options["paths"], reporter, array=options["array"], select=options["select"])
