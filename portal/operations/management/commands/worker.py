"""`arraywatch worker`."""

from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand, add_workers_argument
from portal.reporting import Reporter
from processing.errors import ParameterError


class Command(ArraywatchCommand):
    help = "Run a Celery worker, with Celery beat for the schedule. Any number of them share the work."

    def add_arguments(self, parser: CommandParser) -> None:
        add_workers_argument(parser)
        parser.add_argument("--no-beat", action="store_true", help="leave the schedule's clock to other workers")

    def run(self, reporter: Reporter, **options: Any) -> None:
        if not settings.CELERY_BROKER_URL:
            raise ParameterError(
                "A worker needs CELERY_BROKER_URL, such as redis://localhost/0. On one machine, `arraywatch operate` "
                "does all the work without a broker."
            )
        from portal.operations.working import run_worker

        run_worker(reporter, options["workers"], beat=not options["no_beat"])
