"""Writing the LR arrivals, the directed detections and the Ms of a window's events. Only differences are written."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Exists, OuterRef

from portal.detections.models import MEASURED_FIELDS, Detection
from portal.events.measuring import network_magnitude, station_magnitude
from portal.events.models import Arrival, Event, StationMagnitude
from portal.events.origins import lock_events
from portal.jobs.windows import Window
from portal.stations.models import Station
from portal.surface_waves.models import Passage, Verdict
from portal.surface_waves.scene import BOXES, DETECTOR, SAME_WAVE_S, Crossing, Scene, event_digest, rayleigh_waves
from portal.surface_waves.sources import KnownEvent
from processing.association.event_boxes import DIRECTED, LR
from processing.detection import result
from processing.earth.geodesy import azimuth_difference_deg, distance_and_azimuth
from processing.source.amplitudes import Amplitude
from processing.source.surface_magnitude import SURFACE_WAVE_SCALE, SURFACE_WAVE_TYPE, surface_wave_magnitude
from processing.times import to_datetime

_FITTED = ("event_id", "phase", "distance_km", "azimuth_deg", "backazimuth_residual_deg")
_OF_MAGNITUDE = ("origin_id", "value", "uncertainty", "station_count", "scale")
_OF_STATION_VALUE = ("station_id", "detection_id", "value", "distance_km", "time", "amplitude_nm", "period_s", "snr")


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What the waveforms add to a crossing. `passage` is not saved yet."""

    crossing: Crossing
    passage: Passage
    directed: result.Detection | None
    amplitude: Amplitude | None


def store_findings(window: Window, findings: dict[str, list[Finding]]) -> None:
    """They are listed under their events' digests. Whoever has changed an event meanwhile has it followed again."""
    lock_events()
    scene = Scene(window.start_s, window.end_s)
    keys = [event.source.key for event in scene.events]
    rows = Event.objects.filter(pk__in=keys).with_arrivals().prefetch_related("origins", "passages", "magnitudes")
    by_key = {row.pk: row for row in rows}
    for event in scene.events:
        if (found := findings.get(event_digest(event, scene.crossings(event)))) is not None:
            _store_event(event, by_key[event.source.key], found, scene)
    _delete_orphans(window)


def _store_event(event: KnownEvent, row: Event, found: Sequence[Finding], scene: Scene) -> None:
    arrivals, values = [], []
    for finding in found:
        waves = dict(finding.crossing.won)
        if finding.directed:
            waves[_save_directed(finding.crossing.station, finding.directed, scene)] = finding.directed
        arrivals += [_arrival(row, finding.crossing.station, key, wave) for key, wave in waves.items()]
        if finding.amplitude:
            values.append(_station_value(finding, waves | finding.crossing.kept))
    _replace_arrivals(row, arrivals, scene)
    _replace_passages(row, [finding.passage for finding in found])
    _replace_magnitude(event, row, values)


def _save_directed(station: Station, found: result.Detection, scene: Scene) -> int:
    """The same wave keeps its id, also when it goes to another event."""
    time, near = to_datetime(found.time_s), timedelta(seconds=2 * SAME_WAVE_S)
    earlier = [
        row
        for row in rayleigh_waves().filter(station=station).between(time - near, time + near)
        if DIRECTED in row.flags and not scene.is_spoken_for(row.pk) and _same_way(row, found)
    ]
    row = min(earlier, key=lambda one: abs(one.time - time), default=Detection(station=station))
    before = _values(row, MEASURED_FIELDS)
    row.set_measurements(found)
    if before != _values(row, MEASURED_FIELDS):
        row.save()
    return row.pk


def _same_way(row: Detection, found: result.Detection) -> bool:
    return bool(
        abs(azimuth_difference_deg(row.backazimuth_deg or 0, found.backazimuth_deg or 0)) <= BOXES.half_width_deg
    )


def _arrival(event: Event, station: Station, key: int, wave: result.Detection) -> Arrival:
    """A wave train has no predicted time."""
    origin = event.arrivals_origin
    assert origin is not None
    assert wave.backazimuth_deg is not None
    source, receiver = (origin.latitude, origin.longitude), (station.latitude, station.longitude)
    distance_km, azimuth_deg = map(float, distance_and_azimuth(*source, *receiver))
    turn_deg = azimuth_difference_deg(wave.backazimuth_deg, distance_and_azimuth(*receiver, *source)[1])
    return Arrival(
        event=event,
        detection_id=key,
        phase=LR,
        defining=False,
        direction_defining=False,
        distance_km=distance_km,
        azimuth_deg=azimuth_deg,
        backazimuth_residual_deg=float(turn_deg),
    )


def _replace_arrivals(event: Event, wanted: Sequence[Arrival], scene: Scene) -> None:
    ours = [
        one.detection_id
        for one in event.arrivals.all()
        if one.phase == LR and one.detection.detector == DETECTOR and not scene.is_spoken_for(one.detection_id)
    ]
    if not ours and not wanted:
        return
    keys = [one.detection_id for one in wanted]
    Arrival.objects.filter(event=event, detection__in=set(ours) - set(keys)).delete()
    stored = {one.detection_id: _values(one, _FITTED) for one in Arrival.objects.filter(detection__in=keys)}
    changed = [one for one in wanted if stored.get(one.detection_id) != _values(one, _FITTED)]
    Arrival.objects.filter(detection__in=[one.detection_id for one in changed]).delete()
    Arrival.objects.bulk_create(changed)


def _replace_passages(event: Event, passages: Sequence[Passage]) -> None:
    """That of an array with nothing to do stays: its waveforms may have expired by the time that it counts again."""
    names = [field.attname for field in Passage._meta.concrete_fields]
    stored = {one.station_id: one for one in event.passages.all()}
    for passage in passages:
        old = stored.get(passage.station_id)
        passage.pk = old.pk if old else None
        if _values(passage, names) != _values(old or Passage(event=event, station_id=passage.station_id), names):
            passage.save()


def _station_value(finding: Finding, waves: dict[int, result.Detection]) -> StationMagnitude:
    amplitude, box = finding.amplitude, finding.crossing.box
    assert amplitude is not None
    assert amplitude.period_s is not None
    return station_magnitude(
        amplitude,
        station=finding.crossing.station,
        detection_id=min(waves, key=lambda key: abs(waves[key].time_s - amplitude.time_s)),
        value=surface_wave_magnitude(amplitude.amplitude_nm, amplitude.period_s, box.distance_deg),
        distance_km=box.distance_km,
        on_beam=True,
    )


def _replace_magnitude(event: KnownEvent, row: Event, values: Sequence[StationMagnitude]) -> None:
    stored = [one for one in row.magnitudes.all() if one.measured and one.type == SURFACE_WAVE_TYPE]
    whose = {"event_id": event.source.key, "origin_id": event.origin_id}
    new = network_magnitude(values, type=SURFACE_WAVE_TYPE, scale=SURFACE_WAVE_SCALE, **whose) if values else None
    if new and [_values(one, _OF_MAGNITUDE) for one in stored] == [_values(new, _OF_MAGNITUDE)]:
        old_values, new_values = (
            {tuple(_values(one, _OF_STATION_VALUE)) for one in rows}
            for rows in (stored[0].station_values.all(), values)
        )
        if old_values == new_values:
            return
    for one in stored:
        one.delete()
    if new:
        new.save()
        for value in values:
            value.magnitude = new
        StationMagnitude.objects.bulk_create(values)


def _delete_orphans(window: Window) -> None:
    """Directed detections without an event. One that an analyst took out stays, so that this can be undone."""
    removed = Verdict.objects.standing().filter(
        detection=OuterRef("pk"), kept=False, event_id__in=Event.objects.values("pk")
    )
    rows = rayleigh_waves().between(window.start, window.end + timedelta(seconds=BOXES.longest_travel_s))
    rows = rows.filter(~Exists(removed), arrival=None)
    if keys := [key for key, flags in rows.values_list("pk", "flags") if DIRECTED in flags]:
        Detection.objects.filter(pk__in=keys).delete()


def _values(row: object, names: Sequence[str]) -> list[object]:
    return [getattr(row, name) for name in names]
