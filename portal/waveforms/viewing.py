"""What the viewer and the day plot are sent: real samples if they fit, or else a minimum and a maximum per pixel."""

import math
from collections import defaultdict
from collections.abc import Generator
from contextlib import closing
from time import monotonic
from typing import Any
from urllib.parse import urlencode

import numpy as np

from portal.archive.index import expired_spans
from portal.stations.models import Station
from portal.waveforms.lines import Lines
from portal.waveforms.numbers import rounded
from portal.waveforms.pieces import Source
from portal.waveforms.tiles import tiles
from processing.times import format_time, to_datetime
from processing.waveforms.envelopes import Envelope, Label, Strip

PATIENCE_S = 0.7

_SAMPLES_PER_PIXEL = 4
_TILED_ABOVE_S = 3600
_DATASELECT = "/fdsnws/dataselect/1/query"


def view_data(
    station: Station, lines: Lines, start_s: float, end_s: float, pixels: int, first_pixel: int = 0
) -> dict[str, Any]:
    """If the span takes longer than `PATIENCE_S`, the answer ends early, and `next_pixel` says where to go on."""
    source = Source(station, start_s, end_s, [])
    archived = bool(source.channels)
    lines.choose_channels(source)
    if max(source.rates_hz, default=0) * (end_s - start_s) <= _SAMPLES_PER_PIXEL * pixels:
        data = _samples(source, lines, start_s, end_s)
    else:
        data = _extremes(source, lines, start_s, end_s, pixels, first_pixel)
    if not (data["lines"] or data["next_pixel"] or first_pixel or source.unreadable):
        source.notes.append(_why_empty(station, start_s, end_s, archived=archived))
    kept = source.channels and not (source.unreadable and not data["lines"])
    fitted = lines.recipe.fitted(source.rates_hz[-1]) if lines.recipe and source.channels else lines.recipe
    return data | {
        "span": [format_time(start_s), format_time(end_s)],
        "band_hz": [fitted.low_hz, round(fitted.high_hz, 6)] if fitted else None,
        "notes": list(dict.fromkeys(source.notes)),
        "download": _download_url(source, start_s, end_s) if kept else None,
        "simulated": station.simulated,
    }


def _samples(source: Source, lines: Lines, start_s: float, end_s: float) -> dict[str, Any]:
    runs: dict[Label, list[Strip]] = defaultdict(list)
    if source.channels:
        beyond_s = min(1 / source.rates_hz[0], 10.0)  # So that each line reaches both edges.
        for strip in lines.strips(source, start_s - beyond_s, end_s + beyond_s):
            runs[strip.label].append(strip)
    found = [_heading(label) | {"runs": [_run(strip) for strip in strips]} for label, strips in runs.items()]
    return {"lines": found, "next_pixel": None}


def _run(strip: Strip) -> dict[str, Any]:
    return {
        "start": to_datetime(strip.start_s).isoformat(timespec="microseconds").replace("+00:00", "Z"),
        "step_s": 1 / strip.sampling_rate_hz,
        "samples": rounded(strip.samples),
    }


def _extremes(
    source: Source, lines: Lines, start_s: float, end_s: float, pixels: int, first_pixel: int
) -> dict[str, Any]:
    step_s, tiled = (end_s - start_s) / pixels, end_s - start_s > _TILED_ABOVE_S
    if tiled:  # Whole seconds, as the tiles have.
        start_s, end_s = math.floor(start_s), math.ceil(end_s)
        step_s = math.ceil((end_s - start_s) / pixels)
        pixels = math.ceil((end_s - start_s) / step_s)
    # One column before the first tells whether that is at the edge of a gap.
    lead = min(first_pixel, 1)
    from_s = start_s + (min(first_pixel, pixels - 1) - lead) * step_s
    envelope = Envelope(from_s, step_s, max(pixels - first_pixel, 0) + lead)
    done, last_s = envelope.columns, monotonic()
    deadline_s = last_s + PATIENCE_S
    with closing(_fill(envelope, source, lines, end_s, tiled=tiled)) as steps:
        for reached_s in steps:
            now_s, whole = monotonic(), math.floor((reached_s - from_s) / step_s) - 1
            if reached_s < end_s and whole > lead and 2 * now_s - last_s > deadline_s:
                done = whole
                break
            last_s = now_s
    found = [
        _heading(label)
        | dict(zip(("minimum", "maximum"), rounded(line[:2, lead:done]), strict=True))
        | {"broken": [column - lead for column in envelope.broken(label).tolist() if lead <= column < done]}
        for label, line in envelope.lines.items()
        if not np.isnan(line[0, lead:done]).all()
    ]
    return {
        "start": format_time(start_s),
        "step_s": step_s,
        "first_pixel": first_pixel,
        "next_pixel": first_pixel - lead + done if done < envelope.columns else None,
        "lines": found,
    }


def _fill(envelope: Envelope, source: Source, lines: Lines, end_s: float, *, tiled: bool) -> Generator[float]:
    """Yields the time up to which the envelope is complete."""
    if tiled:
        with closing(tiles(source, lines, envelope.start_s, end_s)) as parts:
            for tile in parts:
                envelope.absorb(tile, end_s=end_s)
                yield tile.start_s + tile.columns * tile.step_s
        return
    for from_s, to_s in source.pieces(envelope.start_s, end_s):
        for strip in lines.strips(source, from_s, to_s):
            envelope.add(strip)
        yield to_s


def _heading(label: Label) -> dict[str, Any]:
    return {"element": label.element or None, "channel": label.channel, "unit": label.unit}


def _why_empty(station: Station, start_s: float, end_s: float, *, archived: bool) -> str:
    if not archived:
        return f"The archive has no waveforms of {station.code} from this time."
    if expired_spans(station, start_s, end_s):
        return f"Waveforms of {station.code} from this time have expired."
    return f"{station.code} has no usable samples of this component here. Try all components, with no filter."


def _download_url(source: Source, start_s: float, end_s: float) -> str:
    """For the recorded channels that the view is made from."""
    names = ("network", "station", "location", "channel")
    columns = zip(*(one.codes for one in source.recorded.values()), strict=True)
    query = {
        name: ",".join(sorted({code or "--" for code in codes})) for name, codes in zip(names, columns, strict=True)
    }
    if "--" in query["network"]:
        del query["network"]
    span = {"starttime": format_time(start_s)[:-1], "endtime": format_time(end_s)[:-1]}
    return f"{_DATASELECT}?{urlencode(query | span, safe=',:')}"
