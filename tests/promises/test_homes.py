"""A database and archive that a release wrote open whole in every later one."""

import json
import subprocess
import sys
import tarfile
from importlib.metadata import version

import pytest
from django.apps import apps

from tests.conftest import ROOT
from tests.promises.homes import STORED

# Their rows only wait for the next step of the schedule, or are made again on demand.
PASSING = {"jobs_change", "statistics_changedday", "statistics_summary", "exchange_touch", "fdsn_siteedition"}


def record_of(path):
    with tarfile.open(path) as packed:
        return json.load(packed.extractfile("record.json"))


def losses(then, now, place=""):
    """What is gone or has changed. A new field is no loss."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [one for key, value in then.items() for one in losses(value, now.get(key, "gone"), f"{place}.{key}")]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [one for n, pair in enumerate(zip(then, now, strict=True)) for one in losses(*pair, f"{place}[{n}]")]
    same = now == pytest.approx(then, rel=1e-4) if isinstance(then, float) else now == then
    return [] if same else [f"{place}: {then} is now {now}"]


def test_a_loss_is_noticed_and_an_addition_is_not():
    then = {"a": [{"b": 1.0, "c": None}], "d": [1, 2]}
    assert losses(then, {"a": [{"b": 1.0, "c": None, "new": 2}], "d": [1, 2]}) == []
    assert len(losses(then, {"a": [{"b": 1.1}], "d": [1]})) == 3


def test_the_newest_home_has_every_kind_of_record():
    rows = record_of(STORED / f"{version('arraywatch')}.tar.xz")["rows"]
    tables = {model._meta.db_table for model in apps.get_models() if model.__module__.startswith("portal.")}
    missing = [table for table in tables - PASSING if not rows.get(table)]
    assert missing == [], "Add them to filling.py, raise the version, and run `make promise-home`."


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(STORED.glob("*.tar.xz")), ids=lambda path: path.name)
def test_a_stored_home_opens_whole_and_can_be_processed_again(path, tmp_path):
    subprocess.run(["tar", "--extract", "--file", path, "--directory", tmp_path], check=True)
    command = [sys.executable, "-m", "tests.promises.opening", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    then, now = record_of(path), json.loads(done.stdout)

    assert [name for name, count in then["rows"].items() if now["rows"].get(name, 0) < count] == []
    assert losses(then["answers"], now["answers"]) == []
    assert (now["failed_pages"], now["failed_jobs"]) == ([], [])
    assert {status for _, status, _ in now["reviewed"]} == {"reviewed", "rejected"}
    assert now["reviewed_later"] == now["reviewed"]
