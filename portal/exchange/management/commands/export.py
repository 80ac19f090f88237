"""`arraywatch export`."""

from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_span_arguments
from portal.exchange.writing import FORMATS
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Print detections, events, uptime or beam tables to standard output."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("subject", choices=["detections", "events", "uptime", "beams"], help="what to print")
        parser.add_argument("--format", choices=FORMATS, default="json", help="default: json")
        add_span_arguments(parser)
        parser.add_argument("--station", metavar="CODE", help="only this station's; for events, those that it saw")
        parser.add_argument("--period", choices=["day", "month"], help="of each uptime figure; default: day")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.exchange.exporting import export_lines

        chosen = (options[name] for name in ("subject", "format", "start", "end", "station", "period"))
        for line in export_lines(*chosen):
            self.stdout.write(line, ending="")
