"""Real repeats, and real events that are none."""

from dataclasses import replace

import obspy
import pytest
from obspy.signal.cross_correlation import correlate_template

from benchmarks.correlation_scenes import described, hukkakero, master_at, matches_in, swarm
from processing.detection.correlation.combining import combine_matches

pytestmark = pytest.mark.shared


def test_the_second_hukkakero_blast_is_where_and_as_alike_as_obspy_finds_it(shared_data):
    master, target = (obspy.read(shared_data / "hukkakero-2007" / f"{name}_*").sort() for name in ("H01", "H02"))
    kev = hukkakero()
    _, found = matches_in(kev, [master_at(kev, kev.start_s, (3, 59), (2, 8))])

    for stream in master, target:
        stream.detrend().filter("bandpass", freqmin=2, freqmax=8)
    stack = (
        sum(correlate_template(one.data, other.data[120:2360]) for one, other in zip(target, master, strict=True)) / 3
    )
    assert found.time_s == pytest.approx(target[0].stats.starttime.timestamp + stack.argmax() / 40, abs=0.0125)
    assert stack.max() - 0.01 < found.correlation < stack.max() + 0.05  # ObsPy's peak is that of the nearest sample.
    assert [repeat.grade for repeat in combine_matches([found])] == ["B"]


@pytest.mark.slow
def test_the_single_stations_of_the_swarm_agree_with_the_array_and_add_no_flood():
    origin_s, matches = obspy.UTCDateTime("2021-01-05T17:42:43.3").timestamp, []
    for code, station in swarm().items():
        matches += matches_in(station, [replace(master_at(station, origin_s, (30, 80), (3, 10)), station=code)])
    at_array = [match.origin_s for match in matches if match.station == "NOA"]
    elsewhere = combine_matches(match for match in matches if match.station != "NOA")
    assert len(elsewhere) >= 4
    assert all(min(abs(repeat.origin_s - time_s) for time_s in at_array) < 0.05 for repeat in elsewhere)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The StationXML file has version")
def test_five_earthquakes_at_other_places_match_only_themselves(shared_data):
    origins_s = [
        event.origins[0].time.timestamp for event in obspy.read_events(shared_data / "grsn-regional/events.xml")
    ]
    station = described("grsn-regional")["BFO"]
    templates = [master_at(station, origin_s, (5, 100)) for origin_s in origins_s]
    for origin_s in origins_s:
        found = matches_in(replace(station, start_s=origin_s - 10, end_s=origin_s + 220), templates)
        assert [match.origin_s for match in found if match.alone] == pytest.approx([origin_s], abs=0.001)
