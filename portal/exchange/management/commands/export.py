"""`arraywatch export`."""

import argparse
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_span_arguments
from portal.events.models import Event, Origin
from portal.reporting import Reporter
from processing.errors import ParameterError

_FORMATS = ("json", "csv", "geojson", "quakeml", "ims", "nordic", "css", "text")


class Command(ArraywatchCommand):
    help = "Print detections, events, uptime or beam tables to standard output."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("subject", choices=["detections", "events", "uptime", "beams"], help="what to print")
        parser.add_argument(
            "--format",
            choices=_FORMATS,
            type=str.lower,
            default="json",
            help="default: json. Events have all but text; detections have json, csv, geojson, css and text",
        )
        add_span_arguments(parser)
        parser.add_argument("--station", metavar="CODE", help="only this station's; for events, those that it saw")
        for flag, known in ("--status", Origin.Status.values), ("--grade", Event.Grade.values):
            described = f"only the events with one of these: {','.join(known)}"
            parser.add_argument(flag, type=partial(_choices, known), action="extend", metavar="LIST", help=described)
        parser.add_argument("--period", choices=["day", "month"], help="of each uptime figure; default: day")
        parser.add_argument(
            "--output", type=Path, metavar="PATH", help="write this file; for css, PATH.origin and so on, or a .zip"
        )

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.exchange.export_command import Export, export_lines, export_to

        export = Export(**{field.name: options[field.name] for field in fields(Export)})
        if options["output"]:
            export_to(options["output"], export, reporter)
        elif export.format != "css":
            for text in export_lines(export, reporter):
                self.stdout.write(text, ending="")
        elif self.stdout.isatty():
            raise ParameterError(
                "CSS tables come as a zip file. Add `> tables.zip`, or `--output NAME` for the tables."
            )
        else:
            self.stdout.buffer.writelines(export_lines(export, reporter))


def _choices(known: list[str], text: str) -> list[str]:
    spellings = {one.lower(): one for one in known}
    words = [word.strip() for word in text.split(",")]
    if unknown := [word for word in words if word.lower() not in spellings]:
        raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not one of {', '.join(known)}.")
    return [spellings[word.lower()] for word in words]
