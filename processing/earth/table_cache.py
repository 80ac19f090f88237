"""Keeping travel-time tables on disk, where the compiled kernels are. Whatever goes wrong, a table is just built."""

import contextlib
import hashlib
import os
import uuid
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

Table = TypeVar("Table")

_PACKAGE = Path(__file__).parent


def kept_table(kind: type[Table], inputs: object, build: Callable[[], Table]) -> Table:
    """`kind` is a dataclass of arrays. The `repr` of `inputs` spells out all that it rests on, besides this package."""
    name = hashlib.sha256(repr((kind.__name__, inputs, _code_digest())).encode()).hexdigest()[:32]
    path = Path(os.environ.get("NUMBA_CACHE_DIR") or _PACKAGE / "__pycache__") / "travel-times" / f"{name}.npz"
    damage = OSError, EOFError, TypeError, ValueError, zipfile.BadZipFile
    with contextlib.suppress(*damage), path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        return kind(**arrays)
    table = build()
    with contextlib.suppress(OSError):
        _write(path, vars(table))
    return table


def _write(path: Path, arrays: dict) -> None:
    """Another process sees all of the file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid.uuid4().hex}.draft.npz")
    try:
        np.savez(draft, **arrays)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@cache
def _code_digest() -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_PACKAGE.glob("*.py")))).hexdigest()
