"""The parts that messages in JSON are checked with."""

import math
from typing import Any

from rest_framework import serializers

from processing.errors import ParameterError
from processing.times import parse_time

# In one list, or among the names of one object. A fault takes a hundred times the memory of the bytes that cause it.
MOST_FAULTS = 100

_LARGEST_ID = 2**63 - 1


class Strict(serializers.Serializer):
    """A misspelt field must not pass for one that was left out."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := sorted(set(data) - set(self.fields))):
            remedy = f"There is no such field. Use {', '.join(self.fields)}."
            raise serializers.ValidationError({name: [remedy] for name in unknown[:MOST_FAULTS]})
        return super().to_internal_value(data)


class Items(serializers.ListField):
    """DRF's own list looks at its length only after it has checked every item."""

    def __init__(self, *, child: serializers.Field, max_length: int, **options: Any) -> None:
        super().__init__(child=child, max_length=max_length, **options)

    def run_child_validation(self, data: list[Any]) -> list[Any]:
        if self.max_length and len(data) > self.max_length:
            self.fail("max_length", max_length=self.max_length)
        values, faults = [], dict[Any, Any]()
        for number, item in enumerate(data):
            if len(faults) == MOST_FAULTS:
                faults[number] = [f"After {MOST_FAULTS} faulty items, those from here on were not checked."]
                break
            try:
                values.append(self.child.run_validation(item))
            except serializers.ValidationError as error:
                faults[number] = error.detail
        if faults:
            raise serializers.ValidationError(faults)
        return values


class Number(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if not math.isfinite(value := super().to_internal_value(data)):
            self.fail("invalid")
        return value


class Time(serializers.DateTimeField):
    """Takes what the commands take."""

    def to_internal_value(self, value: Any) -> Any:
        try:
            time = parse_time(str(value))
        except ParameterError as error:
            raise serializers.ValidationError(str(error)) from None
        if not 1800 <= time.year <= 3000:
            raise serializers.ValidationError("Give a time between the years 1800 and 3000.")
        return time


def identifier(**options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=1, max_value=_LARGEST_ID, **options)
