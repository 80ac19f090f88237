"""Writing the text format of FDSN event services."""

from collections.abc import Iterable, Iterator

from processing.formats.catalogue import CatalogueEvent
from processing.formats.event_types import quakeml_type
from processing.formats.station_text_writer import text_line
from processing.times import exact_time

_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|"
    "EventLocationName|EventType\n"
)


def event_text_lines(events: Iterable[CatalogueEvent], catalog: str) -> Iterator[str]:
    yield _HEADER
    for event in events:
        origin, magnitude = event.preferred, next(iter(event.magnitudes), None)
        yield text_line(
            *(event.id, exact_time(origin.time).removesuffix("Z")),
            *(f"{origin.latitude:z.5f}", f"{origin.longitude:z.5f}"),
            None if origin.depth_km is None else f"{origin.depth_km:z.3f}",
            *(origin.agency, catalog, origin.agency, event.id),
            *((magnitude.type, f"{magnitude.value:z.2f}", magnitude.agency) if magnitude else (None, None, None)),
            event.label,
            "not existing" if event.doubt else quakeml_type(event.event_type),
        )
