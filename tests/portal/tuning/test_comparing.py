import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.tuning.comparing import compare

NONE = {"active": [], "draft": []}


def onset(time_s, phase_class="regional_p"):
    return {"time_s": time_s, "phase_class": phase_class}


def event(time_s, grade="B", latitude=60.0, readings_s=(10, 20)):
    place = {"latitude": latitude, "longitude": 10.0, "major_km": 10.0, "time_uncertainty_s": 1.0}
    return {"time_s": time_s, "grade": grade, "phases": [("A", time_s + one, "Pg") for one in readings_s], **place}


onsets = st.lists(st.builds(onset, st.floats(0, 19), st.sampled_from(["regional_p", "noise"])), max_size=6)


@given(onsets, onsets)
def test_gains_less_losses_are_the_difference_in_number_and_nothing_differs_from_itself(old, new):
    outcomes = [one["outcome"] for one in compare({"active": old, "draft": new}, NONE, 0, 20)["detections"]["changes"]]
    assert outcomes.count("gained") - outcomes.count("lost") == len(new) - len(old)
    assert compare({"active": old, "draft": old}, NONE, 0, 20)["detections"]["changes"] == []


def test_an_onset_that_moves_over_the_edge_of_the_span_is_neither_gained_nor_lost():
    found = {"active": [onset(-0.1), onset(50), onset(99.9)], "draft": [onset(0.1), onset(50, "noise"), onset(100.1)]}
    assert [one["outcome"] for one in compare(found, NONE, 0, 100)["detections"]["changes"]] == ["changed"]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ([event(50)], [event(50.2)], []),
        ([event(50, "C")], [event(50)], ["gained"]),
        ([event(50)], [event(50, "C")], ["lost"]),
        ([event(50)], [event(50, "A")], ["changed"]),
        ([], [event(50, "C")], ["grade_c"]),
        ([event(50)], [event(20, latitude=62, readings_s=(40, 90))], ["changed"]),
        ([event(50)], [event(52, readings_s=(12, 24))], ["lost", "gained"]),
    ],
)
def test_events_are_the_same_by_their_readings_and_count_only_in_the_bulletin(old, new, expected):
    changes = compare(NONE, {"active": old, "draft": new}, 0, 100)["events"]["changes"]
    assert [one["outcome"] for one in changes] == expected
