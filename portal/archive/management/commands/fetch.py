"""`arraywatch fetch`."""

from datetime import timedelta
from typing import Any

from django.core.management.base import CommandParser

from portal.archive.presets import CENTRE, PRESETS
from portal.command import ArraywatchCommand, add_span_arguments, add_workers_argument
from portal.reporting import Reporter
from processing.errors import ArraywatchError, ParameterError

_LONGEST_TRAVEL = timedelta(minutes=30)


class Command(ArraywatchCommand):
    help = "Download stations and waveforms from an FDSN data centre. A repeat asks only for what is missing."
    may_skip = True

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("centre", nargs="?", metavar="CENTRE", help=f"a URL or ObsPy's short name; with --preset: {CENTRE}")
        add("--preset", metavar="NAMES", help=f"NORSAR's arrays, parted by commas: {','.join(PRESETS)}")
        add_span_arguments(parser)
        add("--array", metavar="CODE", help="make the stations one array with this code")
        add("--select", metavar="GLOB", help="station codes, like 'GR[ABC]*'; default: all imported")
        add("--network", metavar="CODES", help="like 'NO' or 'NO,NS'")
        add("--location", metavar="CODES", help="like '00'; '' is the empty code")
        add("--channel", metavar="CODES", help="like 'BHZ' or 'BH?,HH?'; default: '?H?'")
        add("--process", action="store_true", help="then process the data and print the bulletin")
        add_workers_argument(parser)
        add("--follow", action="store_true", help="keep polling for new data until stopped")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.archive.fetching import fetch, follow_selections
        from portal.archive.selection import choose, preset
        from portal.archive.service import stop_on_signal

        names = _checked_presets(options)
        centre, start, end = options["centre"] or CENTRE, options["start"], options["end"]
        selections = [preset(name, options["location"], options["channel"]) for name in names] or [
            choose(*(options[key] for key in ("array", "select", "network", "location", "channel")), ask_source=True)
        ]
        if options["follow"]:
            with stop_on_signal() as stop:
                follow_selections(centre, selections, reporter, stop, start and start.timestamp())
            return
        failures = []
        for selection in selections:
            try:
                fetch(centre, selection, start.timestamp(), end.timestamp(), reporter)
            except ArraywatchError as error:
                failures.append(str(error))
        if len(failures) == len(selections):
            raise ArraywatchError("\n".join(dict.fromkeys(failures)))
        for failure in failures:
            reporter.skip(failure)
        if options["process"]:
            from portal.events.bulletin import bulletin_text
            from portal.operations.pipeline import process

            process(reporter, workers=options["workers"])
            self.stdout.write(bulletin_text(start - _LONGEST_TRAVEL, end))
            reporter.note("`arraywatch serve` shows the bulletin in a browser.")


def _checked_presets(options: dict[str, Any]) -> list[str]:
    names = list(dict.fromkeys((options["preset"] or "").upper().replace(",", " ").split()))
    if unknown := [name for name in names if name not in PRESETS]:
        raise ParameterError(f"There is no preset {unknown[0]}. There are {', '.join(PRESETS)}.")
    if not names and not options["centre"]:
        raise ParameterError("Name a data centre, like GEOFON or a URL, or give --preset ARCES.")
    if names and (options["array"] or options["select"] or options["network"]):
        raise ParameterError("--preset chooses the stations. Leave out --array, --select and --network.")
    if options["follow"] and (options["end"] or options["process"]):
        raise ParameterError("--follow never ends, so it takes no --end or --process. `arraywatch operate` processes.")
    if not options["follow"] and not (options["start"] and options["end"]):
        raise ParameterError("Give --start and --end, or --follow.")
    return names
