import math
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal import spelling


@pytest.mark.parametrize("spell", [spelling.number, spelling.signed, spelling.significant, spelling.bearing])
@pytest.mark.parametrize("unknown", [None, math.nan, math.inf])
def test_what_is_unknown_is_empty(spell, unknown):
    assert spell(unknown) == ""


def test_rounding_makes_no_minus_zero_and_no_full_turn():
    assert (spelling.number(-0.01, 1), spelling.signed(-0.01, 1), spelling.bearing(359.7)) == ("0.0", "+0.0", "0")
    assert (spelling.latitude(-0.001), spelling.longitude(-171.4)) == ("0.00 N", "171.40 W")


def test_the_last_instant_of_a_day_stays_in_it_and_zones_become_utc():
    time = datetime.fromisoformat("2024-04-01T01:59:59.999+02:00")
    assert [spelling.moment(time, decimals) for decimals in (0, 1)] == ["2024-03-31 23:59:59", "2024-03-31 23:59:59.9"]


@given(st.floats(1e-9, 1e12))
def test_three_figures_are_within_half_a_percent_and_have_no_exponent(value):
    text = spelling.significant(value)
    assert "e" not in text
    assert float(text) == pytest.approx(value, rel=0.005)
