"""Timing two ways of doing one job."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def fastest_s(work: Callable[[], Any], repeats: int, clock: Callable[[], float] = time.process_time) -> float:
    """The least CPU time of several runs. Other programs on the machine can only add to it."""
    times_s = []
    for _ in range(repeats):
        started_s = clock()
        work()
        times_s.append(clock() - started_s)
    return min(times_s)


def database_clock() -> Callable[[], float]:
    """CPU time, with that of a PostgreSQL server on this machine. With a server elsewhere it is wall time."""
    from django.db import connection

    if connection.vendor != "postgresql":
        return time.process_time
    connection.cursor().execute("SET max_parallel_workers_per_gather = 0")  # So that one process does all the work.
    server = Path(f"/proc/{connection.connection.info.backend_pid}/schedstat")
    if connection.connection.info.host.startswith("/") and server.exists():
        return lambda: time.process_time() + int(server.read_text().split()[0]) / 1e9
    return time.perf_counter


def fastest_in_turns_s(ours: Callable[[], Any], peer: Callable[[], Any], rounds: int) -> tuple[float, float]:
    """The same for two ways that take turns, so that a busy spell of the machine hits both."""
    pairs_s = [(fastest_s(ours, 4), fastest_s(peer, 1)) for _ in range(rounds)]
    return min(ours_s for ours_s, _ in pairs_s), min(peer_s for _, peer_s in pairs_s)


def report(work: str, ours_s: float, peer_s: float, required: float) -> None:
    ratio = peer_s / ours_s
    verdict = "meets" if ratio >= required else "MISSES"
    print(f"{work}: {1000 * ours_s:.3g} ms, peer {1000 * peer_s:.0f} ms: {ratio:.1f} times, {verdict} {required:g}")


def verdict(value: float, most: float) -> str:
    return f"{'meets' if value <= most else 'MISSES'} {most:g}"
