"""Bringing in another system's detections."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

from django.db import transaction

from portal.detections.models import MEASURED_FIELDS, Detection
from portal.events.origins import lock_events
from portal.jobs.changes import note_changes
from portal.jobs.windows import window_at
from portal.reporting import Reporter, counted
from portal.stations.models import Element, Station
from processing.detection import result
from processing.errors import ArraywatchError
from processing.formats.detection_csv import DETECTOR, ListedDetection, read_detection_files
from processing.times import to_datetime

_KEPT = "kept as an analyst saw them"


def import_detections(paths: Sequence[Path], reporter: Reporter) -> None:
    """A file with a bad row changes nothing. A station's detection is known by its time, so a repeat updates it."""
    stations, used, problems = _stations_by_code(), False, list[str]()
    for file in read_detection_files(paths, problems):
        for warning in file.warnings:
            reporter.warn(warning)
        by_station = _sort_out(file.source, file.listed, stations, reporter)
        if by_station or not file.listed:
            with transaction.atomic():
                lock_events()
                counts = sum((_store(station, found) for station, found in by_station.items()), Counter[str]())
            others = "".join(
                f", {counts[kind]:,} {kind}" for kind in ("updated", _KEPT, "already there") if counts[kind]
            )
            reporter.note(f"{file.source}: {counted(counts['new'], 'new detection')}{others}.")
            used = True
    for problem in problems:
        reporter.skip(problem)
    if not used:
        raise ArraywatchError("No detections could be imported. Mend what is listed above and try again.")


def _stations_by_code() -> dict[str, Station]:
    """Lists often name an array by one of its elements, and seldom mind the case."""
    stations = list(Station.objects.all())
    elements = list(Element.objects.select_related("station"))
    owners = Counter(code for code, _ in {(one.code.upper(), one.station_id) for one in elements})
    return (
        {f"{one.network}.{one.code}".upper(): one.station for one in elements}
        | {one.code.upper(): one.station for one in elements if owners[one.code.upper()] == 1}
        | {station.code.upper(): station for station in stations}
        | {station.code: station for station in stations}
    )


def _sort_out(
    path: str, listed: Sequence[ListedDetection], stations: dict[str, Station], reporter: Reporter
) -> dict[Station, list[result.Detection]]:
    kept: dict[Station, dict[float, ListedDetection]] = defaultdict(dict)
    unknown: dict[str, list[int]] = defaultdict(list)
    clashes = []
    for one in listed:
        if station := stations.get(one.station) or stations.get(one.station.upper()):
            first = kept[station].setdefault(one.detection.time_s, one)
            clashes += [(one.line, first.line)] if first.detection != one.detection else []
        else:
            unknown[one.station].append(one.line)
    for code, lines in unknown.items():
        reporter.skip(
            f"{path}, line {lines[0]}: {counted(len(lines), 'detection')} of the unknown station {code}. "
            "Add it with `arraywatch import_stations`, and import this file again."
        )
    if clashes:
        reporter.warn(
            f"{path}, line {clashes[0][0]}: the same station and time as line {clashes[0][1]}, with other values. "
            f"The earlier line is used, here and wherever this happens ({counted(len(clashes), 'line')})."
        )
    return {station: [one.detection for one in found.values()] for station, found in kept.items()}


def _store(station: Station, found: Sequence[result.Detection]) -> Counter[str]:
    times = [to_datetime(one.time_s) for one in found]
    rows = Detection.objects.filter(station=station, detector=DETECTOR)
    rows = rows.between(min(times), max(times) + timedelta(seconds=1))
    frozen, known, kept = rows.frozen_ids(), {row.time: row for row in rows}, 0
    new: list[Detection] = []
    updated: list[Detection] = []
    for time, measured in zip(times, found, strict=True):
        row = known.get(time) or Detection(station=station)
        if row.pk is None or row.measurements() != measured:
            if row.pk in frozen:
                kept += 1
                continue
            row.set_measurements(measured)
            (updated if row.pk else new).append(row)
    Detection.objects.bulk_create(new, batch_size=2000)
    note_changes(
        (window.start_s, window.end_s) for window in {window_at(row.time.timestamp()) for row in new + updated}
    )
    for row in updated:
        row.save(update_fields=MEASURED_FIELDS)
    counts = Counter({"new": len(new), "updated": len(updated), _KEPT: kept})
    counts["already there"] = len(found) - counts.total()
    return counts
