"""Lists of codes with wildcards."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import translate
from functools import cached_property, lru_cache

from processing.errors import ParameterError

BLANK = "--"
MOST_CODES, LONGEST_CODE = 5000, 64


@dataclass(frozen=True)
class Patterns:
    """A code matches one of `wanted` and none of `unwanted`, whatever its letter case."""

    wanted: tuple[str, ...] = ("*",)
    unwanted: tuple[str, ...] = ()

    def match(self, code: str) -> bool:
        wanted, unwanted = self._tests
        return wanted(code) and not unwanted(code)

    @cached_property
    def wild(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Those of `wanted` and of `unwanted` that have wildcards, and so must be compiled."""
        return tuple(filter(is_wild, self.wanted)), tuple(filter(is_wild, self.unwanted))

    @cached_property
    def _tests(self) -> tuple[Callable[[str], bool], ...]:
        return tuple(map(_test, (self.wanted, self.unwanted), self.wild))


def is_wild(pattern: str) -> bool:
    return "*" in pattern or "?" in pattern


def _test(patterns: tuple[str, ...], wild: tuple[str, ...]) -> Callable[[str], bool]:
    plain, expression = {one.casefold() for one in patterns if not is_wild(one)}, _expression(wild)
    return lambda code: code.casefold() in plain or bool(expression.match(code))


@lru_cache(maxsize=64)
def _expression(wild: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile("|".join(translate(one.replace("[", "[[]")) for one in wild) or "(?!)", re.IGNORECASE)


ANY = Patterns()


def parse_patterns(text: str) -> Patterns:
    """Two dashes or blanks are the empty code. A minus before a pattern leaves out what it matches."""
    if text.count(",") >= MOST_CODES:
        raise ParameterError(f"a list may have {MOST_CODES:,} codes. Use wildcards, or ask in parts.")
    wanted, unwanted = [], []
    for item in (item.strip() for item in text.split(",")):
        if item.startswith("-") and item not in ("-", BLANK):
            unwanted.append("" if item[1:] == BLANK else item[1:])
        else:
            wanted.append("" if item == BLANK else item)
    if len(max(wanted + unwanted, key=len)) > LONGEST_CODE:
        raise ParameterError("a code is too long. Part codes by commas.")
    return Patterns(tuple(wanted) or ANY.wanted, tuple(unwanted))
