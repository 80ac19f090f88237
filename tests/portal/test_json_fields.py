"""The checks of messages in JSON."""

import pytest

from portal.json_fields import Items, Number, Strict


class Message(Strict):
    numbers = Items(child=Number(), max_length=300)


def faults(**data):
    (message := Message(data=data)).is_valid()
    return message.errors


def test_a_list_may_be_as_long_as_its_limit():
    assert not faults(numbers=[1] * 300)
    assert faults(numbers=["x"] * 301) == {"numbers": ["Ensure this field has no more than 300 elements."]}


@pytest.mark.parametrize(("count", "named"), [(3, 3), (100, 100), (150, 100)])
def test_each_faulty_item_is_named_up_to_a_hundred(count, named):
    found = faults(numbers=[1, "x"] * count)["numbers"]
    assert [at for at, (words,) in found.items() if "valid number" in words] == list(range(1, 2 * named, 2))
    assert any("not checked" in words for (words,) in found.values()) == (count > named)


def test_at_most_a_hundred_unknown_fields_are_named():
    assert len(faults(**{f"field{number}": 0 for number in range(1000)})) == 100
