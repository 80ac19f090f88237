"""`arraywatch import_corrections`."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = (
        "Read a slowness and azimuth correction table (SASC); a CSV of an array's time corrections: element, "
        "slowness_s_per_km, backazimuth_deg and delay_s; or a CSV grid of travel-time corrections: latitude, "
        "longitude, phase and correction_s. `process` then applies them."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--array", required=True, metavar="CODE", help="the array or station that it is for")
        parser.add_argument(
            "--earth-model", metavar="NAME", help="what a grid is relative to, like ak135; default: each region's model"
        )

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.events.correction_import import import_corrections
        from portal.exchange.selection import find_station

        import_corrections(Path(options["file"]), find_station(options["array"]), options["earth_model"], reporter)
