"""Database triggers that note each day on which an input of the summaries changes.

They fire in the writer's own transaction, for bulk writes, cascades, the admin and plain SQL alike. So no code that
stores data need know of the summaries, and none can forget them.
"""

from collections.abc import Iterator

from portal.triggers import ROWS_OF_ACTION, TriggerSet, on_postgresql


def _definitions() -> Iterator[tuple[str, str]]:
    for action, rows in ROWS_OF_ACTION.items():
        for table in _days_of("NEW"):
            body = "".join(_note(table, days) for row in rows for days in _days_of(row)[table])
            columns = " OF finished, error" if (table, action) == ("jobs_job", "UPDATE") else ""
            yield f"AFTER {action}{columns} ON {table} FOR EACH ROW", body


DAY_TRIGGERS = TriggerSet("note_day_", _definitions)


def _note(table: str, days: str) -> str:
    kind = "uptime" if table.startswith("archive") else "counts"
    writer = "txid_current()" if on_postgresql() else "0"
    return (
        f"INSERT INTO statistics_changedday (kind, writer, day) SELECT '{kind}', {writer}, {days} "
        "ON CONFLICT DO NOTHING; "
    )


def _days_of(row: str) -> dict[str, list[str]]:
    """For each table, the ends of the SELECTs that give the days which a row bears on."""

    def origins(event: str) -> str:
        return f"{_day('o.time')} FROM events_origin o WHERE o.event_id = {event}"

    # A gap of less than a sample is bridged, so an interval also bears on a day that it all but touches.
    sample_s = f"1 / {row}.sampling_rate_hz"
    interval_s = f"{row}.start_s - {sample_s}", f"({row}.start_s + {row}.end_s) / 2", f"{row}.end_s + {sample_s}"
    own_day = f"{_day(f'{row}.time')} WHERE TRUE"
    return {
        "archive_usefulinterval": [f"{_day_of_seconds(time_s)} WHERE TRUE" for time_s in interval_s],
        "jobs_job": [f"{_day(f'{row}.start')} WHERE {row}.kind = 'detect' AND {row}.finished IS NOT NULL"],
        "detections_detection": [own_day]
        + [origins("(SELECT event_id FROM events_arrival WHERE detection_id = OLD.id)")] * (row == "OLD"),
        "events_arrival": [
            f"{_day('d.time')} FROM detections_detection d WHERE d.id = {row}.detection_id",
            origins(f"{row}.event_id"),
        ],
        "events_event": [origins(f"{row}.id")],
        "events_origin": [own_day, origins(f"{row}.event_id")],
    }


def _day(time: str) -> str:
    if on_postgresql():
        return _day_of_seconds(f"extract(epoch FROM {time})")
    return f"CAST(julianday(substr({time}, 1, 10)) - 2440587.5 AS INTEGER)"


def _day_of_seconds(time_s: str) -> str:
    if on_postgresql():
        return f"floor(({time_s}) / 86400)"
    return f"CAST(({time_s}) / 86400 + 1000000 AS INTEGER) - 1000000"  # SQLite may lack floor(), and cuts towards 0.
