"""Fixtures for all tests, and the rule that in CI a skip is a failure."""

import gc
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from django.conf import settings
from hypothesis import settings as hypothesis_settings

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"

hypothesis_settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("quick")


def pytest_configure():
    gc.set_threshold(50_000, 10, 10)  # At Python's 700, the collector runs all the time among short-lived rows.


def pytest_collection_finish():
    gc.freeze()  # The libraries are loaded by now, and no later collection need walk through them.


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared") and not SHARED_DATA.is_dir():
        pytest.skip("needs the recordings in ../shared/data")
    if item.get_closest_marker("browser") and not shutil.which("chromium"):
        pytest.skip("needs chromium on the PATH")
    if item.get_closest_marker("postgresql") and not os.environ.get("TEST_DATABASE_URL"):
        pytest.skip("needs TEST_DATABASE_URL to name a PostgreSQL server")
    if item.get_closest_marker("slow") and not os.environ.get("ARRAYWATCH_TEST_SLOW"):
        pytest.skip("would take the default run past five minutes: set ARRAYWATCH_TEST_SLOW=1")
    if item.get_closest_marker("services") and not os.environ.get("ARRAYWATCH_TEST_SERVICES"):
        pytest.skip("starts long-running services of its own, and takes minutes: set ARRAYWATCH_TEST_SERVICES=1")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("ARRAYWATCH_TEST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"This run allows no skip: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared_data():
    return SHARED_DATA


@pytest.fixture(scope="session")
def _archives(tmp_path_factory):
    return tmp_path_factory.mktemp("archives")


@pytest.fixture(autouse=True)
def _own_archive(settings, _archives):
    """Not by `mktemp`, which lists all its earlier folders each time."""
    settings.ARCHIVE_ROOT = Path(tempfile.mkdtemp(prefix="archive", dir=_archives))
    settings.BULLETIN_ROOT = Path(tempfile.mkdtemp(prefix="bulletins", dir=_archives))


@pytest.fixture
def arraywatch(tmp_path):
    """Run the real command in a home of its own."""

    def run(*words, before=None, **environment):
        env = {**os.environ, "ARRAYWATCH_HOME": str(tmp_path / "home"), "DATABASE_URL": "", **environment}
        command = [sys.executable, str(ROOT / "manage.py"), *map(str, words)]
        return subprocess.run(
            command, env=env, capture_output=True, text=True, timeout=600, check=False, preexec_fn=before
        )

    return run


@pytest.fixture(scope="session")
def django_db_modify_db_settings(django_db_modify_db_settings_parallel_suffix):
    """SQLite in a file, as in the product. In memory, a live server's threads would fail on each other's locks."""
    database = settings.DATABASES["default"]
    if database["ENGINE"].endswith("sqlite3"):
        database.setdefault("TEST", {})["NAME"] = str(settings.HOME / "test.sqlite3")
        database["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"


@pytest.fixture(autouse=True)
def _no_forks_among_threads(request, monkeypatch):
    """A child of a process that runs a server or a browser could inherit a held lock."""
    if "live_server" in request.fixturenames:
        monkeypatch.setattr("portal.operations.pipeline.core_count", lambda: 1)
