"""`arraywatch compare`."""

import json
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_span_arguments
from portal.reporting import Reporter
from processing.errors import ParameterError


class Command(ArraywatchCommand):
    help = "Score the automatic origins against a reference bulletin: recall, false share and location error."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("files", nargs="*", type=Path, metavar="FILE", help="bulletins to read; default: the imported ones")
        add("--reference", metavar="NAME", help="of the imported bulletins, use only this agency or file name")
        add_span_arguments(parser)
        add("--grade", metavar="LIST", help="the grades of the automatic events; default: A,B")
        add("--within-km", metavar="KM", help="how near two epicentres must be to be one event; default: 100")
        add("--within-s", metavar="S", help="how near two origin times must be; default: 20")
        add("--max-distance-km", metavar="KM", help="leave out events this far from every station; default: 2000")
        add("--min-magnitude", metavar="M", help="expect only the reference events of this size or more")
        add("--format", choices=["text", "json"], default="text")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.events.comparing import compare, stored_references
        from portal.events.comparison_form import ComparisonForm
        from portal.events.comparison_report import comparison_lines, comparison_object
        from portal.events.reference_import import references_in_files

        form = ComparisonForm(options)
        for name, errors in form.errors.items():
            raise ParameterError(f"--{name.replace('_', '-')}: {errors[0]}")
        if options["files"] and options["reference"]:
            raise ParameterError("--reference chooses among the imported bulletins. Give either it or files.")
        paths, criteria = [Path(name) for name in options["files"]], form.criteria()
        references = (
            references_in_files(paths, reporter) if paths else stored_references(options["reference"], criteria)
        )
        comparison = compare(references, criteria)
        if options["format"] == "json":
            self.stdout.write(json.dumps(comparison_object(comparison), indent=1))
        else:
            self.stdout.write("\n".join(comparison_lines(comparison)))
