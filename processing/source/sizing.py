"""One station's magnitude for one event: which scale reaches it, where to read, and what is read there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.attributes.phase_class import PhaseClass
from processing.detection.preparing import prepared
from processing.detection.result import Detection
from processing.earth.geodesy import KM_PER_DEG, distance_and_azimuth
from processing.earth.models import EarthModel, earth_model
from processing.earth.travel_times import phase_index, travel_time_table
from processing.source import amplitudes
from processing.source.magnitudes import BODY_WAVE_RANGE_DEG, BODY_WAVE_SCALE, LocalScale, body_wave_magnitude
from processing.source.observations import Hypocentre, Place, fits_direction
from processing.waveforms.block import Block
from processing.waveforms.geometry import slowness_vector

_SLOWEST_LG_KM_S = 3.0
_EARLY_S_SHARE = 0.97
_BEFORE_S_S, _AFTER_LG_S = 1.0, 5.0
# How far a detection may lie from the predicted P.
_ONSET_TOLERANCE_S = 7.0


@dataclass(frozen=True, kw_only=True)
class Sightline:
    """What a station should record of an event. `window_s` holds S and Lg for ML, and the possible P onsets for mb."""

    magnitude_type: str
    scale: LocalScale | None
    distance_km: float
    depth_km: float
    backazimuth_deg: float
    p_time_s: float
    p_slowness_s_per_km: float
    window_s: tuple[float, float]
    crossing_s: float

    @property
    def scale_name(self) -> str:
        return self.scale.name if self.scale else BODY_WAVE_SCALE

    @property
    def onset_span_s(self) -> tuple[float, float]:
        return self.p_time_s - _ONSET_TOLERANCE_S, self.p_time_s + _ONSET_TOLERANCE_S

    @property
    def span_s(self) -> tuple[float, float]:
        """The samples that the measurement needs."""
        end_s = self.window_s[1] + amplitudes.BODY_WAVE_WINDOW_S[1] + amplitudes.TAIL_S
        return self.p_time_s - amplitudes.LEAD_S - self.crossing_s, end_s + self.crossing_s

    def first_p(self, detections: Sequence[Detection]) -> int | None:
        """The index of the earliest detection that fits the P wave in time and, if it has one, in direction."""
        start_s, end_s = self.onset_span_s
        fitting = [
            (one.time_s, number)
            for number, one in enumerate(detections)
            if start_s <= one.time_s <= end_s and fits_direction(one, self.backazimuth_deg, self.p_slowness_s_per_km)
        ]
        return min(fitting)[1] if fitting else None


@dataclass(frozen=True, kw_only=True)
class StationValue:
    value: float
    amplitude: amplitudes.Amplitude


def sightline(
    source: Hypocentre, place: Place, aperture_km: float, model: EarthModel, scale: LocalScale
) -> Sightline | None:
    """None where neither ML nor mb is defined. `model` and `scale` are those of the event's region."""
    distance_km, backazimuth_deg = map(
        float, distance_and_azimuth(place.latitude, place.longitude, source.latitude, source.longitude)
    )
    depth_km = max(source.depth_km, 0.0)
    local = scale.reaches(distance_km, depth_km)
    if not local and not BODY_WAVE_RANGE_DEG[0] <= distance_km / KM_PER_DEG <= BODY_WAVE_RANGE_DEG[1]:
        return None
    table = travel_time_table(model if local else earth_model("ak135"), depth_km)
    nearest_km, farthest_km = max(distance_km - aperture_km / 2, 0.0), distance_km + aperture_km / 2
    phases = np.array([phase_index(name) for name in "PPS"])
    travel_s, _, slowness, _ = table.look_up(phases, np.array([distance_km, nearest_km, nearest_km]))
    p_s, first_p_s, first_s_s = travel_s.tolist()
    if local:
        last_s = math.hypot(farthest_km, depth_km) / _SLOWEST_LG_KM_S + _AFTER_LG_S
        window_s = max(_EARLY_S_SHARE * first_s_s - _BEFORE_S_S, first_p_s), last_s
    else:
        window_s = p_s - _ONSET_TOLERANCE_S, p_s + _ONSET_TOLERANCE_S
    return Sightline(
        magnitude_type="ML" if local else "mb",
        scale=scale if local else None,
        distance_km=distance_km,
        depth_km=depth_km,
        backazimuth_deg=backazimuth_deg,
        p_time_s=source.time_s + p_s,
        p_slowness_s_per_km=float(slowness[0]),
        window_s=(source.time_s + window_s[0], source.time_s + window_s[1]),
        crossing_s=aperture_km * float(slowness[0]),
    )


def station_value(
    block: Block,
    line: Sightline,
    notes: list[str],
    p_wave: Detection | None = None,
    s_directions: Sequence[tuple[float, float]] = (),
) -> StationValue | None:
    """`notes` gets the reason why the data are unfit, if they are.

    `p_wave` is the detected P, and `s_directions` the back-azimuth and slowness of each detected S wave.
    """
    block, onset_s = prepared(block, []), p_wave.time_s if p_wave else None
    if line.scale:
        before_s = min(line.p_time_s, onset_s or math.inf) - line.crossing_s / 2
        vectors = [slowness_vector(*direction) for direction in s_directions]
        found = amplitudes.local_amplitude(block, line.scale.component, before_s, line.window_s, notes, vectors)
        if found is None:
            return None
        value = line.scale.magnitude(found.amplitude_nm, line.distance_km, line.depth_km)
    else:
        vector = slowness_vector(line.backazimuth_deg, line.p_slowness_s_per_km)
        if p_wave and p_wave.phase_class == PhaseClass.TELESEISMIC_P and p_wave.slowness_s_per_km is not None:
            vector = p_wave.vector_s_per_km  # The ground turns a wave, and a large array's beam would then lose it.
        found = amplitudes.body_wave_amplitude(block, onset_s or line.p_time_s, vector, notes)
        if found is None or found.period_s is None:
            return None
        value = body_wave_magnitude(found.amplitude_nm, found.period_s, line.distance_km / KM_PER_DEG, line.depth_km)
    return StationValue(value=value, amplitude=found)
