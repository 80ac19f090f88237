"""What a service is made of."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

from portal.exchange.fdsn.parameters import Parameter
from portal.exchange.fdsn.queries import Query

XML, TEXT, MINISEED = "application/xml", "text/plain", "application/vnd.fdsn.mseed"

Item = TypeVar("Item")


@dataclass(frozen=True)
class Answer:
    """The parts are made as they are sent. Whatever can refuse a query must have happened before."""

    parts: Iterable[str] | Iterable[bytes]
    media_type: str
    simulated: bool = False


@dataclass(frozen=True, kw_only=True)
class Method:
    """`answer` gives None if nothing matches. `example` is a query string."""

    summary: str
    parameters: tuple[Parameter, ...]
    media_types: tuple[str, ...]
    answer: Callable[[Query], Answer | None]
    example: str = ""


@dataclass(frozen=True, kw_only=True)
class Service:
    """`version` is that of the specification, and then our own number. `lists` are its other resources."""

    name: str
    version: str
    summary: str
    limit: str
    methods: Mapping[str, Method]
    lists: Mapping[str, Callable[[], Iterable[str]]] = field(default_factory=dict)


def unless_empty(items: Iterator[Item]) -> Iterator[Item] | None:
    """The status goes out before the body, so the first item is made at once."""
    for first in items:
        return chain([first], items)
    return None
