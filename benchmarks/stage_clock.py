"""Runs a command as `arraywatch` does, and then prints the CPU time of each stage of `process`."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from django.core import management

from benchmarks.commands import children_cpu_s
from portal import cli

_SMALLEST_SHARE = 0.005


def main() -> None:
    spent_s: Counter[str] = Counter()
    execute = management.execute_from_command_line

    def timed(work: Callable[..., Any], name: str = "") -> Callable[..., Any]:
        def timed_work(stage: Any, *arguments: Any) -> Any:
            started_s, result = _cpu_s(), work(stage, *arguments)
            spent_s[name or stage.kind] += _cpu_s() - started_s
            return result

        return timed_work

    def execute_timed(words: list[str]) -> None:
        from portal.operations import pipeline

        pipeline.finish_jobs, pipeline._plan = timed(pipeline.finish_jobs), timed(pipeline._plan, "planning")
        spent_s["start-up"] = _cpu_s()
        execute(words)

    management.execute_from_command_line = execute_timed
    cli.main()
    total_s = _cpu_s()
    large_s = {name: cpu_s for name, cpu_s in spent_s.items() if cpu_s >= _SMALLEST_SHARE * total_s}
    for name, cpu_s in (large_s | {"the rest": total_s - sum(large_s.values())}).items():
        print(f"  {name:<16}{cpu_s:6.2f} s {cpu_s / total_s:4.0%}")


def _cpu_s() -> float:
    return time.process_time() + children_cpu_s()
