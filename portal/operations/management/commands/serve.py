"""`arraywatch serve`."""

from shlex import quote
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
        from portal.pages.frame import nobody_can_log_in

        with open_listener(options["host"], options["port"]) as listener:
            reporter.note(f"Showing the data of ARRAYWATCH_HOME={quote(str(settings.HOME))}")
            if nobody_can_log_in():
                reporter.note("The admin pages have no user yet. `arraywatch createsuperuser` makes one.")
            serve(listener, options["host"])
