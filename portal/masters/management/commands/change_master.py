from argparse import BooleanOptionalAction
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.masters.arguments import add_description_arguments
from portal.masters.models import EDITABLE_FIELDS
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Switch a master on or off, or correct what is known of it. Its events follow with the next `process`."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", metavar="NAME")
        parser.add_argument("--active", action=BooleanOptionalAction, help="an inactive master makes no events")
        add_description_arguments(parser)

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.events.master_editing import change_master, find_master
        from portal.masters.describing import summary_lines

        master = find_master(options["name"])
        changed = change_master(master, {name: options[name] for name in EDITABLE_FIELDS if options[name] is not None})
        self.stdout.write("\n".join(summary_lines(master)))
        reporter.note("`arraywatch process` brings its events up to date." if changed else "Nothing has changed.")
