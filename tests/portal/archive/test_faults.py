"""Real processes that are killed, run twice at once or find no room, and the archives that they leave."""

import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import uuid
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import numpy as np
import obspy
import psycopg
import pytest
from numpy.testing import assert_array_equal

from tests.conftest import ROOT
from tests.feeds import obspy_trace, records_of, wait_until
from tests.seedlink_server import SeedLinkServer

T0 = 1609462800
SAMPLES = np.random.default_rng(1).integers(-(10**6), 10**6, (3, 400_000), dtype=np.int32)
SERVER_URL = os.environ.get("TEST_DATABASE_URL")

# The product, but it kills itself at the given call of a function.
KILLED_AT = """
import os, pathlib, signal, sys
from portal.cli import main
owner, name, calls = {"fsync": os, "replace": pathlib.Path}[sys.argv[1]], sys.argv.pop(1), [0] * int(sys.argv.pop(1))
real = getattr(owner, name)
def deadly(*arguments):
    calls.pop()
    return real(*arguments) if calls else os.kill(os.getpid(), signal.SIGKILL)
setattr(owner, name, deadly)
main()
"""


class Home:
    """A home with a database of its own, which starts as a copy of another's."""

    def __init__(self, folder, stack, template=None):
        self.folder, self.name, self._stack = folder, f"arraywatch_test_{uuid.uuid4().hex}", stack
        self.url = ""
        if template:
            shutil.copytree(template.folder, folder)
        if SERVER_URL:
            parts = urlsplit(SERVER_URL)
            self.url = f"{parts.scheme}://{parts.netloc}/{self.name}?{parts.query}".rstrip("?")
            server = stack.enter_context(psycopg.connect(SERVER_URL, autocommit=True))
            server.execute(f"CREATE DATABASE {self.name}" + (f" TEMPLATE {template.name}" if template else ""))
            stack.callback(server.execute, f"DROP DATABASE {self.name} WITH (FORCE)")

    def start(self, *words, killed_at=(), largest_file=None):
        program = ["-c", KILLED_AT, *killed_at] if killed_at else [ROOT / "manage.py"]
        process = subprocess.Popen(
            [sys.executable, *map(str, [*program, *words])],
            env=os.environ | {"ARRAYWATCH_HOME": str(self.folder), "DATABASE_URL": self.url},
            cwd=ROOT,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=largest_file and (lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file,) * 2)),
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def run(self, *words, **options):
        return ended(self.start(*words, **options))

    def query(self, sql):
        with closing(
            psycopg.connect(self.url) if self.url else sqlite3.connect(self.folder / "db.sqlite3")
        ) as database:
            return database.execute(sql).fetchall()

    def archive(self):
        files = (path for path in (self.folder / "archive").rglob("*") if path.is_file() and path.name != ".lock")
        rows = "SELECT path, start_s, end_s{} FROM archive_{} JOIN archive_dayfile f ON f.id = file_id ORDER BY 1, 2"
        return (
            {path.name: path.read_bytes() for path in files},
            self.query(rows.format(", blocks, minute_checksums, ranks", "segment")),
            self.query(rows.format("", "usefulinterval")),
            self.query('SELECT min(start), max("end") FROM jobs_change'),
        )


def ended(process):
    _, errors = process.communicate(timeout=120)
    assert "Traceback" not in errors
    return process.returncode, errors


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """A home with the first part of three channels, a file with the rest, and the archive of an undisturbed run."""
    folder = tmp_path_factory.mktemp("faults")
    for name, first, stop in ("first", 0, 1000), ("rest", 1000, None):
        traces = [obspy_trace(row[first:stop], T0 + first / 40, f"A{n}") for n, row in enumerate(SAMPLES)]
        obspy.Stream(traces).write(folder / name, "MSEED")
    with ExitStack() as stack:
        template = Home(folder / "template", stack)
        assert template.run("ingest", folder / "first")[0] == 0
        undisturbed = Home(folder / "undisturbed", stack, template)
        assert undisturbed.run("ingest", folder / "rest")[0] == 0
        assert_array_equal([trace.data for trace in obspy.read(undisturbed.folder / "archive/2021/*/*/*/*")], SAMPLES)
        yield template, folder / "rest", undisturbed.archive()


@pytest.fixture
def home(start, tmp_path):
    with ExitStack() as stack:
        yield Home(tmp_path / "home", stack, start[0])


@pytest.mark.parametrize("killed_at", [("fsync", 2), ("replace", 2)], ids=["before the commit", "after the commit"])
@pytest.mark.slow
def test_an_ingest_that_is_killed_while_it_writes_is_finished_by_the_next(start, home, killed_at):
    _, rest, undisturbed = start
    assert home.run("ingest", rest, killed_at=killed_at)[0] == -signal.SIGKILL
    assert any((home.folder / "archive/.staging").iterdir())
    assert home.run("ingest", rest)[0] == 0
    assert home.archive() == undisturbed


def test_two_ingests_of_one_file_at_once(start, home):
    _, rest, undisturbed = start
    results = [ended(process) for process in [home.start("ingest", rest) for _ in range(2)]]
    assert sorted((status, "Archived 3" in errors) for status, errors in results) == [(0, False), (0, True)]
    assert home.archive() == undisturbed


@pytest.mark.parametrize("largest_file", [1_000_000, 10_000])
def test_a_disk_without_room_harms_nothing(start, home, largest_file):
    """The kernel refuses to let any file grow past a limit. The lower one stops SQLite too."""
    template, rest, undisturbed = start
    status, errors = home.run("ingest", rest, largest_file=largest_file)
    assert (status, "free disk space" in errors) == (1, True)
    assert home.archive() == template.archive()
    assert home.run("ingest", rest)[0] == 0
    assert home.archive() == undisturbed


@pytest.mark.slow
def test_a_stream_that_is_killed_and_then_terminated_stores_each_sample_once(home):
    records = records_of([obspy_trace(SAMPLES[0, 1000:9000], T0 + 25)])
    with SeedLinkServer(replay=True) as server:
        for count, killed_at in (20, ()), (40, ("fsync", 1)), (len(records), ()):
            server.add(records[len(server.packets) : count])
            server.faults = [("drop", count - 20 * (count > 20))]
            process = home.start("stream", server.address, "--select", "XX.A0", killed_at=killed_at)
            while "Connection closed" not in (line := process.stderr.readline()):  # Then it holds all packets.
                assert line
            process.terminate()
            assert ended(process)[0] == (-signal.SIGKILL if killed_at else 0)
    (trace,) = obspy.read(home.folder / "archive/2021/XX/A0/*/*")
    assert_array_equal(trace.data, SAMPLES[0, :9000])
    assert home.query("SELECT sequence FROM archive_streamposition") == [(str(len(records)),)]


def test_a_watch_stops_at_sigterm(start, home, tmp_path):
    (folder := tmp_path / "incoming").mkdir()
    shutil.copy(start[1], folder)
    process = home.start("ingest", "--watch", folder)
    wait_until(lambda: home.query("SELECT sum(sample_count) FROM archive_segment") == [(SAMPLES.size,)])
    process.terminate()
    assert ended(process)[0] == 0
    assert_array_equal([trace.data for trace in obspy.read(home.folder / "archive/2021/*/*/*/*")], SAMPLES)


@pytest.mark.postgresql
def test_a_watch_outlives_the_loss_of_its_database_connection(start, home, tmp_path):
    (folder := tmp_path / "incoming").mkdir()
    shutil.copy(start[1].with_name("first"), folder)
    process = home.start("ingest", "--watch", folder)
    wait_until(lambda: home.query("SELECT count(*) FROM archive_sourcefile") == [(2,)])
    others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    assert (True,) in home.query(f"SELECT pg_terminate_backend(pid) {others}")
    shutil.copy(start[1], folder)
    wait_until(lambda: home.query("SELECT sum(sample_count) FROM archive_segment") == [(SAMPLES.size,)])
    process.terminate()
    status, errors = ended(process)
    assert (status, "works again" in errors) == (0, True)
