"""`arraywatch demo`."""

from shlex import quote
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.operations.address import DEFAULT_PORT, add_address_arguments
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Process a simulated Nordic network and serve its bulletin. Its data stay apart, in the home's folder demo."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--no-serve", action="store_true", help="print the bulletin instead of serving it")
        add_address_arguments(parser)
        parser.set_defaults(port=None)

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.events.bulletin import bulletin_text
        from portal.operations.demonstration import run_scenario
        from portal.operations.serving import open_listener, serve
        from processing.simulation.nordic import nordic_scenario

        host, port = options["host"], options["port"]
        if not options["no_serve"] and port is not None:
            open_listener(host, port).close()  # Fail before the work, not after it.
        run_scenario(nordic_scenario(), reporter)
        reporter.note(f"For other commands on the simulated data, set ARRAYWATCH_HOME={quote(str(settings.HOME))}")
        if options["no_serve"]:
            self.stdout.write(bulletin_text(), ending="")
            return
        with open_listener(host, DEFAULT_PORT if port is None else port, or_any=port is None) as listener:
            serve(listener, host)
