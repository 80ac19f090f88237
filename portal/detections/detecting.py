"""Running the detector on one window of one station, and storing what it finds."""

from collections.abc import Sequence

from portal.archive.index import archived_channels
from portal.archive.reading import read_traces, samples_are_gone
from portal.detections.designing import update_design
from portal.detections.models import MEASURED_FIELDS, Detection
from portal.jobs.ledger import Outcome
from portal.jobs.models import Job
from portal.jobs.windows import Window
from portal.stations.beam_tables import current_version
from portal.stations.metadata import station_metadata
from portal.stations.models import BeamTableVersion, Station
from processing.detection import result
from processing.detection.beams import Beam
from processing.detection.detector import detect_in_pieces
from processing.detection.parameters import parameters_from

_DETECTORS = ("beam", "three_component")
_SAME_ONSET_S = 1.5


def detect_window(job: Job) -> Outcome:
    station, window = Station.objects.get(code=job.subject), job.window
    if not (version := current_version(station)).beams:
        update_design(station)
        version = current_version(station)
    channels = archived_channels(station, window.start_s, window.end_s)
    notes: list[str] = []
    output = detect_in_pieces(
        lambda start_s, end_s: read_traces(station, start_s, end_s, notes),
        sum(channel.sampling_rate_hz for channel in channels),
        station_metadata(station),
        window.start_s,
        window.end_s,
        [Beam(**row) for row in version.beams],
        parameters_from(version.parameters),
    )
    if samples_are_gone(station, window.start_s, window.end_s):  # Since the job was planned.
        return Outcome(store=lambda: None, notes=[f"{station.code}: waveforms have expired, so detections were kept."])
    return Outcome(
        store=lambda: store_detections(station, version, window, output.detections),
        notes=[f"{station.code}: {note}" for note in dict.fromkeys([*notes, *output.notes])],
    )


def store_detections(
    station: Station, version: BeamTableVersion, window: Window, found: Sequence[result.Detection]
) -> None:
    """Replace a window's detections. One that is still the same onset keeps its id.

    One that belongs to an event that an analyst has decided on stays as the analyst saw it.
    """
    stored = Detection.objects.filter(station=station, detector__in=_DETECTORS).between(window.start, window.end)
    old = list(stored)
    frozen = stored.frozen_ids()
    pairs = sorted(
        (gap_s, number, row.pk)
        for row, time_s in ((row, row.time.timestamp()) for row in old)
        for number, new in enumerate(found)
        if (gap_s := abs(new.time_s - time_s)) <= _SAME_ONSET_S
    )
    unclaimed = {row.pk: row for row in old}
    kept: dict[int, Detection] = {}
    for _, number, key in pairs:
        if number not in kept and key in unclaimed:
            kept[number] = unclaimed.pop(key)
    rows = [kept.get(number) or Detection(station=station) for number in range(len(found))]
    for row, measured in zip(rows, found, strict=True):
        row.beam_table_version = version
        row.set_measurements(measured)
    Detection.objects.filter(pk__in=unclaimed.keys() - frozen).delete()
    for row in kept.values():
        if row.pk not in frozen:
            row.save(update_fields=[*MEASURED_FIELDS, "beam_table_version"])
    Detection.objects.bulk_create([row for row in rows if row.pk is None])
