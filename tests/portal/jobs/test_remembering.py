from itertools import count

from portal.jobs.models import Job
from portal.jobs.remembering import once_per_job, reading_ahead, remembering, sharing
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


def test_only_jobs_that_share_a_view_read_ahead_and_only_the_latest_span_is_kept():
    read = reading_ahead(lambda start_s, end_s: (start_s / 3600, end_s / 3600))

    def hours_read(hour, fingerprint="a"):
        with remembering(Job(pk=1, fingerprint=fingerprint)):
            return read(hour * 3600, (hour + 1) * 3600)

    with sharing({1: "a"}):
        assert [hours_read(hour) for hour in (0, 12, 13, 12)] == [(0, 13), (0, 13), (13, 26), (12, 25)]
        assert hours_read(13, "changed") == (13, 14)
        assert read(0, 3600) == (0, 1)
    assert hours_read(13) == (13, 14)
