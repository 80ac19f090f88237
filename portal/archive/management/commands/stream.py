"""`arraywatch stream`."""

from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Archive live data from a SeedLink server until stopped. It resumes where it left off."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("address", metavar="HOST[:PORT]", help="the server; the port is 18000 unless given")
        parser.add_argument("--array", metavar="CODE", help="only this array; or make the stations one array")
        parser.add_argument("--select", metavar="GLOB", help="station codes, like 'NO.AR*'; default: all imported")
        parser.add_argument("--channel", metavar="CODES", help="like 'BHZ' or 'BH?,HH?'; default: '?H?'")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.archive.service import stop_on_signal
        from portal.archive.streaming import stream

        with stop_on_signal() as stop:
            stream(options["address"], reporter, stop, **{key: options[key] for key in ("array", "select", "channel")})
