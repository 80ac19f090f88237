"""`arraywatch process`."""

from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_span_arguments, add_workers_argument
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Run all work that is due: detect, associate and locate. Windows whose inputs have not changed are left."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        add_span_arguments(parser)
        add_workers_argument(parser)

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.operations.pipeline import process

        process(reporter, options["start"], options["end"], options["workers"])
