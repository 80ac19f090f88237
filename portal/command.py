"""What all of arraywatch's own commands share."""

import argparse
from datetime import datetime
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandParser
from django.db import DatabaseError

from portal.database import database_failure, ensure_database
from portal.reporting import ConsoleReporter, Reporter, counted
from processing.errors import ArraywatchError, ParameterError
from processing.times import parse_time


class ArraywatchCommand(BaseCommand):
    """Migrates the database, runs `run`, and sums up what was skipped.

    Import services inside `run`, so that `--help` need not load the scientific libraries.
    """

    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        "--version", "--verbosity", "--settings", "--pythonpath", "--traceback", "--no-color", "--force-color",
    }  # fmt: skip
    may_skip = False

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        # A script that shortened a flag would break when a later release adds one that begins alike.
        parser = super().create_parser("arraywatch", subcommand, allow_abbrev=False, **kwargs)
        if self.may_skip:
            parser.add_argument("--strict", action="store_true", help="fail if anything had to be skipped")
        return parser

    def run(self, reporter: Reporter, **options: Any) -> None:
        raise NotImplementedError

    def handle(self, *args: Any, **options: Any) -> None:
        if options.get("start") and options.get("end") and options["end"] <= options["start"]:
            raise ParameterError("--end must be later than --start.")
        ensure_database()
        reporter = ConsoleReporter()
        try:
            self.run(reporter, **options)
        except DatabaseError as error:
            raise database_failure(error) from error
        if reporter.skipped or reporter.warnings:
            reporter.note(
                f"Done, with {len(reporter.skipped)} skipped and {counted(len(reporter.warnings), 'warning')}."
            )
        if reporter.skipped and options.get("strict"):
            raise ArraywatchError("--strict allows nothing to be skipped. Mend what is listed above and try again.")


def add_span_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--start", type=time_argument, metavar="T", help="from this time on; UTC unless it names a zone"
    )
    parser.add_argument("--end", type=time_argument, metavar="T", help="up to, but not including, this time")


def add_station_file_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="a file, or a folder to search")
    parser.add_argument("--array", metavar="CODE", help="make the stations one array with this code")
    parser.add_argument("--select", metavar="GLOB", help="keep only matching station codes, like 'GR[ABC]*'")


def add_workers_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=_count, metavar="N", help="jobs to run at once; default: one for each core")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more.")
    return int(text)


def time_argument(text: str) -> datetime:
    try:
        return parse_time(text)
    except ParameterError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
