"""Lists of codes with wildcards."""

import re
from dataclasses import dataclass
from fnmatch import translate
from functools import cached_property

from processing.errors import ParameterError

BLANK = "--"


@dataclass(frozen=True)
class Patterns:
    """A code matches one of `wanted` and none of `unwanted`, whatever its letter case."""

    wanted: tuple[str, ...] = ("*",)
    unwanted: tuple[str, ...] = ()

    def match(self, code: str) -> bool:
        return bool(self._expression.match(code))

    @cached_property
    def _expression(self) -> re.Pattern[str]:
        def either(patterns: tuple[str, ...]) -> str:
            return "|".join(translate(pattern.replace("[", "[[]")) for pattern in patterns)

        excluding = f"(?!{either(self.unwanted)})" if self.unwanted else ""
        return re.compile(f"{excluding}(?:{either(self.wanted)})", re.IGNORECASE)


ANY = Patterns()


def parse_patterns(text: str) -> Patterns:
    """Two dashes or blanks are the empty code. A minus before a pattern leaves out what it matches."""
    wanted, unwanted = [], []
    for item in (item.strip() for item in text.split(",")):
        if item.startswith("-") and item not in ("-", BLANK):
            unwanted.append("" if item[1:] == BLANK else item[1:])
        else:
            wanted.append("" if item == BLANK else item)
    if len(max(wanted + unwanted, key=len)) > 64:
        raise ParameterError("a code is too long. Part codes by commas.")
    return Patterns(tuple(wanted) or ANY.wanted, tuple(unwanted))
