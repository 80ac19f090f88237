"""Replacing what a detector has found in one window, so that ids and the work of others survive."""

from collections.abc import Sequence
from dataclasses import dataclass

from portal.archive.reading import samples_are_gone
from portal.detections.locking import lock_bulletin
from portal.detections.models import MEASURED_FIELDS, NETWORK_FLAGS, Detection
from portal.jobs.ledger import Outcome
from portal.jobs.windows import Window
from portal.stations.models import BeamTableVersion, Station
from processing.detection import result


@dataclass(frozen=True, kw_only=True)
class Ownership:
    """The rows that one kind of job may replace, and how near a new onset must be to take over a row's id.

    Two kinds can share a `detector` value: one owns the rows `with_flag`, and the other those `without_flag`.
    """

    detectors: tuple[str, ...]
    same_onset_s: float
    with_flag: str | None = None
    without_flag: str | None = None

    def covers(self, row: Detection) -> bool:
        flagged = self.with_flag is None or self.with_flag in row.flags
        return row.detector in self.detectors and flagged and self.without_flag not in row.flags


def outcome_of(
    owns: Ownership,
    station: Station,
    version: BeamTableVersion | None,
    window: Window,
    found: Sequence[result.Detection],
    notes: Sequence[str] = (),
    *,
    read_whole: bool = False,
) -> Outcome:
    """Call this after the samples have been read: they may have expired since the job was planned.

    `read_whole` says that the window was read without a note, so that none can have been missing.
    """
    if not read_whole and samples_are_gone(station, window.start_s, window.end_s):
        return results_kept(station)
    return Outcome(
        store=lambda: store_detections(owns, station, version, window, found),
        notes=station_notes(station, notes),
    )


def station_notes(station: Station, notes: Sequence[str]) -> list[str]:
    return [f"{station.code}: {note}" for note in dict.fromkeys(notes)]


def results_kept(station: Station) -> Outcome:
    return Outcome(store=lambda: None, notes=[f"{station.code}: waveforms have expired, so detections were kept."])


def store_detections(
    owns: Ownership,
    station: Station,
    version: BeamTableVersion | None,
    window: Window,
    found: Sequence[result.Detection],
) -> None:
    """Replace a window's detections. One that is still the same onset keeps its id and its `NETWORK_FLAGS`.

    One that belongs to an event that an analyst has decided on stays as the analyst saw it.
    """
    stored = Detection.objects.filter(station=station, detector__in=owns.detectors).between(window.start, window.end)
    lock_bulletin(shared=True)
    unclaimed = {row.pk: row for row in stored if owns.covers(row)}
    frozen = stored.frozen_ids() if unclaimed else set()
    pairs = sorted(
        (row.detector != new.detector, gap_s, number, row.pk)
        for row, time_s in ((row, row.time.timestamp()) for row in unclaimed.values())
        for number, new in enumerate(found)
        if (gap_s := abs(new.time_s - time_s)) <= owns.same_onset_s
    )
    kept: dict[int, Detection] = {}
    for *_, number, key in pairs:
        if number not in kept and key in unclaimed:
            kept[number] = unclaimed.pop(key)
    rows = [kept.get(number) or Detection(station=station) for number in range(len(found))]
    for row, measured in zip(rows, found, strict=True):
        from_network = [flag for flag in row.flags if flag in NETWORK_FLAGS and flag not in measured.flags]
        row.beam_table_version = version
        row.set_measurements(measured)
        row.flags += from_network
    if gone := unclaimed.keys() - frozen:
        Detection.objects.filter(pk__in=gone).delete()
    for row in kept.values():
        if row.pk not in frozen:
            row.save(update_fields=[*MEASURED_FIELDS, "beam_table_version"])
    Detection.objects.bulk_create([row for row in rows if row.pk is None])
