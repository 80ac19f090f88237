import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from django.db.utils import ConnectionHandler

from portal import settings

ROOT = Path(__file__).parents[2]


def test_sqlite_lets_one_connection_read_then_write_while_another_writes(tmp_path, monkeypatch, django_db_blocker):
    monkeypatch.setenv("DATABASE_URL", f"sqlite:///{tmp_path}/two.sqlite3")
    handler = ConnectionHandler({"default": settings._database()})

    def write():
        handler["default"].cursor().execute("INSERT INTO t VALUES (2)")
        handler.close_all()

    with django_db_blocker.unblock():
        first, other = handler["default"], threading.Thread(target=write)
        first.cursor().execute("CREATE TABLE t (x)")
        first.set_autocommit(False, force_begin_transaction_with_broken_autocommit=True)  # As `atomic` does.
        first.cursor().execute("SELECT * FROM t").fetchall()
        other.start()
        other.join(0.3)
        first.cursor().execute("INSERT INTO t VALUES (1)")
        first.commit()
        other.join()
        assert sorted(first.cursor().execute("SELECT x FROM t").fetchall()) == [(1,), (2,)]
        assert first.cursor().execute("PRAGMA journal_mode").fetchone() == ("wal",)
        first.close()


def python(code, **environment):
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | environment
    return subprocess.run([sys.executable, "-c", code], env=env, cwd=ROOT, capture_output=True, text=True, check=False)


def test_a_read_only_install_keeps_its_kernels_in_the_home(tmp_path):
    code = "import os; os.access = lambda *_: False; import portal.settings; print(os.environ['NUMBA_CACHE_DIR'])"
    assert Path(python(code, ARRAYWATCH_HOME=str(tmp_path)).stdout.strip()).is_relative_to(tmp_path)


def test_kernels_run_where_no_cache_can_be_written():
    code = (
        "import tempfile; tempfile.TemporaryFile = lambda **_: open('/', 'w'); import numpy;"
        "from processing.waveforms.gridding import interpolate; print(interpolate.stats.cache_path)"
    )
    assert python(code).stdout == "None\n"


def test_the_migrations_match_the_models(arraywatch):
    assert arraywatch("makemigrations", "--check", "--dry-run").stdout == "No changes detected\n"


@pytest.mark.parametrize(("name", "value"), [("ARRAYWATCH_WINDOW_S", "7"), ("DATABASE_URL", "mysql://host/db")])
def test_a_bad_setting_is_named_without_a_traceback(arraywatch, name, value):
    done = arraywatch("process", **{name: value})
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith(f"Error: {name}")
