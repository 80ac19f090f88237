"""`arraywatch dispersion`."""

from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter
from processing.errors import ParameterError


class Command(ArraywatchCommand):
    help = "Measure surface-wave phase velocities between two stations from all suitable known events, and invert them."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add(
            "stations",
            nargs="*",
            metavar="STATION",
            help="two stations or elements; more for each pair of them; or one array for each pair of its elements",
        )
        add("--all", action="store_true", help="measure every pair of stations")
        add("--average", action="store_true", help="print the mean curve of the paths, or its model, and not each")
        add("--wave", choices=["rayleigh", "love"], type=str.lower, default="rayleigh", help="default: rayleigh")
        add("--show", choices=["curve", "events", "model"], default="curve", help="what to print; default: curve")
        add("--format", choices=["text", "json", "csv"], type=str.lower, default="text", help="default: text")
        add("--forget", action="store_true", help="remove this path from the pages and maps, and measure nothing")

    def run(self, reporter: Reporter, **options: Any) -> None:
        if bool(options["stations"]) == options["all"]:
            raise ParameterError("Give either two stations, as in `arraywatch dispersion BFO CLZ`, or --all.")
        if options["average"] and (options["forget"] or options["show"] == "events"):
            raise ParameterError("--average gives a curve or a model. Leave out --forget and `--show events`.")

        from portal.exchange.writing import csv_lines, json_lines
        from portal.structure import asking
        from portal.structure.listing import columns_of, rows_of, text_lines

        if options["forget"]:
            asking.forget(options["stations"], reporter)
            return
        wave, subject = options["wave"], options["show"]
        measure = asking.average if options["average"] else asking.measure
        paths = measure(options["stations"], wave, subject, reporter)
        if options["format"] == "text":
            self.stdout.write("\n\n".join("\n".join(text_lines(path, wave, subject)) for path in paths))
            return
        rows = [row for path in paths for row in rows_of(path, wave, subject)]
        lines = json_lines(rows) if options["format"] == "json" else csv_lines(columns_of(subject), rows)
        self.stdout.write("".join(lines), ending="")
