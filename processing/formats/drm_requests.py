"""Reading AutoDRM request messages, in GSE2.0 or IMS1.0. Lines are counted from the start of the text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import islice

from processing.formats.drm_limits import LIMITS, Environment, limited

GSE2, IMS1 = VERSIONS = ("GSE2.0", "IMS1.0")
# Each product's subformats. The first is the default.
PRODUCTS = {
    "WAVEFORM": ("CM6", "INT"),
    "STATION": (),
    "CHANNEL": (),
    "RESPONSE": (),
    "OUTAGE": (),
    "BULLETIN": ("SHORT",),
    "ARRIVAL": (),
    "HELP": (),
}
MOST_MESSAGES, MOST_PRODUCTS = 20, 100

_FRAME = ("MSG_TYPE", "MSG_ID", "REF_ID", "E-MAIL", "EMAIL", "E_MAIL", "TIME_STAMP", "STOP")
_PLEAS = ("HELP", "PLEASE HELP")
_ADDRESS = re.compile(
    r"<?(\w[\w+='-]*(?:\.[\w+='-]+)*@[a-z0-9][a-z0-9-]{0,62}(?:\.[a-z0-9-]{1,63})*)>?", re.ASCII | re.IGNORECASE
)


@dataclass(frozen=True)
class Line:
    """With its continuation lines joined to it, and its spaces tidied."""

    number: int
    text: str


@dataclass(frozen=True)
class Problem:
    line: Line
    cause: str


@dataclass(frozen=True, kw_only=True)
class Product:
    line: Line
    name: str
    version: str
    subformat: str = ""
    environment: Environment = field(default_factory=Environment)


@dataclass(kw_only=True)
class Request:
    """One with `problems` has no products, since a limit that was misread would give the wrong data.

    A text without BEGIN makes one that is not `framed`: a plea for help, or else a problem.
    """

    framed: bool = True
    begin: Line = Line(1, "")
    version: str = IMS1
    type: str = ""
    id: str = ""
    source: str = ""
    address: str = ""
    products: list[Product] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def read_requests(text: str) -> list[Request]:
    """At least one. Words around the messages, such as a greeting and a signature, are passed over."""
    lines = list(_lines(text))
    starts = [at for at, line in enumerate(lines) if _is_begin(line, lines[at + 1 : at + 2])]
    if not starts:
        return [_unframed(lines)]
    requests = []
    for start, end in islice(zip(starts, [*starts[1:], len(lines)], strict=True), MOST_MESSAGES + 1):
        requests.append(_request(lines[start:end]))
        if requests[-1].type == "DATA":  # What looks like a request inside an answer is only quoted.
            break
    return capped(requests)


def capped(requests: list[Request]) -> list[Request]:
    """If there are too many, the first of those that are left out says so."""
    if len(requests) <= MOST_MESSAGES:
        return requests
    first = requests[MOST_MESSAGES]
    cause = f"Only {MOST_MESSAGES} messages are answered at once. Send those from here on again."
    return [*requests[:MOST_MESSAGES], replace(first, products=[], problems=[Problem(first.begin, cause)])]


def plain_address(text: str) -> str:
    """Empty for anything but one mail address of the usual kind."""
    return match[1] if len(text) <= 254 and (match := _ADDRESS.fullmatch(text)) else ""


def _lines(text: str) -> Iterator[Line]:
    """A backslash at its end continues a line. A line in parentheses, or after % or #, is a comment."""
    first, held = 0, list[str]()
    for number, raw in enumerate([*re.split(r"\r\n|\r|\n", text.removeprefix("\ufeff")), ""], 1):
        if not held and raw.lstrip().startswith(("(", "%", "#")):
            continue
        first, part = first or number, raw.rstrip()
        held.append(part.removesuffix("\\"))
        if not part.endswith("\\"):
            if words := "".join(held).split():
                yield Line(first, " ".join(words))
            first, held = 0, []


def _is_begin(line: Line, following: list[Line]) -> bool:
    """And not a sentence of a mail that starts with the word."""
    words = line.text.upper().split()
    return words[0] == "BEGIN" and (len(words) <= 2 or any(one.text.upper().startswith("MSG_") for one in following))


def _unframed(lines: list[Line]) -> Request:
    if plea := next((line for line in lines if line.text.upper().strip(".!?") in _PLEAS), None):
        return Request(framed=False, products=[Product(line=plea, name="HELP", version=IMS1)])
    cause = "A request starts with BEGIN IMS1.0 or BEGIN GSE2.0, and ends with STOP. Send HELP for a guide."
    return Request(framed=False, problems=[Problem(lines[0] if lines else Line(1, ""), cause)])


def _request(lines: list[Line]) -> Request:
    version = lines[0].text.upper().removeprefix("BEGIN").strip() or GSE2
    request, environment = Request(begin=lines[0], version=version if version in VERSIONS else IMS1), Environment()
    if version not in VERSIONS:
        request.problems.append(Problem(lines[0], "Write BEGIN IMS1.0 or BEGIN GSE2.0."))
    refused: set[str] = set()
    for line in lines[1:]:
        word, _, rest = line.text.partition(" ")
        if (keyword := word.upper()) == "STOP":
            if not request.products and not request.problems:
                request.problems.append(Problem(line, f"The request asks for nothing. Add one of {_named(PRODUCTS)}."))
            break
        try:
            if keyword in LIMITS:
                environment = limited(environment, keyword, rest)
            elif keyword in _FRAME:
                _read_frame(request, keyword, rest)
            else:
                _add_product(request, line, environment, refused)
        except ValueError as error:
            request.problems.append(Problem(line, str(error)))
            refused.add(keyword)
        if request.type == "DATA" or len(request.problems) >= MOST_PRODUCTS or len(request.products) > MOST_PRODUCTS:
            break
    else:
        request.problems.append(Problem(lines[-1], "The message ends here without STOP. It may have been cut short."))
    if request.problems:
        request.products = []
    return request


def _read_frame(request: Request, keyword: str, rest: str) -> None:
    if keyword == "MSG_TYPE":
        request.type = rest.upper()
        if request.type != "REQUEST":
            raise ValueError("Only MSG_TYPE REQUEST is answered.")
    elif keyword == "MSG_ID":
        if not rest:
            raise ValueError("Give an id, and your centre's code, like MSG_ID 1040 ANY_NDC.")
        request.id, request.source = [*rest.split(), ""][:2]
    elif keyword.endswith("MAIL"):
        # A mail program may have made a link of it.
        request.address = plain_address(re.sub(r" ?<mailto:[^<>]*>$", "", rest))
        if not request.address:
            raise ValueError("Give one address, like E-MAIL name@example.org.")


def _add_product(request: Request, line: Line, environment: Environment, refused: set[str]) -> None:
    """IMS1.0 writes WAVEFORM IMS1.0:CM6 and ARRIVAL:AUTOMATIC, and GSE2.0 writes WAVEFORM GSE2.0 CM6."""
    name, *words = line.text.upper().replace(":", " ").split() or [""]
    if line.text.upper() in _PLEAS:
        name, words = "HELP", []
    if name not in PRODUCTS:
        near = get_close_matches(name[:40], [*PRODUCTS, *LIMITS, *_FRAME], n=1, cutoff=0.75)
        raise ValueError(f"This command is unknown here. {f'Is it {near[0]}?' if near else 'Send HELP for a guide.'}")
    if name == "ARRIVAL" and words[:1] == ["AUTOMATIC"]:
        words.pop(0)
    version = words.pop(0) if words and words[0] in VERSIONS else request.version
    subformat = words.pop(0) if words and words[0] in PRODUCTS[name] else next(iter(PRODUCTS[name]), "")
    if words:
        subformats = f", with {_named(PRODUCTS[name])}" if PRODUCTS[name] else ""
        raise ValueError(f"{name} is not given as {words[0]}. Use {_named(VERSIONS)}{subformats}.")
    by_event = name == "BULLETIN" or (name == "WAVEFORM" and environment.relative_to_events)
    timed = environment.time or (by_event and environment.events) or refused & {"TIME", "EVENT_LIST"}
    if name in ("WAVEFORM", "OUTAGE", "BULLETIN", "ARRIVAL") and not timed:
        raise ValueError(f"{name} needs a TIME line{' or an EVENT_LIST' if by_event else ''} before it.")
    if name == "WAVEFORM" and not (by_event or environment.stations or "STA_LIST" in refused):
        raise ValueError("WAVEFORM needs a STA_LIST line before it.")
    request.products.append(
        Product(line=line, name=name, version=version, subformat=subformat, environment=environment)
    )
    if len(request.products) > MOST_PRODUCTS:
        raise ValueError(f"A message may ask for {MOST_PRODUCTS} products. Put those from here on in another.")


def _named(names: tuple[str, ...] | dict[str, tuple[str, ...]]) -> str:
    *first, last = names
    return f"{', '.join(first)} or {last}" if first else last
