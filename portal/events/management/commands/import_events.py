"""`arraywatch import_events`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = (
        "Read reference bulletins: QuakeML, IMS1.0 or ISF, GSE2, Nordic, CSS 3.0 origin tables, or CSV with time, "
        "latitude and longitude. Each origin joins the event that it matches."
    )
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a bulletin, or a folder to search")
        parser.add_argument(
            "--partial", action="store_true", help="take what is sound of a damaged agency bulletin, instead of nothing"
        )

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.events.reference_import import import_events

        import_events([Path(name) for name in options["files"]], reporter, partial=options["partial"])
