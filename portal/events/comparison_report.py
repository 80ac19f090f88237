"""A comparison as text, as JSON and as a map."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.urls import reverse
from django.utils.html import escape

from portal.events.comparison import Comparison, Entry, Match
from portal.pages.maps import Figure, Trace, line_trace, map_figure, station_trace
from portal.reporting import counted
from portal.spelling import latitude, longitude, moment, number, rounded, signed
from portal.stations.models import Station
from processing.times import format_time

_ROW = "{:<7} {:<21} {:>8} {:>9} {:>9} {:>5} {:>9} {:>8} {:>7} {:>6}"
_HEADINGS = (
    "Outcome",
    "Origin time (UTC)",
    "Lat",
    "Lon",
    "Ref. mag",
    "Grade",
    "Our mag",
    "Error km",
    "Error s",
    "Event",
)
_MARKERS = {
    "found": {"symbol": "circle", "size": 8, "color": "var(--grade-b)"},
    "missed": {"symbol": "square-open", "size": 9, "color": "var(--grade-a)", "line": {"width": 2}},
    "false": {
        "symbol": "x-thin",
        "size": 8,
        "color": "var(--epicentre)",
        "line": {"width": 2, "color": "var(--epicentre)"},
    },
}


def scores(comparison: Comparison) -> list[tuple[str, str, str]]:
    """The name, the value and the explanation of each score."""
    counts, median_km = comparison.counts, comparison.median_error_km
    return [
        (
            "Recall",
            _percent(comparison.recall),
            f"{counts['found']:,} of {counted(counts['reference'], 'reference event')} found",
        ),
        (
            "False share",
            _percent(comparison.false_share),
            f"{counts['false']:,} of {counted(counts['automatic'], 'automatic event')} not in the reference",
        ),
        (
            "Location error",
            "-" if median_km is None else f"{median_km:.1f} km",
            "nothing was found" if median_km is None else f"median; 90% within {comparison.error_90_km:.1f} km",
        ),
    ]


def remarks(comparison: Comparison) -> list[str]:
    """What the scores rest on, and what they leave out."""
    criteria = comparison.criteria
    return [
        f"Automatic origins of grade {', '.join(criteria.grades)} are paired with reference origins within "
        f"{criteria.within_km:g} km and {criteria.within_s:g} s.",
        *(f"Left out: {counted(count, 'reference event')} {why}." for why, count in comparison.left_out.items()),
    ]


def comparison_lines(comparison: Comparison) -> Iterator[str]:
    if simulated := _simulated():
        yield f"SIMULATED DATA: the signals and events of {', '.join(simulated)} are not real.\n"
    if comparison.matches:
        yield _ROW.format(*_HEADINGS)
        yield from (_ROW.format(*(cell or "-" for cell in _cells(match))) for match in comparison.matches)
        yield ""
    yield from (f"{name + ':':<16}{value:>8}  ({meaning})" for name, value, meaning in scores(comparison))
    yield from remarks(comparison)


def comparison_object(comparison: Comparison) -> dict[str, Any]:
    counts = comparison.counts
    return {
        "recall": rounded(comparison.recall, 4),
        "false_share": rounded(comparison.false_share, 4),
        "median_error_km": rounded(comparison.median_error_km, 2),
        "error_90_km": rounded(comparison.error_90_km, 2),
        "reference_events": counts["reference"],
        "automatic_events": counts["automatic"],
        **{outcome: counts[outcome] for outcome in _MARKERS},
        "left_out": sum(comparison.left_out.values()),
        "simulated": bool(_simulated()),
        "events": [
            {
                "outcome": match.outcome,
                "event": match.event_id,
                "grade": match.automatic.grade if match.automatic else None,
                "error_km": rounded(match.error_km, 2),
                "time_error_s": rounded(match.time_error_s, 2),
                "reference": _entry_object(match.reference),
                "automatic": _entry_object(match.automatic),
            }
            for match in comparison.matches
        ],
    }


def comparison_map(matches: Sequence[Match], stations: Sequence[Station]) -> Figure:
    """A line runs from each reference epicentre that was found to the automatic one."""
    pairs = [(match.origin, match.automatic.origin) for match in matches if match.reference and match.automatic]
    errors = line_trace(
        "To the automatic epicentre",
        [([one.latitude, other.latitude], [one.longitude, other.longitude]) for one, other in pairs],
        line={"color": "var(--muted)", "width": 1.3},
        legendrank=2000,
    )
    points = [station_trace(stations), *(_outcome_trace(outcome, matches) for outcome in _MARKERS)]
    latitudes, longitudes = ([x for trace in points for x in trace[axis]] for axis in ("lat", "lon"))
    return map_figure([errors, *points], latitudes, longitudes)


def _outcome_trace(outcome: str, matches: Sequence[Match]) -> Trace:
    chosen = [match for match in matches if match.outcome == outcome]
    return {
        "type": "scattergeo",
        "mode": "markers",
        "name": outcome.capitalize(),
        "lat": [round(match.origin.latitude, 5) for match in chosen],
        "lon": [round(match.origin.longitude, 5) for match in chosen],
        "text": [f"{moment(match.origin.time)} UTC<br>{escape(match.origin.region)}" for match in chosen],
        "hoverinfo": "text",
        "customdata": [reverse("event", args=[match.event_id]) for match in chosen],
        "marker": _MARKERS[outcome],
    }


def _cells(match: Match) -> list[str]:
    return [
        match.outcome,
        moment(match.origin.time, 1),
        latitude(match.origin.latitude),
        longitude(match.origin.longitude),
        match.reference.size if match.reference else "",
        match.automatic.grade if match.automatic else "",
        match.automatic.size if match.automatic else "",
        number(match.error_km, 1),
        signed(match.time_error_s, 1),
        str(match.event_id or ""),
    ]


def _entry_object(entry: Entry | None) -> dict[str, Any] | None:
    if entry is None:
        return None
    return {
        "time": format_time(entry.origin.time),
        "latitude": round(entry.origin.latitude, 5),
        "longitude": round(entry.origin.longitude, 5),
        "magnitude": rounded(entry.magnitude, 2),
        "magnitude_type": entry.magnitude_type or None,
    }


def _simulated() -> list[str]:
    return list(Station.objects.filter(simulated=True).values_list("code", flat=True))


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"
