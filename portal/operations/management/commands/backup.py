"""`arraywatch backup`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = (
        "Copy the database and the archive to a folder. Other commands may run meanwhile, and a repeat copies little."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER", help="an empty folder, or an earlier backup")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.operations.backups import back_up

        back_up(options["folder"], reporter)
