"""`arraywatch report`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_span_arguments
from portal.reporting import Reporter
from processing.errors import ParameterError


class Command(ArraywatchCommand):
    help = "Write the uptime, statistics and event map of a period as one HTML file. Default: the last year of data."

    def add_arguments(self, parser: CommandParser) -> None:
        add_span_arguments(parser)
        parser.add_argument("--station", metavar="CODE", help="only this station, and the events that it saw")
        parser.add_argument("--output", type=Path, metavar="FILE", help="default: standard output")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.exchange.selection import find_station
        from portal.statistics.report import report_html
        from portal.statistics.survey import Survey

        station = None if options["station"] is None else find_station(options["station"])
        survey = Survey(station, options["start"], options["end"])
        html = report_html(survey)
        if options["output"] is None:
            if hasattr(self.stdout, "reconfigure"):
                self.stdout.reconfigure(encoding="utf-8")  # The file says that it is, whatever the locale.
            self.stdout.write(html, ending="")
            return
        try:
            Path(options["output"]).write_text(html, encoding="utf-8")
        except OSError as error:
            raise ParameterError(
                f"{options['output']} cannot be written: {error.strerror}. Give --output another file."
            ) from None
        reporter.note(f"Wrote the report of {survey.title} to {options['output']}.")
