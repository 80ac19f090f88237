"""`arraywatch reprocess`."""

from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_span_arguments, add_workers_argument
from portal.reporting import Reporter
from processing.errors import ParameterError


class Command(ArraywatchCommand):
    help = "Run a span again, as after a change of beam table or metadata. Ids survive, and reviewed events are kept."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        add_span_arguments(parser)
        parser.add_argument("--station", metavar="CODE", help="force only this station's detector to run again")
        add_workers_argument(parser)

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.exchange.selection import find_station
        from portal.operations.pipeline import reprocess

        if not (options["start"] and options["end"]):
            raise ParameterError("Give both --start and --end. `arraywatch process` reruns all that has changed.")
        station = find_station(options["station"]) if options["station"] else None
        reprocess(reporter, options["start"], options["end"], station, options["workers"])
