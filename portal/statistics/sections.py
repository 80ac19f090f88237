"""What the pages and the report show of each station."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from portal.stations.models import Station
from portal.statistics import data_requests, figures, health, tabulating, two_arrays
from portal.statistics.survey import Survey
from portal.statistics.tables import Table, spell_uptime
from portal.statistics.timelines import calendar_months, channel_timeline
from portal.statistics.uptime import UptimeRecord
from processing.times import to_datetime

TABLES: dict[str, Callable[[Survey, Sequence[Station]], Table]] = {
    "uptime": tabulating.uptime_table,
    "outages": tabulating.outage_table,
    "channels": tabulating.channel_table,
    "network": tabulating.network_table,
    "detections": tabulating.detection_table,
    "events": tabulating.event_table,
    "directions": tabulating.direction_table,
    "hours": tabulating.hour_table,
    "beams": tabulating.beam_table,
    "noise": health.noise_table,
    "flags": health.flag_table,
    "two_arrays": two_arrays.two_array_table,
    "requests": data_requests.request_table,
    "requesters": data_requests.requester_table,
}

_MOST_OUTAGES = 40


def uptime_section(survey: Survey, station: Station) -> dict[str, Any]:
    record, outages = survey.uptime(station), tabulating.outage_table(survey, [station])
    longest = sorted(outages.rows, key=lambda row: -row["length_s"])[:_MOST_OUTAGES]
    return {
        "station": station,
        "expected": record.whole.expected_s > 0,
        "percent": spell_uptime(record.whole.percent),
        "weighted_percent": spell_uptime(record.whole.channel_weighted_percent),
        "recorded": _recorded_span(record),
        "calendar": calendar_months(record),
        "bars": figures.uptime_bars(record),
        "timeline": channel_timeline(record),
        "months": tabulating.uptime_table(survey, [station]),
        "channels": tabulating.channel_table(survey, [station]),
        "outages": outages,
        "longest_outages": replace(outages, rows=sorted(longest, key=lambda row: row["start"])),
    }


def _recorded_span(record: UptimeRecord) -> tuple[datetime, datetime] | None:
    """The station's first and last data, if the time before or after them counts against it."""
    extent, outages = record.expectation.extent, record.whole.outages
    if extent and outages and (outages[0].start_s < extent[0] - 1 or outages[-1].end_s > extent[1] + 1):
        return to_datetime(math.ceil(extent[0])), to_datetime(math.floor(extent[1]))
    return None


def pattern_section(survey: Survey, station: Station) -> dict[str, Any]:
    """Each plot has a heading, a figure, and a function that makes its table when a template asks for that."""
    record, plots = survey.counts(station), []
    if record.by_direction.any():
        plots.append(("By back-azimuth and velocity", figures.direction_figure(record), "directions"))
    if beams := len(record.by_beam):
        busiest = f": the busiest {figures.MOST_BEAMS} of {beams:,}" if beams > figures.MOST_BEAMS else ""
        plots.append(("By hour of day", figures.hour_figure(record), "hours"))
        plots.append((f"By beam{busiest}", figures.beam_figure(record), "beams"))
    return {
        "station": station,
        "plots": [
            {"heading": heading, "figure": figure, "name": name, "id": f"{name}-{station.pk}"}
            | {"table": lambda name=name: TABLES[name](survey, [station])}
            for heading, figure, name in plots
        ],
    }


def count_tables(survey: Survey, stations: Sequence[Station]) -> dict[str, Table]:
    return {name: TABLES[name](survey, stations) for name in ("network", "detections", "events")}
