"""The tables of uptime and of counts. A month of `all` is the total of the span."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from portal.stations.models import Station
from portal.statistics.counting import SECTOR_DEG, VELOCITY_EDGES_KM_S
from portal.statistics.periods import date_of, day_at
from portal.statistics.survey import Survey
from portal.statistics.tables import (
    TOTAL,
    Column,
    Table,
    count_column,
    decimal_column,
    spell_length,
    time_column,
    uptime_column,
)
from portal.statistics.uptime import percent_present
from processing.times import Span

_STATION, _MONTH = Column("station", "Station"), Column("month", "Month")
_SPAN = time_column("start"), time_column("end")
_PHASES = (
    count_column("detections", "Detections"),
    count_column("associated", "Associated"),
    count_column("unassociated", "Unassociated"),
)
_AUTOMATIC, _REVIEWED = (
    count_column("automatic_events", "Automatic events"),
    count_column("reviewed_events", "Reviewed"),
)
_ASSOCIATED_SHARE = decimal_column("associated_percent", "Associated %", 1)


def uptime_table(survey: Survey, stations: Sequence[Station]) -> Table:
    columns = (
        _STATION, _MONTH, *_SPAN,
        uptime_column("uptime_percent", "Uptime %"),
        uptime_column("channel_weighted_percent", "Channel-weighted %"),
        count_column("outages", "Outages"),
        Column("down_s", "Down", spell_length, numeric=True),
        Column("expected_s", "Expected", spell_length, numeric=True),
    )  # fmt: skip
    rows = [
        _row(station, month=month, start=one.start_s, end=one.end_s, uptime_percent=one.percent)
        | {"channel_weighted_percent": one.channel_weighted_percent, "outages": len(one.outages)}
        | {"down_s": one.down_s, "expected_s": one.expected_s}
        for station in stations
        for record in [survey.uptime(station)]
        for (month, _), one in zip(survey_months(survey), [*record.months, record.whole], strict=False)
    ]
    return Table(name="uptime", columns=columns, rows=rows)


def outage_table(survey: Survey, stations: Sequence[Station]) -> Table:
    columns = (
        Column("station"),
        time_column("start", "From"),
        time_column("end", "To"),
        Column("length_s", "Length", spell_length, numeric=True),
        Column("cause", "Cause"),
    )
    rows = [
        _row(station, start=one.start_s, end=one.end_s, length_s=one.end_s - one.start_s, cause=one.cause)
        for station in stations
        for one in survey.uptime(station).whole.outages
    ]
    return Table(name="outages", columns=columns, rows=rows)


def channel_table(survey: Survey, stations: Sequence[Station]) -> Table:
    columns = [Column(name) for name in ("station", "channel", "uptime_percent", "down_s", "expected_s")]
    rows = [
        _row(station, channel=name, uptime_percent=percent_present(expected_s, down_s), down_s=down_s)
        | {"expected_s": expected_s}
        for station in stations
        for name, (expected_s, down_s) in sorted(survey.uptime(station).whole.channels.items())
    ]
    return Table(name="channels", columns=columns, rows=rows)


def network_table(survey: Survey, _: Sequence[Station] = ()) -> Table:
    """Always of the whole network."""
    columns = (
        _MONTH, *_SPAN, *_PHASES, _AUTOMATIC, count_column("grade_c_events", "Grade C"), _REVIEWED,
        count_column("rejected_events", "Rejected"),
    )  # fmt: skip
    stations, rows = list(Station.objects.all()), []
    for month, span in survey_months(survey):
        totals = survey.counts(None).totals(*span)
        phases = sum((survey.counts(station).totals(*span) for station in stations), Counter[str]())
        totals.update({name: phases[name] for name in ("detections", "associated")})
        rows.append(_counts_row(columns, totals, month, span) | {"simulated": any(one.simulated for one in stations)})
    return Table(name="network", columns=columns, rows=rows)


def detection_table(survey: Survey, stations: Sequence[Station]) -> Table:
    columns = (
        _STATION, _MONTH, *_SPAN, _PHASES[0], count_column("processed_days", "Processed days"),
        decimal_column("detections_per_day", "Daily mean", 1), *_PHASES[1:], _ASSOCIATED_SHARE,
    )  # fmt: skip
    return Table(name="detections", columns=columns, rows=list(_station_rows(survey, stations, columns)))


def event_table(survey: Survey, stations: Sequence[Station]) -> Table:
    columns = (
        _STATION, _MONTH, *_SPAN,
        count_column("located_events", "Located"),
        decimal_column("located_per_day", "Daily mean", 1),
        decimal_column("within_300_km_percent", "Within 300 km %", 0),
        decimal_column("within_1000_km_percent", "Within 1,000 km %", 0),
        _AUTOMATIC, _REVIEWED,
        count_column("accepted_p_phases", "Accepted P"),
        count_column("accepted_core_phases", "Accepted core"),
        decimal_column("accepted_per_day", "Daily mean", 1),
    )  # fmt: skip
    return Table(name="events", columns=columns, rows=list(_station_rows(survey, stations, columns)))


def beam_table(survey: Survey, stations: Sequence[Station]) -> Table:
    rows = [
        _row(station, beam=beam, detections=count, associated=associated, associated_percent=100 * associated / count)
        for station in stations
        for beam, count, associated in survey.counts(station).by_beam
    ]
    return Table(name="beams", columns=(_STATION, Column("beam"), *_PHASES[:2], _ASSOCIATED_SHARE), rows=rows)


def hour_table(survey: Survey, stations: Sequence[Station]) -> Table:
    rows = [
        _row(station, hour_utc=hour, detections=count, associated=associated)
        for station in stations
        for hour, (count, associated) in enumerate(survey.counts(station).by_hour.T.tolist())
    ]
    return Table(name="hours", columns=(_STATION, Column("hour_utc"), *_PHASES[:2]), rows=rows)


def direction_table(survey: Survey, stations: Sequence[Station]) -> Table:
    names = "backazimuth_from_deg", "backazimuth_to_deg", "velocity_from_km_s", "velocity_to_km_s", "detections"
    edges_km_s = [0.0, *VELOCITY_EDGES_KM_S, None]
    rows = [
        _row(station, **dict(zip(names, values, strict=True)))
        for station in stations
        for speed, counts in enumerate(survey.counts(station).by_direction.tolist())
        for sector, count in enumerate(counts)
        if count
        for values in [(sector * SECTOR_DEG, (sector + 1) * SECTOR_DEG, *edges_km_s[speed : speed + 2], count)]
    ]
    return Table(name="directions", columns=(_STATION, *map(Column, names)), rows=rows)


def survey_months(survey: Survey) -> list[tuple[str, Span]]:
    months = [(date_of(day_at(span[0])).isoformat()[:7], span) for span in survey.months]
    return months + [(TOTAL, (survey.start_s, survey.end_s))] * (len(months) > 1)


def _row(station: Station, **values: Any) -> dict[str, Any]:
    return {"station": station.code, "simulated": station.simulated, **values}


def _station_rows(survey: Survey, stations: Sequence[Station], columns: Sequence[Column]) -> Iterator[dict[str, Any]]:
    for station in stations:
        for month, span in survey_months(survey):
            yield _counts_row(columns, survey.counts(station).totals(*span), month, span) | _row(station)


def _counts_row(columns: Sequence[Column], totals: Counter[str], month: str, span: Span) -> dict[str, Any]:
    def ratio(part: str, whole: str, scale: int = 1) -> float | None:
        return scale * totals[part] / totals[whole] if totals[whole] else None

    totals["accepted"] = totals["accepted_p_phases"] + totals["accepted_core_phases"]
    return {column.name: totals[column.name] for column in columns} | {
        "month": month,
        "start": span[0],
        "end": span[1],
        "unassociated": totals["detections"] - totals["associated"],
        "associated_percent": ratio("associated", "detections", 100),
        "detections_per_day": ratio("detections", "processed_days"),
        "located_per_day": ratio("located_events", "processed_days"),
        "accepted_per_day": ratio("accepted", "processed_days"),
        "within_300_km_percent": ratio("within_300_km", "located_events", 100),
        "within_1000_km_percent": ratio("within_1000_km", "located_events", 100),
    }
