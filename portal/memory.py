"""How a command that works through many windows and then ends should handle its memory."""

import atexit
import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4  # From the GNU C library's malloc.h.
_MOST_SPARE_BYTES = 512 << 20
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


@contextmanager
def kept_for_good() -> Iterator[None]:
    """For imports. They make most of a run's objects and little garbage, so the collector need never look at them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def tune_for_batch() -> None:
    """Keep one window's memory for the next, since fresh pages are dear, and look for cycles less often."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_MAX, 0)
        mallopt(_M_TRIM_THRESHOLD, _MOST_SPARE_BYTES)
