from itertools import count

from portal.jobs.models import Job
from portal.jobs.remembering import once_per_job, remembering, sharing
from portal.stations.models import Station


def test_a_row_is_read_once_in_each_job_and_every_time_outside():
    asked = []
    read = once_per_job(lambda row: asked.append(row.pk) or row.pk)
    for _ in range(2):
        with remembering(Job(pk=1)):
            assert [read(Station(pk=key)) for key in (1, 2, 1)] == [1, 2, 1]
    assert [read(Station(pk=1)), read(Station(pk=1))] == [1, 1]
    assert asked == [1, 2, 1, 2, 1, 1]


def test_a_batch_shares_one_view_except_with_a_job_that_was_planned_anew():
    read = once_per_job(count().__next__)

    def view_of(key, fingerprint):
        with remembering(Job(pk=key, fingerprint=fingerprint)):
            return read()

    with sharing({1: "a", 2: "b", 3: "c"}):
        assert [view_of(1, "a"), view_of(2, "changed"), view_of(3, "c"), view_of(4, "d")] == [0, 1, 0, 2]
    assert view_of(1, "a") == 3
