"""`arraywatch restore`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Fill an empty home and database from a backup. With DATABASE_URL, this also moves a home to PostgreSQL."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER", help="a backup, or a home with SQLite")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.operations.backups import restore

        restore(options["folder"], reporter)
