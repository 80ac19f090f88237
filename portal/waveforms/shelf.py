"""Envelopes kept in the home's cache. Any file may be deleted at any time, and the least used go first."""

import json
import os
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from django.conf import settings

from processing.waveforms.envelopes import Envelope, Label

MOST_BYTES = 500_000_000


def _folder() -> Path:
    return Path(settings.CACHE_ROOT) / "envelopes"


def fetch(name: str, digest: str) -> tuple[Envelope, list[str]] | None:
    """An envelope and its notes, if they were stored for the same digest of their inputs and are undamaged."""
    path = _folder() / f"{name}.npz"
    try:
        with path.open("rb") as file, np.load(file) as stored:
            header = json.loads(stored["header"].item())
            if header["digest"] != digest:
                return None
            envelope, labels = Envelope(*header["grid"]), [Label(*label) for label in header["labels"]]
            envelope.lines = dict(zip(labels, stored["lines"], strict=True))
            envelope.rates_hz = dict(zip(labels, header["rates_hz"], strict=True))
    except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
        return None
    with suppress(OSError):
        os.utime(path)
    return envelope, header["notes"]


def store(name: str, digest: str, envelope: Envelope, notes: list[str]) -> None:
    """The file appears whole. A cache that cannot be written only costs time."""
    header = {
        "digest": digest,
        "grid": [envelope.start_s, envelope.step_s, envelope.columns],
        "labels": list(envelope.lines),
        "rates_hz": [envelope.rates_hz[label] for label in envelope.lines],
        "notes": notes,
    }
    with suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=_folder())
        try:
            with os.fdopen(handle, "wb") as file:
                np.savez(file, header=json.dumps(header), lines=np.array(list(envelope.lines.values()), np.float32))
            Path(draft).replace(_folder() / f"{name}.npz")
        finally:
            Path(draft).unlink(missing_ok=True)


def trim() -> None:
    files = []
    with suppress(OSError), os.scandir(_folder()) as entries:
        for entry in entries:
            with suppress(OSError):
                files.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
    total = 0
    for _, size, path in sorted(files, reverse=True):
        if (total := total + size) > MOST_BYTES:
            with suppress(OSError):
                Path(path).unlink()
