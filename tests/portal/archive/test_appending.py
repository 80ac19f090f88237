"""The fast path for live data. Its twin is the merge of the same samples in one piece."""

import errno
import os
from dataclasses import replace
from itertools import pairwise

import numpy as np
import obspy
import pytest
from django.db import OperationalError
from numpy.testing import assert_array_equal

from portal.archive import merging, segments
from portal.archive.index import archive_fingerprint
from portal.archive.intake import store_live
from portal.archive.models import Segment, UsefulInterval
from portal.reporting import Reporter
from processing.errors import ArraywatchError
from processing.formats.overlaps import part
from processing.formats.recording import Recording
from tests.portal.archive.test_archive import (
    NEW_YEAR_S,
    NOISE,
    T0,
    add_station,
    cut,
    day_files,
    forget,
    read,
    spans,
    store,
)
from tests.portal.archive.test_changes import taken

pytestmark = pytest.mark.django_db


@pytest.fixture
def station():
    return add_station()


def live(*traces):
    store_live([Recording(trace=one, began_s=one.start_s) for one in traces], reporter := Reporter(), set())
    return reporter


def index(station):
    fingerprints = [archive_fingerprint(station, T0 + at, T0 + at + 60) for at in range(-3720, 600, 60)]
    rows = [
        list(model.objects.order_by("start_s").values_list("start_s", "end_s")) for model in (Segment, UsefulInterval)
    ]
    return fingerprints, rows, [(one.start_s, one.samples.tolist()) for one in read(station)]


@pytest.mark.parametrize("seed", range(6))
def test_parts_give_the_index_and_the_samples_of_the_whole(station, settings, seed):
    chance = np.random.default_rng(seed)
    whole = cut(0, 250, start_s=[T0, T0 + 0.0123, NEW_YEAR_S - 100][seed % 3])
    for first, length in chance.integers([0, 40], [9500, 200], (12, 2)):  # Flat runs around the limit of 80 samples.
        whole.samples[first : first + length] = 7
    edges = [0, *sorted(set(chance.integers(1, 10_000, 50).tolist())), 10_000]
    if seed % 3 == 2:
        whole.samples[3900:4100] = NOISE[:200]  # Each day's file is judged by itself.
    for first, stop in pairwise(edges):
        assert not live(part(whole, first, stop)).warnings
    appended = index(station)
    assert_array_equal(obspy.read(settings.ARCHIVE_ROOT / "*/*/*/*/*").merge()[0].data, whole.samples)
    forget(settings)
    store(whole)
    assert appended == index(station)


def test_a_flush_reads_little_rewrites_nothing_and_adds_no_rows(station, settings, monkeypatch):
    store(cut(0, 7000))
    (path,) = day_files(settings)
    before, inode, sizes, unpack = path.read_bytes(), path.stat().st_ino, [], segments.unpack
    monkeypatch.setattr(
        segments, "unpack", lambda data, *at, **how: sizes.append(len(data)) or unpack(data, *at, **how)
    )
    taken()
    for at in range(7000, 7400, 10):
        live(cut(at, at + 10, start_s=T0 + at + 0.0001 * (at % 3 - 1)))  # Record times jitter.
    assert (path.stat().st_ino, path.read_bytes()[: len(before)]) == (inode, before)
    assert max(sizes) < len(before) / 6
    assert (len(Segment.objects.get().ranks), UsefulInterval.objects.count()) == (1, 1)
    assert taken()[0] == (7000, 7010)
    assert_array_equal(read(station)[0].samples, NOISE[:296_000])


def test_repeats_gaps_late_data_and_other_types(station, settings):
    live(cut(0, 20))
    inode = day_files(settings)[0].stat().st_ino
    live(cut(5, 10), cut(15, 30), cut(15, 25))
    live(cut(40, 50), cut(50, 60, samples=NOISE[2000:2400].astype(np.float32)))
    assert day_files(settings)[0].stat().st_ino == inode
    assert spans(station) == [(0, 30), (40, 60)]
    taken()
    assert not live(cut(0, 30)).warnings
    assert taken() == []
    live(cut(30, 40, start_s=T0 + 30.0001))
    (trace,) = read(station)
    assert_array_equal(trace.samples, NOISE[:2400])
    assert "differ" in live(cut(10, 11, samples=NOISE[:40])).warnings[0]


def test_a_drifting_clock_is_followed(station):
    for n in range(20):
        live(cut(10 * n, 10 * n + 10, start_s=T0 + n * (10 + 0.1 / 40)))
    traces = read(station)
    assert_array_equal(np.concatenate([one.samples for one in traces]), NOISE[:8000])
    assert traces[-1].end_s == pytest.approx(T0 + 200 + 1.9 / 40, abs=0.25 / 40, rel=0)


@pytest.mark.parametrize("torn_bytes", [0, 100])
def test_records_that_the_index_never_heard_of_do_no_harm(station, settings, monkeypatch, torn_bytes):
    live(cut(0, 20))

    def fail(_):
        raise OperationalError

    with monkeypatch.context() as patch:
        patch.setattr(merging, "note_changes", fail)
        with pytest.raises(OperationalError):
            live(cut(20, 60))
    (path,) = day_files(settings)
    os.truncate(path, path.stat().st_size - torn_bytes)
    assert len(read(station)[0].samples) == 800
    assert not live(cut(20, 80)).warnings
    assert_array_equal(read(station)[0].samples, NOISE[:3200])
    assert [len(trace) for trace in obspy.read(path)] == [3200]


def test_a_full_disk_leaves_the_file_as_it_was(station, settings, monkeypatch):
    live(cut(0, 20))
    before = day_files(settings)[0].read_bytes()

    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(ArraywatchError, match="No space left"):
        live(cut(20, 40))
    assert day_files(settings)[0].read_bytes() == before


def test_a_change_of_rate_starts_a_segment(station):
    live(cut(0, 10))
    live(replace(cut(10, 20), sampling_rate_hz=20.0))
    assert [(one.sampling_rate_hz, one.end_s - T0) for one in read(station)] == [(40, 10), (20, 30)]
