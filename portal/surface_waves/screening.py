"""An event's place against the mb:Ms screening line, in words and as a figure."""

from dataclasses import dataclass

from portal.events.models import Event, Magnitude
from portal.pages.charts import axis, chart
from portal.pages.maps import Figure, Trace
from portal.spelling import number
from processing.association.event_boxes import DIRECTED, LR
from processing.source.surface_magnitude import (
    DEEPEST_KM,
    Estimate,
    Screening,
    ScreeningParameters,
    is_mb,
    is_ms,
    screen,
)

_PARAMETERS = ScreeningParameters()


@dataclass(frozen=True, kw_only=True)
class Screened:
    mb: Magnitude
    ms: Magnitude
    result: Screening
    headline: str
    sentences: list[str]
    figure: Figure

    @property
    def magnitudes(self) -> list[tuple[Magnitude, float]]:
        """Each with its error."""
        return [(self.mb, self.result.mb_error), (self.ms, self.result.ms_error)]


def screened(event: Event) -> Screened | None:
    """None without both magnitudes. Two from one source come before a mixed pair, and our own before others'."""
    magnitudes = list(event.magnitudes.all())
    pairs = [(mb, ms) for ms in magnitudes if is_ms(ms.type) for mb in magnitudes if is_mb(mb.type)]
    if not pairs:
        return None
    mb, ms = min(pairs, key=lambda pair: (pair[0].measured, pair[0].agency) != (pair[1].measured, pair[1].agency))
    result = screen(_estimate(mb), _estimate(ms), _PARAMETERS)
    headline, sentences = _words(result)
    if not (mb.measured and ms.measured):
        sentences.append("The line is for the IDC's scales. Another agency's mb or Ms may differ from them.")
    sentences += _caveats(event)
    figure = _figure(mb.value, ms.value, result)
    return Screened(mb=mb, ms=ms, result=result, headline=headline, sentences=sentences, figure=figure)


def why_not_screened(event: Event) -> str:
    types = [one.type for one in event.magnitudes.all()]
    lacking = [name for name, is_it in (("mb", is_mb), ("Ms", is_ms)) if not any(map(is_it, types))]
    return f"The event has no {' and no '.join(lacking)}, so it cannot be held against the mb:Ms screening line."


def _estimate(magnitude: Magnitude) -> Estimate:
    return Estimate(value=magnitude.value, stations=magnitude.station_count, scatter=magnitude.uncertainty)


def _caveats(event: Event) -> list[str]:
    origin = event.preferred_origin
    assert origin is not None
    deep = (origin.depth_km or 0) > DEEPEST_KM
    waves = [one.detection for one in event.arrivals.all() if one.phase == LR]
    caveats = {
        "An event this deep has weak surface waves, so the line says little about it.": deep,
        "Its depth is not measured.": not deep and (origin.depth_km is None or origin.depth_fixed),
        "Only a directed search found its LR, which may be noise.": waves
        and all(DIRECTED in one.flags for one in waves),
    }
    return [sentence for sentence, applies in caveats.items() if applies]


def _words(result: Screening) -> tuple[str, list[str]]:
    side = "above" if result.height >= 0 else "below"
    where = f"Ms lies {number(abs(result.height), 2)} {side} the line Ms = mb \N{MINUS SIGN} {_PARAMETERS.offset:g}."
    margin = f"{number(result.margin, 2)} that its uncertainty asks for at {_PARAMETERS.confidence:.1%} confidence"
    if result.screened_out:
        return "Screened out as an earthquake", [where, f"That is more than the {margin}."]
    return "Not screened out", [
        where,
        f"To be screened out as an earthquake, it would have to lie above the line by the {margin}.",
        "This is no evidence of an explosion: deep earthquakes, and those that radiate little towards the stations, "
        "fall here too.",
    ]


def _figure(mb: float, ms: float, result: Screening) -> Figure:
    ends = [mb - 1.5, mb + 1.5]
    on_line = [end - _PARAMETERS.offset for end in ends]

    def line(name: str, rise: float, **style: object) -> dict[str, object]:
        look = {"type": "scatter", "mode": "lines", "name": name, "hoverinfo": "skip", "line": style}
        return look | {"x": ends, "y": [value + rise for value in on_line]}

    bar = {"type": "constant", "color": "var(--epicentre)", "thickness": 1.2, "width": 3}
    point = {
        "type": "scatter",
        "mode": "markers",
        "name": "This event",
        "x": [round(mb, 2)],
        "y": [round(ms, 2)],
        "error_x": bar | {"value": round(result.mb_error, 2)},
        "error_y": bar | {"value": round(result.ms_error, 2)},
        "marker": {"color": "var(--epicentre)", "size": 9},
        "hovertemplate": "mb %{x}, Ms %{y}<extra></extra>",
    }
    traces: list[Trace] = [
        line("Line", 0.0, color="var(--text)", width=1.5),
        line("With the margin", result.margin, color="var(--accent)", width=1.2, dash="dash")
        | {"fill": "tonexty", "fillcolor": "var(--highlight)"},
        point,
    ]
    ms_range = [min(on_line[0], ms - 0.6), max(on_line[1] + 0.3, ms + 0.6)]
    label = {"xref": "paper", "yref": "paper", "showarrow": False}
    labels = [
        label | {"text": text, "x": x, "y": 1 - x, "font": {"size": 11, "color": "var(--muted)"}}
        for text, x in (("Earthquakes", 0.02), ("Not screened out", 0.98))
    ]
    return chart(traces, 280, xaxis=axis("mb", range=ends), yaxis=axis("Ms", range=ms_range), annotations=labels)
