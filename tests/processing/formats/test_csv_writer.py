import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.formats.csv_writer import guarded, line_writer, unguarded


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", " =1", "-\n1"])
def test_a_formula_gets_an_apostrophe_also_after_a_semicolon(text):
    assert (guarded(text), guarded(f"a;{text}")) == (f"'{text}", f"a;'{text}")


@pytest.mark.parametrize("text", ["-1", "-0.25", "+3.", "-.5", "-1e-05", "-", "", "a=b", "'t Zand", "late; -2 s"])
def test_numbers_and_ordinary_text_stay_as_they_are(text):
    assert guarded(text) == unguarded(text) == text


def test_a_carriage_return_starts_no_row():
    assert line_writer()(["a\r=1", -2.5, None]) == '"a\r=1",-2.5,\n'


@settings(max_examples=300)
@given(st.text("'=+-@; \t1.a", max_size=6))
def test_every_text_comes_back(text):
    assert unguarded(guarded(text)) == text
