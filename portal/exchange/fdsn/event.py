"""The event service."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from portal.events.models import Event
from portal.exchange.catalogue import catalogue_events
from portal.exchange.exporting import event_lines
from portal.exchange.fdsn.area import AREA
from portal.exchange.fdsn.codes import parse_patterns
from portal.exchange.fdsn.event_selection import CATALOGS, NO_TYPE, catalog_of, chosen_events, contributors, own_agency
from portal.exchange.fdsn.parameters import NODATA, Parameter, choice, count, number, switch, time
from portal.exchange.fdsn.queries import Query, TooLargeError
from portal.exchange.fdsn.service import TEXT, XML, Answer, Method, Service
from processing.errors import ParameterError
from processing.formats.event_text_writer import event_text_lines
from processing.formats.event_types import QUAKEML_TYPES
from processing.formats.quakeml_elements import ID_PREFIX

MOST_EVENTS = 20_000

_EVENTS_AT_ONCE = 200
_EVENT_ID = re.compile(rf"(?:{ID_PREFIX}/event/)?([0-9]{{1,18}})")


def _answer(query: Query) -> Answer | None:
    first, most = query["offset"] - 1, min(query["limit"] or MOST_EVENTS + 1, MOST_EVENTS + 1)
    keys = list(chosen_events(query).values_list("pk", flat=True)[first : first + most])
    if len(keys) > MOST_EVENTS:
        raise TooLargeError(f"More than {MOST_EVENTS:,} events match. Narrow the query, or page with limit and offset.")
    if not keys:
        return None
    if query["format"] == "text":
        return Answer(event_text_lines(catalogue_events(_events(keys), own_agency()), catalog_of(query)), TEXT)
    lines = event_lines(
        _events(keys),
        "quakeml",
        all_origins=query["includeallorigins"],
        all_magnitudes=query["includeallmagnitudes"],
        arrivals=query["includearrivals"],
    )
    return Answer(lines, XML)


def _events(keys: Sequence[int]) -> Iterator[Event]:
    for at in range(0, len(keys), _EVENTS_AT_ONCE):
        found = Event.objects.with_evidence().in_bulk(batch := keys[at : at + _EVENTS_AT_ONCE])
        yield from (found[key] for key in batch if key in found)


def _parse_ids(text: str) -> list[int]:
    """Ids are opaque to a client, so one that cannot be ours is no mistake. It finds nothing."""
    if text.count(",") >= _EVENTS_AT_ONCE:
        raise ParameterError(f"give at most {_EVENTS_AT_ONCE} ids.")
    return [int(match[1]) if (match := _EVENT_ID.fullmatch(one.strip())) else -1 for one in text.split(",")]


def _parse_types(text: str) -> Iterable[str]:
    patterns, known = parse_patterns(text), {NO_TYPE, *QUAKEML_TYPES}
    for pattern in (*patterns.wanted, *patterns.unwanted):
        if not any(map(parse_patterns(pattern).match, known)):
            raise ParameterError(f"{pattern!r} is no event type of QuakeML, such as earthquake or quarry blast.")
    return frozenset(filter(patterns.match, known))


_CATALOG = choice(
    "catalog",
    "The default is the bulletin: grade A or B, or reviewed, and not rejected. With eventid it is all.",
    *CATALOGS,
)

EVENT = Service(
    name="event",
    version="1.2.0",
    summary="The bulletin, as QuakeML or text.",
    limit=f"{MOST_EVENTS:,} events",
    lists={"catalogs": CATALOGS.keys, "contributors": contributors},
    methods={
        "query": Method(
            summary="Time, place and depth are those of the preferred origin.",
            parameters=(
                time("starttime", "Events at or after this time.", "start"),
                time("endtime", "Events at or before this time.", "end"),
                *AREA,
                number("mindepth", "The least depth, in km."),
                number("maxdepth", "The greatest depth."),
                number("minmagnitude", "The least magnitude.", -1000, 1000, "minmag"),
                number("maxmagnitude", "The greatest magnitude.", -1000, 1000, "maxmag"),
                Parameter(
                    "magnitudetype", "Which to test: a type like ML, or all.", alias="magtype", default="preferred"
                ),
                Parameter("eventtype", f"QuakeML's types, parted by commas, or {NO_TYPE}.", parse=_parse_types),
                switch("includeallorigins", "Give the other origins too."),
                switch("includeallmagnitudes", "Give the other magnitudes too."),
                switch("includearrivals", "Give picks, arrivals, amplitudes and station magnitudes."),
                Parameter("eventid", "An event's id. That of a merged event finds its successor.", parse=_parse_ids),
                count("limit", "The most events to give."),
                count("offset", "The number of the first event to give.", default="1"),
                choice(
                    "orderby", "Newest or largest first, unless -asc.", "time", "time-asc", "magnitude", "magnitude-asc"
                ),
                replace(_CATALOG, default=""),
                Parameter("contributor", "Events that have an origin from this agency."),
                time("updatedafter", "Events that are new, or have changed in any way, since this time."),
                choice("format", "QuakeML 1.2, or text parted by |.", "xml", "text"),
                NODATA,
            ),
            media_types=(XML, TEXT),
            answer=_answer,
            example="limit=20&format=text",
        )
    },
)
