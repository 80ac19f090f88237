"""`operate`, `backup` and `restore` as real processes, with SQLite and no broker."""

import json
import shutil
import signal
import time
from contextlib import closing
from urllib.request import urlopen

import pytest

from tests import network
from tests.services import Installation, free_port, kill, listens, wait_for

pytestmark = pytest.mark.services


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """A home that has been fed through a watched folder, killed, and started again."""
    folder, scenes, port = tmp_path_factory.mktemp("live"), network.scenes(400, [100, 300]), free_port()
    (folder / "in").mkdir()
    first_s, words = round(time.time()) - 400, ["operate", "--watch", folder / "in", "--port", port, "--workers", 1]

    def get(path):
        with urlopen(f"http://127.0.0.1:{port}{path}") as answer:
            return json.load(answer)

    def events():
        return listens(port) and get("/api/v1/events/?grade=A")["results"]

    with closing(Installation(folder / "home")) as home:
        home.run("import_stations", network.write_stations(folder / "stations.csv", scenes))
        process = home.start(*words)
        network.write_waveforms(folder / "in/first.mseed", scenes, first_s, 0, 200)
        early = wait_for(events, "the first event")
        kill(process)
        network.write_waveforms(folder / "in/second.mseed", scenes, first_s, 200, 400)
        process = home.start(*words)
        late = wait_for(lambda: len(found := events() or []) == 2 and found, "the second event")
        health = get("/health/")
        home.run("backup", folder / "during")
        process.send_signal(signal.SIGTERM)
        yield {"home": home, "early": early, "late": late, "health": health, "status": process.wait(60)}


def test_one_command_turns_arriving_files_into_events_and_carries_on_after_a_crash(live):
    assert live["late"][0]["id"] == live["early"][0]["id"]
    assert (live["health"]["status"], live["status"]) == ("ok", 0)


def test_a_backup_taken_meanwhile_restores_to_a_home_that_needs_nothing_else(live, tmp_path):
    restored, backup = Installation(tmp_path / "new"), live["home"].home.parent / "during"
    assert "backup of another database" in restored.run("backup", backup, check=False).stderr
    restored.run("restore", backup)
    restored.run("reprocess", "--start", "2000-01-01", "--end", "2100-01-01", "--strict", "--workers", 1)
    assert [(one["id"], one["time"]) for one in restored.export("events")] == [
        (one["id"], one["time"]) for one in live["late"]
    ]
    assert "already holds data" in restored.run("restore", backup, check=False).stderr


def test_a_second_backup_copies_no_unchanged_file_and_other_folders_are_refused(live, tmp_path):
    assert " 0 new or changed" in live["home"].run("backup", live["home"].home.parent / "during").stderr
    (tmp_path / "thesis.txt").touch()
    assert "holds other files" in live["home"].run("backup", tmp_path, check=False).stderr


def test_a_home_that_has_lost_files_does_not_spoil_its_backup(live, tmp_path):
    home = Installation(shutil.copytree(live["home"].home, tmp_path / "home"))
    home.run("backup", backup := tmp_path / "backup")
    files = sorted(path.relative_to(backup) for path in backup.glob("archive/**/*.D.*"))
    (home.home / files[0]).unlink()
    assert f"lacks 1 of its {len(files)} files" in home.run("backup", backup).stderr
    shutil.rmtree(home.home / "archive")
    assert home.run("backup", backup, check=False).returncode == 1
    assert all((backup / name).exists() for name in files)


def test_a_missing_broker_is_named(tmp_path):
    assert "needs CELERY_BROKER_URL" in Installation(tmp_path).run("worker", check=False).stderr
    done = Installation(tmp_path, CELERY_BROKER_URL=f"redis://:secret@127.0.0.1:{free_port()}/0").run(
        "process", check=False
    )
    assert (done.returncode, "cannot be reached" in done.stderr, "secret" in done.stderr) == (1, True, False)
