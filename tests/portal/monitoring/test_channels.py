"""Noise levels and flags over a period, from planted checks and from damaged copies of real data."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from portal.monitoring.checks import check_row, strong_arrivals
from portal.monitoring.noise import noise_series, store_noise
from portal.monitoring.series import packed, unpacked
from portal.monitoring.summaries import channel_health, noise_levels
from portal.operations.running import run_on_paths
from portal.reporting import Reporter
from portal.stations.models import Channel, Station
from processing.attributes.channel_checks import ChannelCheck, Verdict
from tests.portal.planted_events import run_process
from tests.portal.rows import add_detection, add_station, at

pytestmark = pytest.mark.django_db

JUNE, HOUR, DAY = at("2020-06-01"), timedelta(hours=1), timedelta(days=1)
EVER = at("1980-01-01"), at("2030-01-01")
SOUND = ChannelCheck(
    channel="A..BHZ", polarity=Verdict.SOUND, clock=Verdict.SOUND, gain=Verdict.SOUND, correlation=1.0, delay_s=0.0,
    gain_ratio=1.0,
)  # fmt: skip
VERDICTS = {
    ".": SOUND,
    "x": replace(SOUND, clock=Verdict.FAULTY, delay_s=-0.5),
    "?": replace(SOUND, clock=Verdict.UNKNOWN, polarity=Verdict.UNKNOWN),
}


def checked(history):
    """One arrival an hour."""
    station = add_station(elements=5)
    for hour, sign in enumerate(history):
        check_row(station, (JUNE + hour * HOUR).timestamp(), [VERDICTS[sign]]).save()
    return station


@pytest.mark.parametrize(
    ("history", "flags"),
    [
        ("....", []),
        (".x..", []),
        ("..x?", [(2, None, False)]),
        (".xx.x", [(1, None, True)]),
        (".x??x.", [(1, None, True)]),
        ("xx.?.xx", [(0, 2, True), (5, None, True)]),
    ],
)
def test_two_arrivals_confirm_a_flag_and_two_clear_it(history, flags):
    (health,) = channel_health(checked(history), JUNE, JUNE + DAY)
    found = [(one.first.hour, one.cleared and one.cleared.hour, one.confirmed) for one in health.flags]
    assert found == flags
    assert all(one.description == "clock 0.50 s behind" for one in health.flags)


def test_a_period_has_the_flags_that_stood_in_it(client):
    station = checked("xx??..")
    assert channel_health(station, JUNE - DAY, JUNE) == []
    (during,) = channel_health(station, JUNE + 2 * HOUR, JUNE + 3 * HOUR)
    assert (during.arrivals, len(during.standing_flags)) == (0, 1)
    assert channel_health(station, JUNE + 5 * HOUR, JUNE + DAY)[0].flags == ()
    page = client.get("/stations/NORTH/channels/?first=2020-06-01&last=2020-06-01").text
    assert all(text in page for text in ("Clock 0.50 s behind", "Cleared 2020-06-01 04:00:00"))


def test_of_arrivals_close_together_the_strongest_is_used_wherever_the_window_ends():
    station = add_station()
    for after_s, snr in (-10, 20.0), (5, 50.0), (100, 9.0), (200, 11.0):
        add_detection(station, JUNE + timedelta(seconds=after_s), snr=snr)
    assert strong_arrivals(station, JUNE - HOUR, JUNE) == []
    assert [one.snr for one in strong_arrivals(station, JUNE, JUNE + HOUR)] == [50, 11]


def test_noise_is_summed_up_by_day_and_beside_the_array(client):
    """Each day is twice as loud as the last, and its second half ten times its first. C is 20 dB above the others."""
    station = add_station()
    for day in range(10):
        first, rms = int((JUNE + day * DAY).timestamp() // 120), 2.0**day * np.repeat([1, 10], [400, 320])
        by_channel = {(name, "nm/s", True): np.array([rms, rms]) * (10 if name == "C" else 1) for name in "ABC"}
        store_noise(station, range(first, first + 720), noise_series(by_channel))
    a, _, _, _, c, _ = noise_levels(station, JUNE + 20 * HOUR, JUNE + 3 * DAY)
    assert (a.channel, a.band_hz, a.unit, a.readings) == ("A", (0.8, 2.0), "nm/s", 120 + 2 * 720)
    assert [day.day for day in a.days] == [1, 2, 3]
    assert (*a.daily_rms, a.median_rms) == pytest.approx((10, 2, 4, 4), rel=0.012)
    assert (a.above_array_db, c.above_array_db) == pytest.approx((0, 20))
    for query, points in ("", 10), ("?first=2020-06-10", 720):
        assert len(client.get(f"/stations/NORTH/channels/{query}").context["noise"]["data"][0]["y"]) == points
    assert client.get("/stations/NORTH/channels/?first=2020-06-10&last=2020-06-01").status_code == 400
    assert "No processed waveforms" in client.get("/stations/NORTH/channels/?last=2019-01-01").text


@given(arrays(float, (3, 7), elements=st.floats(-300, 300) | st.just(np.nan)))
def test_series_are_stored_to_a_hundredth(table):
    stored = unpacked(**packed(dict(zip("cab", table, strict=True))))
    assert np.array([stored[name] for name in "cab"]) == pytest.approx(table, abs=0.00501, nan_ok=True)


def standing(station):
    return {
        (one.channel.partition(".")[0], flag.kind): flag.size
        for one in channel_health(station, *EVER)
        for flag in one.standing_flags
    }


@pytest.mark.shared
@pytest.mark.parametrize(
    ("folder", "select", "sites", "clocks_s"),
    [
        ("yka-2012", None, ("YKB1", "YKB7", "YKR2", "YKR5", "YKR9"), (0.1, -2.0)),
        ("grf-1991", "GR[ABC]*", ("GRA2", "GRB1", "GRB4", "GRC2", "GRA4"), (0.6, -2.0)),
    ],
)
@pytest.mark.slow
def test_faults_in_a_damaged_copy_are_flagged_and_nothing_else(shared_data, tmp_path, folder, select, sites, clocks_s):
    stream = obspy.read(shared_data / folder / "waveforms.mseed")
    for site, factor, ahead_s in zip(sites, (-1, 3, 1 / 3, 1, 1), (0, 0, 0, *clocks_s), strict=True):
        for one in stream.select(station=site):
            one.data = np.round(one.data * factor).astype(np.int32)
            one.stats.starttime += ahead_s
    stream.write(tmp_path / "damaged.mseed")
    run_on_paths(Reporter(), [shared_data / folder / "stations.xml", tmp_path / "damaged.mseed"], "REAL", select, 1)
    flipped, loud, quiet, ahead, behind = sites
    slack_s = 0.15 if select else 0.03  # What the ground adds.
    assert standing(station := Station.objects.get()) == {
        (flipped, "polarity"): -1,
        (loud, "gain"): pytest.approx(3, rel=0.3),
        (quiet, "gain"): pytest.approx(1 / 3, rel=0.25),
        (ahead, "clock"): pytest.approx(clocks_s[0], abs=slack_s),
        (behind, "clock"): pytest.approx(clocks_s[1], abs=slack_s),
    }
    Channel.objects.filter(element__code=flipped).update(dip_deg=90)
    run_process()
    assert (flipped, "polarity") not in standing(station)
