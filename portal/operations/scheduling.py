"""One step of the schedule. Any number of processes may call it at any time."""

import logging
from collections.abc import Callable

from portal.archive.retention import expire_waveforms
from portal.database import server_is_gone
from portal.events.issuing import issue_bulletins, reopen_bulletins
from portal.exchange.changes import settle_updates
from portal.jobs.heartbeat import lease
from portal.jobs.ledger import failure_reason
from portal.jobs.models import Lease
from portal.jobs.scheduler import SCHEDULE_LEASE, advance
from portal.operations.alerts import raise_alerts
from portal.operations.delivery import deliver_alerts
from portal.operations.stages import STAGES
from portal.reporting import Reporter
from portal.statistics.refreshing import refresh_summaries
from processing.errors import ArraywatchError

logger = logging.getLogger(__name__)


def schedule() -> None:
    with lease(SCHEDULE_LEASE) as ours:
        if ours:
            advance(STAGES, reopen_bulletins)


def keep_house() -> None:
    """The chores that may be slow. One that fails stops no other."""
    chores: list[tuple[str, float, Callable[[], object]]] = [
        ("bulletins", 15.0, issue_bulletins),
        ("alerts", 8.0, raise_alerts),
        ("delivery", 8.0, deliver_alerts),
        ("updates", 60.0, settle_updates),
        ("summaries", 300.0, refresh_summaries),
        ("retention", 3600.0, _expire_waveforms),
    ]
    for name, rest_s, chore in chores:
        with lease(name, rest_s) as ours:
            if ours:
                _do(name, chore)


def _do(name: str, chore: Callable[[], object]) -> None:
    """A failure is logged once, and shown by /health/ for as long as it lasts."""
    row, reason = Lease.objects.filter(name=name), ""
    try:
        chore()
    except Exception as error:
        if server_is_gone(error):
            raise
        if not row.filter(error=(reason := failure_reason(error))).exists():
            logger.error("The chore '%s' failed. %s", name, reason, exc_info=not isinstance(error, ArraywatchError))
    row.exclude(error=reason).update(error=reason)


def _expire_waveforms() -> None:
    expire_waveforms(reporter := Reporter())
    for message in (*reporter.notes, *reporter.warnings, *reporter.skipped):
        logger.warning(message)
