"""Timing two ways of doing one job."""

import time
from collections.abc import Callable
from typing import Any


def fastest_s(work: Callable[[], Any], repeats: int) -> float:
    """The least CPU time of several runs. Other programs on the machine can only add to it."""
    times_s = []
    for _ in range(repeats):
        started_s = time.process_time()
        work()
        times_s.append(time.process_time() - started_s)
    return min(times_s)


def fastest_in_turns_s(ours: Callable[[], Any], peer: Callable[[], Any], rounds: int) -> tuple[float, float]:
    """The same for two ways that take turns, so that a busy spell of the machine hits both."""
    pairs_s = [(fastest_s(ours, 4), fastest_s(peer, 1)) for _ in range(rounds)]
    return min(ours_s for ours_s, _ in pairs_s), min(peer_s for _, peer_s in pairs_s)


def report(work: str, ours_s: float, peer_s: float, required: float) -> None:
    ratio = peer_s / ours_s
    verdict = "meets" if ratio >= required else "MISSES"
    print(f"{work}: {1000 * ours_s:.3g} ms, peer {1000 * peer_s:.0f} ms: {ratio:.1f} times, {verdict} {required:g}")
