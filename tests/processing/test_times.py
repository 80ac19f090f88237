from hypothesis import given
from hypothesis import strategies as st

from processing.times import common_spans, merge_spans

SPANS = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=6)


def seconds(spans):
    return [second for start, end in spans for second in range(start, end)]


@given(SPANS, SPANS)
def test_spans_merge_and_intersect_like_sets_of_seconds(one, other):
    assert seconds(merge_spans(one)) == sorted(set(seconds(one)))
    shared = common_spans(merge_spans(one), merge_spans(other))
    assert seconds(shared) == sorted(set(seconds(one)) & set(seconds(other)))
