import os
from types import SimpleNamespace

import numpy as np
import pytest

from portal.jobs import pool
from processing.attributes.fk_kernels import local_peaks

FATAL_JOB = 13


def work(job_id):
    if job_id == FATAL_JOB:
        os._exit(1)
    local_peaks(np.eye(3, dtype=np.float32), 1)


task = SimpleNamespace(name="tests.portal.jobs.test_pool.work")


@pytest.fixture(autouse=True)
def _shared_database(monkeypatch):
    monkeypatch.setattr(pool, "connection", SimpleNamespace(in_atomic_block=False))
    monkeypatch.setattr(pool, "connections", SimpleNamespace(close_all=lambda: None))


def outcomes(job_ids):
    with pool.running(task, job_ids, 2) as ended:
        return sorted(ended)


def test_children_can_run_a_kernel_that_their_parent_has_run():
    work(1)
    assert outcomes([1, 2, 3]) == [(1, True), (2, True), (3, True)]


def test_a_job_that_kills_its_process_stops_no_other():
    assert outcomes([1, FATAL_JOB, 20, 21]) == [(1, True), (FATAL_JOB, False), (20, True), (21, True)]
