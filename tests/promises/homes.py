"""Homes as releases wrote them. `make promise-home` stores one of the present version, in the folder `stored`.

Beside each home lies what its release answered, which every later one must answer too.
"""

import hashlib
import json
import os
import sqlite3
import sys
import tarfile
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

STORED = Path(__file__).with_name("stored")

_LISTS = (
    "events/?grade=A,B,C", "events/?status=rejected", "events/?status=reference", "detections/", "bulletins/",
    "reviews/", "stations/", "channels/", "beam-tables/", "beams/", "masters/", "dispersion/", "phase-maps/",
    "uptime/?start=2024-05-02&end=2024-05-04",
)  # fmt: skip


def row_counts(home):
    with closing(sqlite3.connect(home / "db.sqlite3")) as database:
        tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'")
        return {name: database.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for (name,) in tables.fetchall()}


def answers(key):
    """The objects of the API, and a digest of the samples that the archive gives back."""
    from django.test import Client

    client, found = Client(headers={"Authorization": f"Bearer {key}", "Host": "localhost"}), {}
    for name in _LISTS:
        found[name], address = [], f"/api/v1/{name}"
        while address:
            page = client.get(address).json()
            found[name] += page["results"]
            address = page["next"]
    return found | {"samples": _sample_digests()}


def _sample_digests():
    from portal.archive.index import recorded_spans
    from portal.archive.reading import read_traces
    from portal.stations.models import Station

    digests = {}
    for station in Station.objects.all():
        for span_s in recorded_spans(station, 0, 2**32):
            for trace in read_traces(station, *span_s, []):
                name = f"{trace.site}.{trace.channel} {trace.start_s:.3f}"
                digests[name] = hashlib.sha256(trace.samples.astype("<f8").tobytes()).hexdigest()[:16]
    return digests


def open_home(home):
    """Once in a process, before Django is set up."""
    os.environ.update(ARRAYWATCH_HOME=str(home), DATABASE_URL="", DJANGO_SETTINGS_MODULE="portal.settings")
    os.environ.update(CELERY_BROKER_URL="", ARRAYWATCH_RATE_LIMITS="off")
    import django

    django.setup()
    from portal.database import ensure_database

    ensure_database()


def _anonymous(member):
    member.uname = member.gname = ""
    return member


def store(target):
    with tempfile.TemporaryDirectory() as scratch:
        (home := Path(scratch) / "home").mkdir()
        (home / "secret-key").write_text("Not a secret: this home is test data. " * 2)
        open_home(home)
        from django.db import connection

        from portal.jobs.models import Job, Lease
        from portal.tuning.models import Trial
        from tests.promises.filling import fill

        key = fill(Path(scratch))
        record = {"key": key, "answers": answers(key)}
        for model in Job, Lease, Trial:
            model.objects.update(worker="")
        connection.cursor().execute("VACUUM")
        connection.close()
        (home / "record.json").write_text(json.dumps(record | {"rows": row_counts(home)}))
        with tarfile.open(target, "w:xz") as packed:
            for name in "record.json", "secret-key", "db.sqlite3", "archive", "bulletins":
                packed.add(home / name, name, filter=_anonymous)


if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    if (path := Path(sys.argv[1]) if sys.argv[1:] else STORED / f"{version('arraywatch')}.tar.xz").exists():
        sys.exit(f"{path} exists, and a stored home is never replaced. Raise the version in pyproject.toml.")
    store(path)
