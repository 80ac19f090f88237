"""Uptime, from archives whose gaps are known."""

from datetime import timedelta

import numpy as np
import obspy
import pytest

from portal.archive.index import without
from portal.archive.intake import ingest, store_live
from portal.archive.models import DayFile, RecordedChannel, Segment, UsefulInterval
from portal.reporting import Reporter
from portal.stations.models import Channel, Element
from portal.statistics.notes import note_cause
from processing.errors import ParameterError
from processing.formats.recording import Recording
from tests.portal.rows import add_station, at
from tests.portal.statistics.recorded import DAY, START_S, archive, exported, percents, trace

pytestmark = pytest.mark.django_db

# NORSAR Scientific Report 2-2004, Table 2.3.1.
SPITS_OUTAGES = """
    01-05T08:39:08 01-05T08:43:09  01-28T22:02:55 01-28T22:06:56  02-18T02:33:16 02-18T02:37:17
    03-04T01:30:16 03-04T01:37:50  03-11T12:24:13 03-11T12:28:14  04-01T09:07:51 04-01T09:08:35
    04-12T06:32:27 04-19T19:29:00  04-22T10:06:48 04-22T10:36:58  05-03T21:23:21 05-03T21:27:20
    05-26T17:53:43 05-26T17:57:44  05-29T17:37:24 05-29T17:44:58  05-30T17:31:15 05-30T17:38:49
    06-02T17:25:10 06-02T17:32:44  06-08T16:52:22 06-08T16:59:57  06-10T16:46:16 06-10T16:53:49
    06-11T16:40:10 06-11T16:47:43  06-12T16:40:42 06-12T16:48:16  06-20T16:08:01 06-20T16:12:01
"""


def test_spits_has_its_published_uptimes_of_2004():
    add_station("SPITS", elements=1)
    times_s = [at(f"2004-{text}").timestamp() for text in SPITS_OUTAGES.split()]
    outages = list(zip(times_s[::2], times_s[1::2], strict=True))
    spans = without(at("2004-01-01").timestamp(), at("2004-07-01").timestamp(), outages)
    archive(*(trace(*span, site="SPI0", rate_hz=1.0, origin_s=0) for span in spans))
    months = exported(period="month")
    assert [round(one["uptime_percent"], 2) for one in months] == [99.98, 99.99, 99.97, 74.80, 99.95, 99.90]
    listed = [outage[side] for month in months for outage in month["outages"] for side in ("start", "end")]
    assert listed == [f"2004-{text}.000Z" for text in SPITS_OUTAGES.split()]
    days = [day["uptime_percent"] for day in exported()]
    assert sum(percent > 0 for percent in days) == 176  # The report's processed days.
    assert round(sum(days) / len(days), 2) == 95.81


def test_one_channel_keeps_a_station_up_but_each_counts_in_the_weighted_figure():
    add_station()
    archive(trace(0, 43200), trace(0, 64800, site="NOR1"))
    assert percents() == [(75, 62.5)]
    assert exported()[0]["outages"] == [
        {"start": f"{DAY}T18:00:00.000Z", "end": "2020-03-02T00:00:00.000Z", "cause": None}
    ]


@pytest.mark.parametrize("rate_hz", [0.1, 1.0, 40.0, 500.0])
def test_duplicates_count_once_at_any_rate(rate_hz):
    add_station()
    archive(*(trace(*span, rate_hz=rate_hz) for span in [(0, 400), (10, 20), (400, 500)]))
    archive(trace(0, 500, rate_hz=rate_hz, network=""))
    assert percents(DAY, f"{DAY}T00:16:40") == [(50, 50)]


@pytest.mark.parametrize("value", [0, 1234, -(2**31)])
def test_flat_stretches_are_downtime(value):
    add_station()
    (recording := trace(0, 1000, rate_hz=40)).samples[4000:6000] = value
    archive(recording)
    assert percents(DAY, f"{DAY}T00:16:40") == [pytest.approx((95, 95), abs=0.01)]


def test_logs_and_housekeeping_channels_are_neither_expected_nor_data():
    element = add_station().elements.first()
    for code, rate_hz in ("BHZ", 0.1), ("LOG", 0), ("ACE", None), ("LCQ", 1):
        Channel.objects.create(element=element, code=code, sampling_rate_hz=rate_hz, start=at(DAY))
    archive(trace(0, 43200), trace(0, 86400, channel="VMZ"))
    assert percents() == [(50, 50)]


def test_a_leap_second_is_no_outage(tmp_path):
    add_station()
    header = {"network": "XX", "station": "NOR0", "channel": "BHZ", "sampling_rate": 10}
    samples = np.random.default_rng(1).integers(-999, 999, 1210).astype(np.int32)
    before = obspy.Trace(samples[:610], header | {"starttime": obspy.UTCDateTime("2016-12-31T23:59")})
    after = obspy.Trace(samples[610:], header | {"starttime": obspy.UTCDateTime("2017-01-01")})
    obspy.Stream([before, after]).write(tmp_path / "leap.mseed", "MSEED")
    ingest([tmp_path / "leap.mseed"], Reporter())
    assert percents("2016-12-31", "2017-01-01T00:01") == [(100, 100)] * 2


def test_a_slip_of_the_clock_across_midnight_is_no_outage_even_if_it_comes_late():
    add_station()
    archive(trace(-3, 86397))
    assert exported(DAY, "2020-03-02")[0]["down_s"] == 3
    archive(trace(86402, 90002))
    assert percents(DAY, "2020-03-02") == [(100, 100)]


def test_a_listed_channel_is_expected_while_it_is_open_and_any_other_from_its_first_data():
    first, second, _ = add_station().elements.all()
    archive(trace(21600, 86400))
    assert percents() == [(100, 100)]
    Channel.objects.create(element=first, code="bhz", location="*", start=at(DAY))
    assert percents() == [(75, 75)]
    silent = Channel.objects.create(element=second, code="BHZ", start=at("2019-01-01"))
    assert percents() == [(75, 37.5)]
    Channel.objects.filter(pk=silent.pk).update(end=at(f"{DAY}T12:00"))
    assert percents() == [(75, 50)]


def test_a_month_without_data_is_0_if_they_were_expected_and_unknown_if_not():
    element = add_station().elements.first()
    archive(trace(0, 86400))
    Channel.objects.create(element=element, code="*", location="*", end=at("2020-05-01"))
    months = exported("2020-02-01", "2020-06-01", "month")
    assert [one["uptime_percent"] for one in months] == [None, pytest.approx(100 / 31), 0, None]
    assert percents("2020-04-01", period="month")[:2] == [(0, 0), (None, None)]


def test_today_counts_up_to_now_and_a_small_lag_is_no_outage(monkeypatch):
    add_station()
    archive(trace(0, 10800))
    monkeypatch.setattr("django.utils.timezone.now", lambda: at(f"{DAY}T03:02"))
    assert percents(DAY, "2020-04-01") == [(100, 100)]
    monkeypatch.setattr("django.utils.timezone.now", lambda: at(f"{DAY}T04:00"))
    assert percents(period="month") == [(75, 75)]


def test_late_live_deleted_and_adopted_data_all_show_at_once():
    station = add_station()
    archive(trace(0, 21600), trace(0, 86400, site="NEW"))
    assert percents() == [(25, 25)]
    store_live([Recording(trace=trace(21600, 43200), began_s=START_S + 21600)], Reporter(), set())
    assert percents() == [(50, 50)]
    archive(trace(64800, 86400))
    assert percents() == [(75, 75)]
    Element.objects.create(station=station, code="NEW", latitude=69.5, longitude=25.5)
    assert percents() == [(100, 87.5)]
    UsefulInterval.objects.filter(file__channel__site="NEW").delete()
    assert percents() == [(75, 37.5)]


@pytest.mark.parametrize("seed", range(5))
def test_random_intervals_agree_with_a_count_of_minutes(seed):
    add_station()
    chance, up = np.random.default_rng(seed), np.zeros((3, 4 * 1440), dtype=bool)
    for number, minutes in enumerate(up):
        channel = RecordedChannel.objects.create(network="XX", site=f"NOR{number}", code="BHZ")
        for day in range(4):
            file = DayFile.objects.create(channel=channel, day=START_S // 86400 + day)
            whole = {"start_s": file.day * 86400, "end_s": (file.day + 1) * 86400}
            Segment.objects.create(file=file, sampling_rate_hz=1, sample_count=86400, ranks=[], **whole)
            for first, stop in (np.sort(chance.choice(1441, 2, replace=False)) + 1440 * day for _ in range(2)):
                minutes[first:stop] = True
                span = {"start_s": START_S + 60 * first, "end_s": START_S + 60 * stop}
                UsefulInterval.objects.create(file=file, sampling_rate_hz=1, **span)
    first, stop = int(chance.integers(1440)), int(chance.integers(3 * 1440, 4 * 1440)) + 1
    span = [(at(DAY) + timedelta(minutes=minute)).isoformat() for minute in (first, stop)]
    days = np.split(up[:, first:stop], 1440 * np.arange(1, 4) - first, axis=1)
    for period, parts in ("day", days), ("month", [up[:, first:stop]]):
        assert percents(*span, period) == [
            pytest.approx((100 * one.any(0).mean(), 100 * one.mean()), abs=1e-5) for one in parts
        ]


def test_a_note_covers_its_whole_outage_and_survives_late_data():
    station = add_station()
    archive(trace(0, 43200), trace(2 * 86400, 3 * 86400))

    def causes():
        return [one["cause"] for one in exported(DAY, "2020-03-04", "month")[0]["outages"]]

    note_cause(station, START_S + 43200, START_S + 86400, "Power", "operator")
    assert exported("2020-03-02", "2020-03-03")[0]["outages"][0]["cause"] == "Power"
    archive(trace(43200, 50000), trace(80000, 90000))
    assert causes() == ["Power", "Power"]
    note_cause(station, START_S + 100000, START_S + 100001, "Link", "operator")
    assert causes() == ["Power", "Link"]
    note_cause(station, START_S + 50000, START_S + 80000, "", "operator")
    assert causes() == [None, "Link"]
    with pytest.raises(ParameterError, match="no outage at that time"):
        note_cause(station, START_S, START_S + 10, "Power", "operator")


@pytest.mark.shared
def test_a_real_recording_of_three_and_a_half_hours(shared_data):
    from portal.stations.importing import import_stations

    import_stations([shared_data / "arces-noa-2019/stations.csv"], Reporter())
    ingest([shared_data / "arces-noa-2019/waveforms"], Reporter())
    assert percents() == [pytest.approx((100 * 3.5 / 24,) * 2, abs=0.01)] * 2
