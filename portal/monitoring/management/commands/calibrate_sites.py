"""`arraywatch calibrate_sites`."""

from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_span_arguments
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = (
        "Fit threshold monitoring to the magnitudes of the events at each site of interest. It replaces all earlier "
        "calibrations, and `process` then works the limits out again."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        add_span_arguments(parser)

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.monitoring.calibrating import calibrate_sites

        calibrate_sites(reporter, options["start"], options["end"])
