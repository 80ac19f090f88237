"""When the waves of regional events pass each station (Fyen and Paulsen, 1994).

A large array's beams give these waves a teleseismic slowness, so its detections at such times are masked.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from processing.association.distant.parameters import TeleseismParameters
from processing.association.expectations import threshold_magnitude
from processing.association.logs import StationLog
from processing.association.pairs import colocated_pairs, is_large
from processing.association.readings import hears_regional_phases
from processing.association.result import Event
from processing.attributes.phase_class import PhaseClass
from processing.detection.result import Detection
from processing.earth.geodesy import distance_and_azimuth
from processing.earth.regions import ModelRegion
from processing.source.observations import Hypocentre
from processing.source.predictions import predict

# An event does not mask a site that would have needed it to be this much larger.
_INAUDIBLE_MAGNITUDES = 0.3
# Slower than any P from beyond 20 degrees, even as a small array measures it.
_SURELY_REGIONAL_S_PER_KM = 0.115
_REGIONAL_CLASSES = (PhaseClass.REGIONAL_P, PhaseClass.REGIONAL_S, PhaseClass.RG)
_LOUD_OVER_THRESHOLD = 3.0
_LONE_PHASE_MARGIN_S = 10.0


@dataclass(frozen=True, kw_only=True)
class RegionalEvent:
    """`arrivals` has the station code, the phase and the detection of each. Only its time, SNR and threshold count.

    One that is not `believable` keeps its own detections, but masks no others.
    """

    source: Hypocentre
    arrivals: tuple[tuple[str, str, Detection], ...]
    believable: bool = True

    @classmethod
    def of(cls, event: Event) -> "RegionalEvent":
        at = event.location
        return cls(
            source=Hypocentre(time_s=at.time_s, latitude=at.latitude, longitude=at.longitude, depth_km=at.depth_km),
            arrivals=tuple((one.station, one.phase, one.detection) for one in event.arrivals),
            believable=event.grade != "C",
        )


@dataclass(frozen=True, kw_only=True)
class Mask:
    start_s: float
    end_s: float
    cause: str


def station_masks(
    logs: Sequence[StationLog],
    events: Sequence[RegionalEvent],
    regions: Sequence[ModelRegion],
    parameters: TeleseismParameters,
) -> dict[str, list[Mask]]:
    """By station code. A small array or a single station is masked only by the events that it saw itself."""
    by_code = {log.place.code: log for log in logs}
    pairs = colocated_pairs({log.place: log.aperture_km for log in logs})
    sizes = [_nominal_magnitude(event, by_code, parameters) for event in events]
    masks = {}
    for code, log in by_code.items():
        partners = [by_code[small] for large, small in pairs if large == code]
        found = (_event_mask(*sized, log, partners, regions, parameters) for sized in zip(events, sizes, strict=True))
        masks[code] = [mask for mask in found if mask]
        if is_large(log.aperture_km):
            masks[code] += [mask for ear in (log, *partners) for mask in _lone_phase_masks(ear, parameters)]
    return masks


def _event_mask(
    event: RegionalEvent,
    magnitude: float,
    log: StationLog,
    partners: Sequence[StationLog],
    regions: Sequence[ModelRegion],
    parameters: TeleseismParameters,
) -> Mask | None:
    """From the first P to the last S at the site. What the site did not detect is predicted."""
    site = {one.place.code for one in (log, *partners)}
    heard = [(phase, detection.time_s) for code, phase, detection in event.arrivals if code in site]
    if not heard and not is_large(log.aperture_km):
        return None
    due = predict(event.source, log.place, regions)
    if due.distance_km > parameters.regional.max_distance_km:
        return None
    p_s, s_s = (
        [time_s for phase, time_s in heard if phase.startswith("P") == wanted and phase != "Px"]
        for wanted in (True, False)
    )
    start_s = min(p_s or [due.times_s["P"]]) - parameters.mask_margin_s
    end_s = max(s_s or [due.times_s["Lg"]]) + parameters.mask_margin_s
    if not heard:
        needed = float(threshold_magnitude(np.array(due.distance_km), parameters.regional))
        if magnitude < needed - _INAUDIBLE_MAGNITUDES or any(_was_quiet(one, start_s, end_s) for one in partners):
            return None
    return Mask(start_s=start_s, end_s=end_s, cause=f"a regional event {due.distance_km:.0f} km away")


def _nominal_magnitude(event: RegionalEvent, logs: dict[str, StationLog], parameters: TeleseismParameters) -> float:
    """From each station's highest SNR. Without any, the event is taken to be heard everywhere."""
    best: dict[str, float] = {}
    for code, _, detection in event.arrivals:
        if code in logs and detection.snr and detection.threshold:
            best[code] = max(best.get(code, 0.0), math.log10(detection.snr / detection.threshold))
    if not best:
        return math.inf
    places, source = [logs[code].place for code in best], event.source
    latitudes, longitudes = [one.latitude for one in places], [one.longitude for one in places]
    distances_km, _ = distance_and_azimuth(source.latitude, source.longitude, latitudes, longitudes)
    return float(np.median(threshold_magnitude(distances_km, parameters.regional) + list(best.values())))


def _was_quiet(log: StationLog, start_s: float, end_s: float) -> bool:
    """A regional wave that a working small array misses is too weak to trigger the large one."""
    working = any(from_s <= start_s and end_s <= to_s for from_s, to_s in log.working_spans or ())
    return working and not any(start_s <= one.time_s <= end_s and _is_regional(one) for one in log.detections)


def _lone_phase_masks(log: StationLog, parameters: TeleseismParameters) -> Iterator[Mask]:
    """The report left out the regional phases that made no event. Loud ones trigger the large array all the same."""
    for one in log.detections:
        if hears_regional_phases(one.detector, log.aperture_km, parameters.regional) and _is_regional(one):
            loud = one.snr and one.threshold and one.snr >= _LOUD_OVER_THRESHOLD * one.threshold
            if loud or one.detector == "spectrogram":
                span_s = one.time_s - _LONE_PHASE_MARGIN_S, one.time_s + _LONE_PHASE_MARGIN_S
                yield Mask(start_s=span_s[0], end_s=span_s[1], cause=f"a regional phase at {log.place.code}")


def _is_regional(detection: Detection) -> bool:
    slow = (detection.slowness_s_per_km or 0.0) >= _SURELY_REGIONAL_S_PER_KM
    return slow and detection.phase_class in (None, *_REGIONAL_CLASSES)
