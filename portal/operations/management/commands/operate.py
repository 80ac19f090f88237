"""`arraywatch operate`."""

import threading
from functools import partial
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_workers_argument
from portal.operations.address import add_address_arguments
from portal.reporting import Reporter
from processing.errors import ParameterError


class Command(ArraywatchCommand):
    help = "Run unattended: take in live data, process whatever arrives, issue the bulletins and serve the portal."

    def add_arguments(self, parser: CommandParser) -> None:
        repeated: dict[str, Any] = {"action": "append", "default": []}
        parser.add_argument("--stream", metavar="ADDRESS", help="a SeedLink server, as for `stream`", **repeated)
        parser.add_argument("--fetch", metavar="CENTRE", help="an FDSN data centre to poll", **repeated)
        parser.add_argument("--watch", metavar="PATH", type=Path, help="a folder to follow", **repeated)
        parser.add_argument("--in-place", action="store_true", help="index the watched SDS folders without copying")
        parser.add_argument("--array", metavar="CODE", help="make the streamed or fetched stations one array")
        parser.add_argument("--select", metavar="GLOB", help="stream or fetch only matching station codes")
        parser.add_argument("--channel", metavar="CODES", help="stream or fetch only these, like 'BHZ'; default: '?H?'")
        parser.add_argument("--no-serve", action="store_true", help="do without the portal")
        add_address_arguments(parser)
        add_workers_argument(parser)

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.archive import fetching, streaming, watching
        from portal.jobs.pool import core_count
        from portal.operations.operating import Service, operate
        from portal.operations.serving import open_listener, serve

        if missing := [path for path in options["watch"] if not path.is_dir()]:
            raise ParameterError(f"--watch {missing[0]} is not a folder. Check the path.")
        choice = {name: options[name] for name in ("array", "select", "channel")}
        services: list[Service] = [partial(streaming.stream, one, reporter, **choice) for one in options["stream"]]
        services += [partial(fetching.follow, one, reporter, **choice) for one in options["fetch"]]
        if options["watch"]:
            services.append(partial(watching.watch, options["watch"], reporter, in_place=options["in_place"]))
        if not services:
            reporter.note("No source is named, so only what other commands bring in is processed.")
        if not options["no_serve"]:
            listener = open_listener(options["host"], options["port"])
            threading.Thread(target=serve, args=[listener, options["host"]], daemon=True).start()
        operate(services, options["workers"] or core_count())
