"""`arraywatch import_detections`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = (
        "Read another system's detections from CSV or .xlsx: station, time, and optionally backazimuth_deg, "
        "velocity_km_s and snr. `process` then forms events from them."
    )
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a table, or a folder to search")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.events.detection_import import import_detections

        import_detections([Path(name) for name in options["files"]], reporter)
