"""`arraywatch serve`."""

from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.operations.address import add_address_arguments
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Serve the bulletin, the REST API and the admin pages."

    def add_arguments(self, parser: CommandParser) -> None:
        add_address_arguments(parser)

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.operations.serving import open_listener, serve

        with open_listener(options["host"], options["port"]) as listener:
            reporter.note(f"Showing the data in {settings.HOME}.")
            serve(listener, options["host"])
