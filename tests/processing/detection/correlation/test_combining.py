"""Matches of several stations and masters make events."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.detection.correlation.combining import combine_matches
from processing.detection.correlation.results import Match


def match(station="A", origin_s=100.0, snr=20.0, *, master="mine", travel_s=30.0, fk="untested", **changes):
    fields = {"correlation": snr / 50, "channels": 3, "amplitude_ratio": 0.1, "low_hz": 2.0, "high_hz": 8.0}
    fields |= {"time_s": origin_s + travel_s - 5, "signal_s": origin_s + travel_s, "slowness_offset_s_per_km": None}
    fields |= {"threshold": 8.0 if fk == "untested" else 6.5}
    return Match(master=master, station=station, origin_s=origin_s, snr=snr, fk=fk, **fields | changes)


def grades(*matches, places=None):
    return [(repeat.master, repeat.grade) for repeat in combine_matches(matches, places)]


def test_the_fk_check_or_a_second_station_gives_grade_a():
    assert grades(match()) == [("mine", "B")]
    assert grades(match(fk="passed", snr=7)) == [("mine", "A")]
    assert grades(match(), match("B", 100.1, 5.5)) == [("mine", "A")]
    assert grades(match(), match("B", fk="failed")) == [("mine", "B")]
    assert not grades(match(fk="failed"))


def test_weak_matches_make_an_event_only_where_enough_agree():
    assert not grades(match(snr=7.9))
    assert not grades(match(snr=5.2), match("B", snr=5.2))
    assert not grades(match(snr=7), match("B", 101, 7))
    assert not grades(match(snr=7), match("B", snr=7, master="other"))
    assert grades(match(snr=7), match("B", 100.2, 7)) == [("mine", "A")]
    assert grades(*(match(station, snr=5.5) for station in "ABCDE")) == [("mine", "A")]


def test_an_event_has_the_mean_of_all_channels_and_a_magnitude_that_one_wrong_gain_cannot_move():
    array = match(correlation=0.2, channels=24)
    (repeat,) = combine_matches(
        [array, match("B", 100.3, correlation=0.7), match("C", correlation=0.7, amplitude_ratio=9)]
    )
    assert (repeat.origin_s, repeat.correlation, repeat.magnitude_difference) == pytest.approx((100.1, 0.3, -1))


def test_a_station_whose_clock_is_a_little_off_makes_no_second_event():
    assert len(combine_matches([match(), match("B", 101.5)])) == 1


def test_masters_that_claim_one_signal_are_rivals_however_far_apart():
    places = {"mine": (60, 10), "far": (62, 10)}
    assert grades(match(), match(origin_s=80, snr=10, master="far", travel_s=51), places=places) == [("mine", "B")]


def test_events_at_one_time_are_one_only_if_their_masters_are_near():
    matches = match(), match("B", 102, 10, master="other")
    assert len(grades(*matches, places={"mine": (60, 10), "other": (60.1, 10)})) == 1
    assert len(grades(*matches, places={"mine": (60, 10), "other": (70, 10)})) == 2


def test_a_clear_match_at_an_array_beats_a_higher_coefficient_on_a_few_samples():
    clear, chancy = match(snr=30, correlation=0.3, fk="passed"), match("B", snr=9, correlation=0.6, master="short")
    assert grades(chancy, clear) == [("mine", "A")]


def test_a_masters_own_event_stays_its_own_beside_a_longer_master():
    assert grades(match(snr=30, correlation=1.0), match(snr=50, correlation=0.85, master="long")) == [("mine", "B")]


@given(
    st.lists(
        st.tuples(st.sampled_from("ABC"), st.integers(0, 40), st.sampled_from([5.5, 7, 9, 30]), st.sampled_from("xyz")),
        max_size=12,
        unique_by=lambda row: (row[0], row[1], row[3]),
    ),
    st.randoms(),
)
def test_the_order_of_the_matches_does_not_matter_and_none_serves_twice(rows, random):
    matches = [match(station, 0.3 * step, snr, master=master) for station, step, snr, master in rows]
    repeats = combine_matches(matches)
    assert combine_matches(random.sample(matches, len(matches))) == repeats
    used = [one for repeat in repeats for one in repeat.matches]
    assert len(set(used)) == len(used)
    assert bool(repeats) >= any(one.alone for one in matches)
