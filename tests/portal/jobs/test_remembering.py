from types import SimpleNamespace

from portal.jobs.remembering import once_per_job, remembering


def test_a_row_is_read_once_in_each_job_and_every_time_outside():
    asked, first, second = [], SimpleNamespace(pk=1), SimpleNamespace(pk=2)
    read = once_per_job(lambda row: asked.append(row.pk) or row.pk)
    for _ in range(2):
        with remembering():
            assert [read(first), read(second), read(first)] == [1, 2, 1]
    assert [read(first), read(first)] == [1, 1]
    assert asked == [1, 2, 1, 2, 1, 1]
