"""The channels' noise levels and flags, as tables and for the report.

portal.monitoring is imported late, since it loads the signal processing.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from portal.spelling import signed, significant
from portal.stations.models import Station
from portal.statistics.survey import Survey
from portal.statistics.tables import Column, Table, count_column, time_column
from processing.times import to_datetime

_NOISE_COLUMNS = (
    Column("station"),
    Column("channel", "Channel"),
    Column("low_hz"),
    Column("high_hz"),
    Column("median_rms", "Noise rms", significant, numeric=True),
    Column("unit", "Unit"),
    Column("above_array_db", "Above array dB", lambda value: signed(value, 1), numeric=True),
    Column("readings"),
)
_FLAG_COLUMNS = (
    Column("station"),
    Column("channel", "Channel"),
    Column("kind"),
    Column("size"),
    Column("fault", "Fault"),
    Column("state", "State"),
    count_column("arrivals", "Arrivals"),
    time_column("first", "First seen"),
    time_column("last", "Last seen"),
    time_column("cleared"),
)


def noise_table(survey: Survey, stations: Sequence[Station]) -> Table:
    from portal.monitoring.summaries import noise_levels

    rows = [
        {"station": station.code, "simulated": station.simulated, "low_hz": one.band_hz[0], "high_hz": one.band_hz[1]}
        | vars(one)
        for station in stations
        for one in noise_levels(station, to_datetime(survey.start_s), to_datetime(survey.end_s))
    ]
    return Table(name="noise", columns=_NOISE_COLUMNS, rows=rows)


def flag_table(survey: Survey, stations: Sequence[Station]) -> Table:
    from portal.monitoring.summaries import channel_health

    rows = [
        {
            "station": station.code,
            "simulated": station.simulated,
            "channel": health.channel,
            "kind": flag.kind,
            "size": flag.size,
            "fault": flag.description,
            "state": "cleared" if flag.cleared else "stands" if flag.confirmed else "suspected",
            "arrivals": flag.arrivals,
            "first": flag.first.timestamp(),
            "last": flag.last.timestamp(),
            "cleared": flag.cleared and flag.cleared.timestamp(),
        }
        for station in stations
        for health in channel_health(station, to_datetime(survey.start_s), to_datetime(survey.end_s))
        for flag in health.flags
    ]
    return Table(name="flags", columns=_FLAG_COLUMNS, rows=rows)


def health_section(survey: Survey, station: Station) -> dict[str, Any]:
    """The report shows one band, in two halves side by side. Its CSV has all bands."""
    from portal.monitoring.channel_page import channel_context

    shown = channel_context(station, to_datetime(survey.start_s), to_datetime(survey.end_s), None)
    noise = noise_table(survey, [station])
    rows = [row for row in noise.rows if row["band_hz"] == shown["band_hz"]]
    half = (len(rows) + 1) // 2
    return {
        "band_hz": shown["band_hz"],
        "noise_figure": shown["noise"],
        "noise_id": f"noise-{station.pk}",
        "noise_compared": shown["compared"],
        "checked_arrivals": shown["arrivals"],
        "noise": noise,
        "noise_halves": [replace(noise, rows=part) for part in (rows[:half], rows[half:]) if part],
        "flags": flag_table(survey, [station]),
    }
