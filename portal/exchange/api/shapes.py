"""Short words for JSON Schema."""

from collections.abc import Iterable
from typing import Any

Shape = dict[str, Any]


def ref(name: str) -> Shape:
    return {"$ref": f"#/components/schemas/{name}"}


def record(meaning: str = "", /, **fields: Shape) -> Shape:
    """Every field is always there. Later releases may add others."""
    return _described({"type": "object", "properties": fields, "required": list(fields)}, meaning)


def many(item: Shape, meaning: str = "") -> Shape:
    return _described({"type": "array", "items": item}, meaning)


def maybe(shape: Shape) -> Shape:
    """It may be null, which means unknown."""
    if "$ref" in shape:
        return {"oneOf": [shape, {"type": "null"}]}
    return shape | {"type": [shape["type"], "null"]} | ({"enum": [*shape["enum"], None]} if "enum" in shape else {})


def text(meaning: str = "") -> Shape:
    return _described({"type": "string"}, meaning)


def word(choices: Iterable[str], meaning: str = "") -> Shape:
    return text(meaning) | {"enum": list(map(str, choices))}


def time(meaning: str = "") -> Shape:
    return text(meaning) | {"format": "date-time"}


def address(meaning: str = "") -> Shape:
    return text(meaning) | {"format": "uri"}


def number(meaning: str = "") -> Shape:
    return _described({"type": "number"}, meaning)


def measured(meaning: str = "") -> Shape:
    return maybe(number(meaning))


def whole(meaning: str = "") -> Shape:
    return _described({"type": "integer"}, meaning)


def truth(meaning: str = "") -> Shape:
    return _described({"type": "boolean"}, meaning)


def page(item: Shape, **extras: Shape) -> Shape:
    return record(next=maybe(address()), previous=maybe(address()), **extras, results=many(item))


def _described(shape: Shape, meaning: str) -> Shape:
    return shape | {"description": meaning} if meaning else shape


SIMULATED = truth("It comes from simulated data, as in the demo.")
FILE = {"type": "string", "format": "binary"}
