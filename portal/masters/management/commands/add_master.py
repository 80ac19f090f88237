from dataclasses import fields
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, time_argument
from portal.masters.arguments import add_description_arguments
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Cut a master from the archive. `process` then finds its repeats, in the archive and in all new data."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", metavar="NAME", help="up to 32 letters, digits, spaces and . + - _")
        parser.add_argument("--event", dest="event_id", type=int, metavar="ID", help="take what is not given from it")
        parser.add_argument("--time", type=time_argument, metavar="T", help="origin time; UTC unless it names a zone")
        add_description_arguments(parser)
        pair: dict[str, Any] = {"nargs": 2, "type": float}
        parser.add_argument(
            "--window", dest="window_s", metavar=("FROM", "TO"), **pair,
            help="in seconds after the origin; default: from P into the S coda, at each station",
        )  # fmt: skip
        parser.add_argument(
            "--band", dest="band_hz", metavar=("LOW", "HIGH"), **pair,
            help="in Hz; default: where the event stands out best, at each station",
        )  # fmt: skip
        parser.add_argument(
            "--station", dest="stations", action="extend", nargs="+", default=[], metavar="CODE",
            help="default: all that recorded it",
        )  # fmt: skip
        parser.add_argument("--replace", action="store_true", help="cut it anew if there is a master of this name")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.events.new_masters import MasterChoice, add_master
        from portal.masters.describing import summary_lines

        choice = MasterChoice(**{field.name: options[field.name] for field in fields(MasterChoice)})
        master, changed = add_master(choice, reporter, replace=options["replace"])
        self.stdout.write("\n".join(summary_lines(master)))
        reporter.note("`arraywatch process` finds its repeats." if changed else "It was there already.")
