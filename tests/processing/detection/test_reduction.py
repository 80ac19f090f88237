import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from processing.detection.reduction import group_triggers, strongest_first


@given(st.integers(0, 2**32 - 1), st.integers(0, 80))
def test_groups_match_their_twin_in_any_order(seed, count):
    rng = np.random.default_rng(seed)
    times_s, snr, names = (
        rng.integers(200, size=count) / 4,
        rng.integers(4, 7, count),
        rng.permutation(count).astype(str),
    )
    reach_s, slack_s = rng.integers(0, 12, (2, count)) / 4
    twin, free = {}, set(range(count))
    for one in sorted(free, key=lambda one: (-snr[one], times_s[one], names[one])):
        if one in free:
            twin[one] = {other for other in free if abs(times_s[other] - times_s[one]) <= reach_s[one] + slack_s[other]}
            free -= twin[one]
    groups = group_triggers(times_s, snr, names.__getitem__, reach_s, slack_s)
    assert [group.strongest for group in groups] == sorted(twin, key=times_s.__getitem__)
    assert {group.strongest: set(group.members) for group in groups} == twin


def test_a_score_that_rises_once_the_strongest_is_taken_out_comes_next():
    scores, taken = np.array([[5.0, 1.0, 2.0], [9.0, 6.0, 2.9]]), []
    for best in strongest_first(scores, 3.0):
        taken.append(best)
        scores.flat[best] = 0
        if best == 3:
            scores[1, 1], scores[0, 1] = 0, 7
    assert taken == [3, 1, 0]
