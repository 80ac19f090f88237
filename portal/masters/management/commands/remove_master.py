from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Delete a master with its waveforms. The next `process` withdraws its repeats, but for the reviewed ones."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", metavar="NAME")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.events.master_editing import delete_master, find_master

        delete_master(find_master(options["name"]))
        reporter.note(f"Deleted {options['name']}. `arraywatch process` withdraws its repeats.")
