"""What a command costs in a process of its own."""

import os
import resource
import subprocess
import sys
from dataclasses import dataclass

COMMAND = "from portal.cli import main; main()"
PEER = "import obspy, sys; obspy.read(sys.argv[1])"

# The kernel's own figure for a child would include the memory of the process that started it.
_PEAK_AT_EXIT = (
    "import atexit; "
    "atexit.register(lambda: print(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line)))"
)


@dataclass(frozen=True, kw_only=True)
class Usage:
    """The CPU time includes the command's children, and the peak memory does not."""

    cpu_s: float
    peak_mb: float
    output: str
    messages: str


def usage_of(code: str, *words: object, **environment: str) -> Usage:
    """Run Python code with these arguments. Bytecode is kept, as it is in an installation."""
    command, before_s = [sys.executable, "-c", f"{_PEAK_AT_EXIT}; {code}", *map(str, words)], children_cpu_s()
    settings = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    done = subprocess.run(command, env=settings, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command[3:])} failed: {done.stderr}")
    output, _, peak_kib = done.stdout.rstrip().rpartition("\n")
    cpu_s = children_cpu_s() - before_s
    return Usage(cpu_s=cpu_s, peak_mb=int(peak_kib) * 1024 / 1e6, output=output, messages=done.stderr)


def children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
