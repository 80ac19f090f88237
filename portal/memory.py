"""When a command or the server looks for garbage, and how much free memory it keeps."""

import atexit
import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4  # From the GNU C library's malloc.h.
_MOST_SPARE_BYTES = 512 << 20
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_JSON_BYTES_BETWEEN_COLLECTIONS = 1_000_000

_uncollected_json_bytes = 0


@contextmanager
def kept_for_good() -> Iterator[None]:
    """For imports. They make most of a run's objects and little garbage, so the collector need never look at them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def make_room_for_json(length_bytes: int) -> None:
    """Parsed JSON takes up to twenty times its length, and a serializer's cycles keep it until a full collection.

    Left to itself, the collector lets dozens of large messages pile up.
    """
    global _uncollected_json_bytes
    _uncollected_json_bytes += length_bytes
    if _uncollected_json_bytes > _JSON_BYTES_BETWEEN_COLLECTIONS:
        _uncollected_json_bytes = 0
        gc.collect()


def tune_for_batch() -> None:
    """Keep one window's memory for the next, since fresh pages are dear, and look for cycles less often."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_MAX, 0)
        mallopt(_M_TRIM_THRESHOLD, _MOST_SPARE_BYTES)
