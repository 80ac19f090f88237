"""A program that was written against a release works in every later one."""

import pytest

from tests.promises.surface import described, offered, promised


@pytest.fixture(scope="module")
def today():
    return offered()


def test_no_promised_command_flag_setting_route_field_or_python_name_has_gone(today):
    assert sorted(promised() - today) == []


def test_all_that_is_offered_is_promised(today):
    assert sorted(today - promised()) == [], "If these names are to stay for ever, run `make promise`."


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda stream, low_hz=1, high_hz=2: None, False),
        (lambda stream, lowest_hz=1: None, True),
        (lambda stream, low_hz: None, True),
        (lambda stream, *, low_hz=1: None, True),
        (lambda stream, high_hz=2, low_hz=1: None, True),
    ],
    ids=["added", "renamed", "required", "by name only", "moved"],
)
def test_a_change_of_arguments_is_noticed_if_it_would_break_a_call(changed, breaks):
    assert bool(set(described("f", lambda stream, low_hz=1: None)) - set(described("f", changed))) == breaks
