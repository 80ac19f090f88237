"""The elements that QuakeML is built of, as text. One with nothing to say is left out."""

import math
import re
from datetime import datetime
from xml.sax.saxutils import escape

from processing.times import exact_time

ID_PREFIX = "smi:arraywatch"

_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def resource(tag: str, path: str, *parts: str) -> str:
    return f'<{tag} publicID="{ID_PREFIX}/{path}">{"".join(parts)}</{tag}>'


def link(tag: str, path: str) -> str:
    return f"<{tag}>{ID_PREFIX}/{path}</{tag}>"


def segment(name: str) -> str:
    """A name as part of a resource id, which allows no space or colon."""
    return re.sub(r"[^A-Za-z0-9._-]+", "_", name)


def group(tag: str, *parts: str) -> str:
    return f"<{tag}>{inside}</{tag}>" if (inside := "".join(parts)) else ""


def comment(words: str) -> str:
    return group("comment", text("text", words))


def time_quantity(time: datetime, uncertainty_s: float | None) -> str:
    return f"<time><value>{exact_time(time)}</value>{number('uncertainty', uncertainty_s)}</time>"


def quantity(tag: str, value: float | None, uncertainty: float | None = None) -> str:
    return (inside := number("value", value)) and f"<{tag}>{inside}{number('uncertainty', uncertainty)}</{tag}>"


def number(tag: str, value: float | None) -> str:
    return f"<{tag}>{value:z.6g}</{tag}>" if value is not None and math.isfinite(value) else ""


def text(tag: str, words: str, longest: int | None = None) -> str:
    return f"<{tag}>{escaped(words[:longest])}</{tag}>" if words else ""


def escaped(words: str) -> str:
    return escape(_NOT_XML.sub("\N{REPLACEMENT CHARACTER}", words)).replace('"', "&quot;")
