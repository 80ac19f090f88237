"""Kinds of query parameter. Each reads its text, or says what is wrong with it, and describes itself for OpenAPI."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from django import forms
from django_filters import Filter

from portal.exchange.selection import find_station
from processing.errors import ParameterError
from processing.times import parse_time

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
LARGEST_ID = 2**63 - 1


class _ParsedField(forms.CharField):
    """Text that one of the commands' own parsers turns into a value, so that both take and refuse the same."""

    def __init__(self, *, parse: Callable[[str], Any], **options: Any) -> None:
        super().__init__(**options)
        self._parse = parse

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self._parse(text) if text else None
        except ParameterError as error:
            raise forms.ValidationError(str(error)) from None


class Parameter(Filter):
    field_class = _ParsedField

    def __init__(self, meaning: str, parse: Callable[[str], Any], schema: dict[str, Any], **options: Any) -> None:
        super().__init__(parse=parse, help_text=meaning, **options)
        self.meaning, self.schema = meaning, schema


def time(meaning: str, **options: Any) -> Parameter:
    schema = {"type": "string", "anyOf": [{"format": "date-time"}, {"format": "date"}]}
    return Parameter(meaning, parse_query_time, schema, **options)


def station(meaning: str, **options: Any) -> Parameter:
    return Parameter(meaning, find_station, {"type": "string"}, **options)


def text(meaning: str, **options: Any) -> Parameter:
    def parse(given: str) -> str:
        if len(given) > 200:
            raise ParameterError(f"This text has {len(given)} characters. Give at most 200.")
        return given

    return Parameter(meaning, parse, {"type": "string", "maxLength": 200}, **options)


def number(meaning: str, least: float, most: float, **options: Any) -> Parameter:
    def parse(given: str) -> float:
        if not (_NUMBER.fullmatch(given) and least <= float(given) <= most):
            raise ParameterError(f"{given!r} is not a number from {least:g} to {most:g}.")
        return float(given)

    return Parameter(meaning, parse, {"type": "number", "minimum": least, "maximum": most}, **options)


def whole_number(meaning: str, least: int = 1, most: int = LARGEST_ID, **options: Any) -> Parameter:
    def parse(given: str) -> int:
        if not (given.isascii() and given.isdecimal() and len(given) < 20 and least <= int(given) <= most):
            raise ParameterError(f"{given!r} is not a whole number from {least} to {most}.")
        return int(given)

    return Parameter(meaning, parse, {"type": "integer", "minimum": least, "maximum": most}, **options)


def truth(meaning: str, **options: Any) -> Parameter:
    def parse(given: str) -> bool:
        if given.lower() not in _TRUTHS:
            raise ParameterError(f"{given!r} is neither true nor false.")
        return _TRUTHS[given.lower()]

    return Parameter(meaning, parse, {"type": "boolean"}, **options)


def one_of(meaning: str, choices: Sequence[str], **options: Any) -> Parameter:
    def parse(given: str) -> str:
        if given not in choices:
            raise ParameterError(f"{given!r} is not known here. Use {_either(choices)}.")
        return given

    return Parameter(meaning, parse, {"type": "string", "enum": list(choices)}, **options)


def some_of(meaning: str, plural: str, choices: Sequence[str], **options: Any) -> Parameter:
    schema = {"type": "array", "items": {"type": "string", "enum": list(choices)}}
    return Parameter(meaning, lambda given: parse_choices(given, plural, choices), schema, lookup_expr="in", **options)


def parse_choices(given: str, plural: str, choices: Sequence[str]) -> list[str]:
    """A list with commas, in any letter case."""
    known, words = {one.lower(): one for one in choices}, {word.strip().lower() for word in given.split(",")}
    if not words <= known.keys():
        raise ParameterError(f"{given!r} is not a list of {plural}. Use {_either(choices)}, with commas between them.")
    return sorted(known[word] for word in words)


def parse_query_time(given: str) -> datetime:
    """In a URL, the + of a zone such as +01:00 arrives as a space unless it was escaped."""
    head, _, zone = given.rpartition(" ")
    return parse_time(f"{head}+{zone}" if ":" in head and zone[:1].isdigit() else given)


def _either(choices: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))
