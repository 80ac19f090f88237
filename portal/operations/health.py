"""The state of the whole system, for the operations page, /health/ and /metrics."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass

from django.conf import settings
from django.db.models import Count
from django.utils import timezone
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from portal.jobs.models import Change, Job, Lease
from portal.jobs.scheduler import SCHEDULE_LEASE
from portal.operations.latency import StationLatency, station_latencies
from portal.reporting import counted, listed

STALLED_S = 300.0
_LEAST_FREE_BYTES = 200e6


@dataclass(frozen=True, kw_only=True)
class Status(Collector):
    """`jobs` counts the unfinished ones by kind and state. `schedule_age_s` is None where no schedule has run."""

    stations: list[StationLatency]
    jobs: dict[tuple[str, str], int]
    waiting_spans: int
    failed_chores: dict[str, str]
    unplanned: list[Change]
    schedule_age_s: float | None
    free_bytes: int

    @classmethod
    def now(cls) -> "Status":
        counts = Job.objects.unfinished().order_by().values_list("kind", "state").annotate(Count("id"))
        lease = Lease.objects.filter(name=SCHEDULE_LEASE).first()
        last = lease and (lease.completed or lease.heartbeat)
        archive = settings.ARCHIVE_ROOT if settings.ARCHIVE_ROOT.exists() else settings.HOME
        return cls(
            stations=station_latencies(),
            jobs={(kind, state): count for kind, state, count in counts},
            waiting_spans=Change.objects.count(),
            failed_chores=dict(Lease.objects.exclude(error="").values_list("name", "error")),
            unplanned=list(Change.objects.exclude(error="").order_by("-start")[:20]),
            schedule_age_s=max((timezone.now() - last).total_seconds(), 0.0) if last else None,
            free_bytes=shutil.disk_usage(archive).free,
        )

    def count(self, state: str) -> int:
        return sum(count for (_, its_state), count in self.jobs.items() if its_state == state)

    @property
    def failures(self) -> list[str]:
        """What keeps new data from becoming a bulletin."""
        found = []
        if self.schedule_age_s is not None and self.schedule_age_s > STALLED_S:
            found.append(f"The schedule has not run for {self.schedule_age_s / 60:,.0f} minutes.")
        if self.schedule_age_s is None and settings.CELERY_BROKER_URL:
            found.append("No worker has run the schedule yet.")
        found += [f"The chore '{name}' fails. {reason}" for name, reason in self.failed_chores.items()]
        if self.free_bytes < _LEAST_FREE_BYTES:
            found.append(f"The archive's disk has only {self.free_bytes / 1e6:.0f} MB free.")
        return found + ["Some changed spans cannot be planned."] * bool(self.unplanned)

    @property
    def warnings(self) -> list[str]:
        silent, failed = [one.station.code for one in self.stations if one.state == "silent"], self.count("failed")
        found = [f"Silent: {listed(silent)}."] * bool(silent) + [f"{counted(failed, 'job')} failed."] * bool(failed)
        if self.schedule_age_s is not None and not any(one.state == "live" for one in self.stations):
            found.append("No station sends live data.")
        return found

    @property
    def verdict(self) -> str:
        return "failing" if self.failures else "degraded" if self.warnings else "ok"

    def collect(self) -> Iterator[Metric]:
        latency = _gauge("station_latency_seconds", "The age of a station's newest useful sample.", "station")
        for one in self.stations:
            if one.latency_s is not None:
                latency.add_metric([one.station.code], one.latency_s)
        jobs = _gauge("jobs", "Unfinished jobs.", "state")
        for state in Job.State.DUE, Job.State.RUNNING, Job.State.FAILED:
            jobs.add_metric([state.value], self.count(state))
        yield from (latency, jobs)
        for name, meaning, value in (
            ("healthy", "0 if /health/ answers 503, and otherwise 1.", float(not self.failures)),
            ("changed_spans", "Spans whose new data have not been through all stages.", self.waiting_spans),
            ("schedule_age_seconds", "The time since the schedule last ran.", self.schedule_age_s),
            ("archive_free_bytes", "The free space on the archive's disk.", self.free_bytes),
        ):
            if value is not None:
                (gauge := _gauge(name, meaning)).add_metric([], value)
                yield gauge


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"arraywatch_{name}", meaning, labels=labels)
