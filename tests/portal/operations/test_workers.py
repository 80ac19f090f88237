"""Real workers, a real Redis and a real PostgreSQL. After each fault the bulletin is that of an undisturbed run."""

import shutil
import signal
from contextlib import closing

import psycopg
import pytest
import redis as redis_client

from tests import network
from tests.planted import T0
from tests.services import Installation, Postgres, Redis, kill, wait_for

pytestmark = pytest.mark.services

ORIGINS_S = (300, 1785, 2900, 5385, 6000)  # Two have their P before an hour and their S after it.
WINDOWS = {"ARRAYWATCH_WINDOW_S": "1800"}


@pytest.fixture(scope="module")
def postgres():
    with closing(Postgres()) as server:
        yield server


@pytest.fixture(scope="module")
def ingested(tmp_path_factory):
    """A home with SQLite whose data are in, but not processed."""
    folder, scenes = tmp_path_factory.mktemp("data"), network.scenes(6600, ORIGINS_S)
    home = Installation(tmp_path_factory.mktemp("ingested"), **WINDOWS)
    home.run("import_stations", network.write_stations(folder / "stations.csv", scenes))
    home.run("ingest", network.write_waveforms(folder / "all.mseed", scenes, T0))
    return home


@pytest.fixture(scope="module")
def plain(ingested, tmp_path_factory):
    home = Installation(shutil.copytree(ingested.home, tmp_path_factory.mktemp("plain") / "home"), **WINDOWS)
    home.run("process")
    return home


@pytest.fixture(scope="module")
def undisturbed(plain):
    bulletin = plain.bulletin()
    assert [event["grade"] for event in bulletin[1]] == ["A"] * len(ORIGINS_S)
    return bulletin


@pytest.fixture(scope="module")
def moved(ingested, postgres):
    url = postgres.new_database()
    Installation(ingested.home, DATABASE_URL=url, **WINDOWS).run("restore", ingested.home)
    return url


@pytest.fixture
def redis():
    with closing(Redis()) as server:
        yield server


@pytest.fixture
def cluster(ingested, moved, postgres, redis, tmp_path):
    settings = {"DATABASE_URL": postgres.new_database(like=moved), "CELERY_BROKER_URL": redis.url, **WINDOWS}
    with closing(Installation(shutil.copytree(ingested.home, tmp_path / "home"), **settings)) as installation:
        yield installation


def finish(cluster):
    queued = "SELECT 1 FROM jobs_job WHERE state IN ('due', 'running') UNION SELECT 1 FROM jobs_change"
    wait_for(lambda: not cluster.sql(queued), "the queue to empty")


def hold_a_job(cluster):
    """Return a connection whose lock stops every detector job in its middle, as it reads the beam table."""
    connection = psycopg.connect(cluster.settings["DATABASE_URL"])
    wait_for(lambda: cluster.sql("SELECT 1 FROM jobs_job WHERE kind = 'detect' AND state = 'running'"), "a job")
    connection.execute("LOCK TABLE detections_detection IN EXCLUSIVE MODE")
    wait_for(lambda: cluster.sql("SELECT 1 FROM pg_locks WHERE NOT granted"), "a job to reach the lock")
    return connection


def test_process_hands_out_the_jobs_and_waits(cluster, undisturbed):
    workers = [cluster.start("worker", "--workers", 1, "--no-beat") for _ in range(2)]
    assert "and 5 events" in cluster.run("process").stderr
    assert cluster.bulletin() == undisturbed
    assert len(cluster.sql("SELECT DISTINCT worker FROM jobs_job")) == 2
    for worker in workers:
        worker.send_signal(signal.SIGTERM)
    assert [worker.wait(60) for worker in workers] == [0, 0]


def test_two_schedulers_and_doubled_messages_give_one_set_of_results(cluster, redis, undisturbed):
    for _ in range(2):
        cluster.start("worker", "--workers", 1)
    client, doubled = redis_client.Redis.from_url(redis.url), set()

    def double_messages():
        for queue in "arraywatch-work", "arraywatch-schedule":
            for message in set(client.lrange(queue, 0, -1)) - doubled:
                doubled.add(message)
                client.rpush(queue, message)
        return not cluster.sql("SELECT 1 FROM jobs_change")

    wait_for(double_messages, "the schedule to finish")
    assert doubled
    assert cluster.sql("SELECT DISTINCT attempts, state FROM jobs_job") == [(1, "done")]
    assert cluster.bulletin() == undisturbed
    wait_for(lambda: cluster.sql("SELECT 1 FROM events_bulletin WHERE final"), "the bulletin to be issued")
    assert "5 events" in (cluster.home / "bulletins/2020/2020-09-13.txt").read_text()


def test_the_job_of_a_killed_worker_runs_again_and_leaves_no_half(cluster, undisturbed):
    doomed = cluster.start("worker", "--workers", 1)
    with hold_a_job(cluster):
        kill(doomed)
    # As if it had been on another machine, where only its silence tells of its death.
    ((job, beat),) = cluster.sql("UPDATE jobs_job SET worker = 'far:1' WHERE state = 'running' RETURNING id, heartbeat")
    cluster.start("worker", "--workers", 1)
    finish(cluster)
    ((attempts, started),) = cluster.sql(f"SELECT attempts, started FROM jobs_job WHERE id = {job}")
    assert (attempts, started > beat) == (2, True)
    assert cluster.bulletin() == undisturbed


def test_redis_may_restart_empty(cluster, redis, undisturbed):
    cluster.start("worker", "--workers", 1)
    waiting = cluster.start("process")
    with hold_a_job(cluster):
        redis.stop()
    wait_for(lambda: not cluster.sql("SELECT 1 FROM jobs_job WHERE state = 'running'"), "the worker to run dry")
    redis.start()
    assert waiting.wait(240) == 0
    finish(cluster)
    assert cluster.bulletin() == undisturbed


def test_the_database_may_restart(cluster, postgres, undisturbed):
    cluster.start("worker", "--workers", 1)
    waiting = cluster.start("process", "--strict")
    with closing(hold_a_job(cluster)):
        postgres.stop()
    postgres.start()
    assert waiting.wait(240) == 0
    finish(cluster)
    assert cluster.bulletin() == undisturbed


def test_a_window_that_always_fails_is_retried_shown_and_blocks_nothing(cluster, undisturbed):
    cluster.sql(
        "ALTER TABLE detections_detection ADD CONSTRAINT cursed CHECK "
        "(time NOT BETWEEN '2020-09-13 12:34+00' AND '2020-09-13 12:37+00')"
    )
    cluster.start("worker", "--workers", 1)

    def spent():
        cluster.sql("UPDATE jobs_job SET finished = finished - interval '2 hours' WHERE state = 'failed'")
        return cluster.sql("SELECT count(*) FROM jobs_job WHERE state = 'failed' AND attempts = 5") == [(2,)]

    wait_for(spent, "all attempts")
    finish(cluster)
    assert ["cursed" in error for (error,) in cluster.sql("SELECT error FROM jobs_job WHERE error != ''")] == [True] * 2
    assert len(cluster.export("events")) == len(ORIGINS_S) - 1
    cluster.sql("ALTER TABLE detections_detection DROP CONSTRAINT cursed")
    cluster.run("process", "--strict")
    finish(cluster)
    assert cluster.bulletin() == undisturbed


def test_a_home_moves_to_postgresql_and_back_with_every_id(plain, postgres, tmp_path):
    def everything(home):
        return [home.export(what) for what in ("detections", "events", "beams")]

    there = Installation(tmp_path / "there", DATABASE_URL=postgres.new_database(), **WINDOWS)
    there.run("restore", plain.home)
    assert "Nothing is due" in there.run("process").stderr
    there.run("backup", tmp_path / "backup")
    back = Installation(tmp_path / "back", **WINDOWS)
    back.run("restore", tmp_path / "backup")
    assert everything(plain) == everything(there) == everything(back)
    there.run("import_stations", network.write_stations(tmp_path / "again.csv", network.scenes(60, [])))
    there.run("createsuperuser", "--no-input", "--username", "operator", "--email", "operator@example.org")
    there.run("reprocess", "--start", "2020-09-13", "--end", "2020-09-14", "--strict")
    assert everything(there) == everything(plain)
