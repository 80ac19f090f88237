"""A PostgreSQL and a Redis of a test's own, on private ports, and arraywatch commands as real processes."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psycopg
import pytest

ROOT = Path(__file__).resolve().parents[1]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what, timeout_s=240.0):
    until_s = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < until_s, f"Gave up waiting for {what}."
        time.sleep(0.05)
    return found


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Redis:
    """It keeps nothing on disk, so it restarts empty."""

    def __init__(self):
        if not shutil.which("redis-server"):
            pytest.skip("needs redis-server on the PATH")
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        flags = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--dir", tempfile.gettempdir()]
        self._process = subprocess.Popen(["redis-server", *flags], stdout=subprocess.DEVNULL)
        wait_for(lambda: listens(self.port), "Redis")

    def stop(self):
        self._process.kill()
        self._process.wait()

    close = stop


class Postgres:
    def __init__(self):
        found = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
        if not found:
            pytest.skip("needs PostgreSQL's pg_ctl")
        self._pg_ctl, self.port, self._folder, self._count = found, free_port(), tempfile.mkdtemp(), 0
        self._user = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
        if self._user:
            shutil.chown(self._folder, self._user)
        self._control("initdb", "-o", "--auth=trust --username=arraywatch --no-sync --encoding=UTF8")
        self.start()

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self._folder} -c fsync=off"
        self._control("start", "-l", f"{self._folder}/log", "-o", options)

    def stop(self):
        """As in a crash: every connection is cut, and the next start replays the log."""
        self._control("stop", "-m", "immediate")

    def close(self):
        with contextlib.suppress(subprocess.CalledProcessError):
            self.stop()
        shutil.rmtree(self._folder)

    def new_database(self, like=None):
        self._count += 1
        template = f" TEMPLATE {like.rpartition('/')[2]}" if like else ""
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE d{self._count}{template}")
        return self._url(f"d{self._count}")

    def _url(self, name):
        return f"postgres://arraywatch@127.0.0.1:{self.port}/{name}"

    def _control(self, *words):
        command = [self._pg_ctl, "-D", f"{self._folder}/data", "-w", *words]
        subprocess.run(command, user=self._user, cwd=self._folder, stdout=subprocess.DEVNULL, check=True)


class Installation:
    """One home and its settings."""

    def __init__(self, home, **settings):
        self.home, self._started = Path(home), []
        self.settings = {"ARRAYWATCH_HOME": str(home), "DATABASE_URL": "", "CELERY_BROKER_URL": ""} | settings

    def start(self, *words):
        """In the background, as a process group. What it says goes to the caller's standard error."""
        process = subprocess.Popen(self._command(words), env=os.environ | self.settings, start_new_session=True)
        self._started.append(process)
        return process

    def run(self, *words, check=True):
        done = subprocess.run(
            self._command(words), env=os.environ | self.settings, capture_output=True, text=True, timeout=600
        )
        assert not check or done.returncode == 0, done.stderr
        return done

    def export(self, what):
        return json.loads(self.run("export", what).stdout)

    def bulletin(self):
        """Detections and events without their ids, which depend on the order of the jobs."""
        return [without_ids(self.export(what)) for what in ("detections", "events")]

    def sql(self, query):
        with psycopg.connect(self.settings["DATABASE_URL"], autocommit=True) as connection:
            cursor = connection.execute(query)
            return cursor.fetchall() if cursor.description else None

    def close(self):
        for process in self._started:
            kill(process)

    def _command(self, words):
        return [sys.executable, str(ROOT / "manage.py"), *map(str, words)]


def kill(process):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def without_ids(value):
    if isinstance(value, list):
        return sorted(map(without_ids, value), key=json.dumps)
    if isinstance(value, dict):
        return {key: without_ids(one) for key, one in value.items() if key not in ("id", "event", "detection")}
    return value
