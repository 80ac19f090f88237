"""From an array's trigger to its detection, by the rules of Schweitzer (1994), section 7.4."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.attributes.direction import Direction, find_direction
from processing.attributes.fk import FkResult
from processing.attributes.phase_class import PhaseClass, classify_slowness
from processing.detection.arrival import Arrival
from processing.detection.beams import Beam
from processing.detection.packed_attributes import is_large, is_packed, measure_packed, pack_arrival
from processing.detection.result import Detection
from processing.detection.spikes import has_common_spike, rests_on_loud_traces
from processing.detection.subarray_check import local_fault
from processing.waveforms.filters import fit_band
from processing.waveforms.geometry import aperture_km
from processing.waveforms.steering import Excerpt

_ENVELOPE_LOW_HZ = 0.3
_SIMULTANEOUS_S_PER_KM = 0.01
_CODA_S, _CODA_S_PER_KM = 30.0, 0.04
_FIXED_BAND_SNR = 3.0
_SNR_TAIL_S = 2.0  # More than `onset_snr` looks at beyond the time allowed for the peak.
_S_CLASSES = (PhaseClass.REGIONAL_S, PhaseClass.RG)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Solution:
    """A direction, and the traces of a component. Mostly, only a few seconds of them need to be aligned on it."""

    direction: Direction
    component: str
    traces: Excerpt

    @cached_property
    def aligned(self) -> Excerpt:
        return self.traces.aligned(self.direction.fk.vector_s_per_km)


def measure_at_array(arrival: Arrival) -> Detection:
    beam = arrival.beam
    detecting = arrival.detecting_traces()
    onset = arrival.onset(detecting, coherent=beam.kind.coherent)
    detection = arrival.detection("beam", beam.kind.component, detecting, onset, coherent=beam.kind.coherent)
    if is_large(arrival) and is_packed(arrival) and (fault := local_fault(arrival, onset.time_s)):
        return _as_fault(detection, fault)
    if rests_on_loud_traces(arrival, detecting, onset.time_s):
        return _as_fault(detection)

    at_hole = "gap" in detection.flags  # What a masked glitch leaves behind reaches all elements at once.
    period_s = detection.period_s or 2 / (beam.low_hz + beam.high_hz)
    if is_packed(arrival) and (packed := pack_arrival(arrival, onset.time_s, period_s)):
        if _is_simultaneous(packed.fk) and (at_hole or has_common_spike(arrival, detecting, onset.time_s)):
            return _as_fault(detection)
        found = measure_packed(arrival, detection, packed)
        # On an array that also has regional beams, f-k goes on to the slower waves.
        if is_large(arrival) or found.phase_class == PhaseClass.TELESEISMIC_P or "sidelobe" in found.flags:
            return with_directions(found, packed.fk, None)

    compact = aperture_km(arrival.block.offsets_km) <= arrival.parameters.fk.compact_km
    elements = () if compact else beam.elements
    solution, accepted = _choose_solution(arrival, elements, onset.time_s, period_s)
    fk = solution.direction.fk if solution else None
    if fk and _is_simultaneous(fk) and at_hole:
        return _as_fault(detection)
    if (fk is None or _is_simultaneous(fk)) and has_common_spike(arrival, detecting, onset.time_s):
        return _as_fault(detection)
    if solution is None or fk is None:
        return replace(detection, phase_class=PhaseClass.NOISE if beam.noise else None)

    if accepted:
        coherent = solution.component != "horizontal"
        if not compact and solution.component == beam.kind.component:
            misses_s = solution.traces.offsets_km @ (fk.vector_s_per_km - beam.slowness_vector_s_per_km)
            onset = arrival.onset(solution.aligned, coherent=coherent, early_s=float(misses_s.max(initial=0.0)))
        # The verticals may give the direction of an S wave whose size is on the horizontals.
        if solution.component != "vertical" or not beam.kind.horizontal:
            aligned = solution.traces.aligned(fk.vector_s_per_km, arrival.swing_span_s(onset.time_s))
            detection = arrival.detection("beam", solution.component, aligned, onset, coherent=coherent)
    fixed = _fixed_band(arrival, elements, onset.time_s, fk) if solution.component == "vertical" else None
    wave = classify_slowness(fk.slowness_s_per_km, arrival.parameters.phases)
    return replace(
        with_directions(detection, fk, fixed),
        phase_class=wave if accepted and not beam.noise and not fk.at_edge else PhaseClass.NOISE,
        flags=detection.flags + ("grid_edge",) * fk.at_edge + ("ambiguous",) * (accepted and fk.quality == 4),
    )


def _as_fault(detection: Detection, flag: str = "spike") -> Detection:
    return replace(detection, phase_class=PhaseClass.NOISE, amplitude_nm=None, flags=(*detection.flags, flag))


def _is_simultaneous(fk: FkResult) -> bool:
    return fk.slowness_s_per_km < _SIMULTANEOUS_S_PER_KM + 2 * fk.slowness_uncertainty_s_per_km


def _choose_solution(
    arrival: Arrival, elements: tuple[str, ...], onset_s: float, period_s: float
) -> tuple[_Solution | None, bool]:
    """The best direction, and whether it can be believed."""
    solution = _solve(arrival, "vertical", elements, onset_s, period_s)
    if solution and not (_is_coherent(solution) and solution.direction.fk.quality <= 2):
        # An emergent wave may not yet stand out in the window at its onset.
        strongest_s = arrival.trigger.peak_s - arrival.parameters.sta_lta.sta_s
        if strongest_s > onset_s + period_s and (later := _solve(arrival, "vertical", elements, strongest_s, period_s)):
            solution = max(solution, later, key=lambda one: arrival.snr(one.aligned, onset_s, coherent=True))
        if elements and (coda := _solve_as_coda(arrival, elements, onset_s, period_s)):
            solution = max(solution, coda, key=lambda one: one.direction.fk.relative_power)
    accepted = solution is not None and _is_coherent(solution)
    strong = solution is not None and solution.direction.fk.relative_power >= arrival.parameters.fk.weak_power
    if not arrival.beam.kind.horizontal or (accepted and strong):
        return solution, accepted
    repeated = _repeat_on_horizontals(arrival, onset_s, period_s)
    return repeated or solution, repeated is not None


def _solve_as_coda(arrival: Arrival, elements: tuple[str, ...], onset_s: float, period_s: float) -> _Solution | None:
    """On a wide array, a coda can trigger a beam so far from its direction that the beam's own search misses it."""
    before = arrival.previous
    if before is None or arrival.trigger.time_s - before.time_s > _CODA_S:
        return None
    # Such a beam reacts early, to the elements that the wave reaches first.
    found = _solve(arrival, "vertical", elements, onset_s + arrival.trigger.spread_s, period_s, before.beam)
    if found is None:
        return None
    miss_s_per_km = np.hypot(*(found.direction.fk.vector_s_per_km - before.beam.slowness_vector_s_per_km))
    return found if miss_s_per_km < _CODA_S_PER_KM else None


def _is_coherent(solution: _Solution) -> bool:
    return solution.direction.fk.relative_power > solution.direction.fk.chance_power


def with_directions(detection: Detection, fk: FkResult, fixed: FkResult | None) -> Detection:
    return replace(
        detection,
        backazimuth_deg=fk.backazimuth_deg,
        backazimuth_uncertainty_deg=fk.backazimuth_uncertainty_deg,
        slowness_s_per_km=fk.slowness_s_per_km,
        slowness_uncertainty_s_per_km=fk.slowness_uncertainty_s_per_km,
        relative_power=fk.relative_power,
        fk_quality=fk.quality,
        fixed_band_backazimuth_deg=fixed.backazimuth_deg if fixed else None,
        fixed_band_slowness_s_per_km=fixed.slowness_s_per_km if fixed else None,
        fixed_band_relative_power=fixed.relative_power if fixed else None,
    )


def _solve(
    arrival: Arrival,
    component: str,
    elements: tuple[str, ...],
    onset_s: float,
    period_s: float,
    start: Beam | None = None,
) -> _Solution | None:
    """A wide array is searched around the steering of `start`, which is the detecting beam unless it is given."""
    beam, rules, rate_hz = arrival.beam, arrival.parameters.fk, arrival.block.sampling_rate_hz
    prefilter = rules.prefilter(beam.low_hz, beam.high_hz, beam.order, rate_hz)
    traces, band_hz = arrival.traces(component, elements, beam.backazimuth_deg, prefilter), (beam.low_hz, beam.high_hz)
    if component == "horizontal":
        # The size of the horizontal motion has its power near 0 Hz, and at twice the frequency of the wave.
        traces, band_hz = _horizontal_size(traces), (_ENVELOPE_LOW_HZ, 2 * beam.high_hz)
    direction = find_direction(traces, onset_s, period_s, band_hz, (start or beam).slowness_vector_s_per_km, rules)
    if direction is None:
        return None
    arrival.directions.append((direction.fk, component, direction.window))
    narrow = arrival.traces(component, elements, direction.fk.backazimuth_deg or 0.0)
    if component != "horizontal" and narrow.rows.tolist() != direction.rows.tolist():
        narrow = narrow.only(np.isin(narrow.rows, direction.rows))
    return _Solution(direction=direction, component=component, traces=narrow)


def _horizontal_size(horizontals: Excerpt) -> Excerpt:
    count = len(horizontals) // 2
    size = np.hypot(horizontals.samples[:count], horizontals.samples[count:])
    return replace(horizontals.only(np.arange(count)), samples=size)


def _repeat_on_horizontals(arrival: Arrival, onset_s: float, period_s: float) -> _Solution | None:
    """The best of three analyses of the horizontals, if it is an S wave that passes the threshold and is larger
    there than on the verticals of the same sites.
    """
    beam = arrival.beam
    solutions = [
        _solve(arrival, name, beam.elements, onset_s, period_s) for name in ("radial", "transverse", "horizontal")
    ]
    rated = [
        (arrival.snr(one.aligned, onset_s, coherent=one.component != "horizontal"), one) for one in solutions if one
    ]
    if not rated:
        return None
    snr, best = max(rated, key=lambda pair: pair[0])
    fk, coherent = best.direction.fk, best.component != "horizontal"
    if snr <= beam.threshold or classify_slowness(fk.slowness_s_per_km, arrival.parameters.phases) not in _S_CLASSES:
        return None
    sites = tuple(arrival.block.rows[row].element for row in best.aligned.rows)
    verticals = arrival.traces("vertical", sites).aligned(fk.vector_s_per_km)
    across, up = (arrival.swing(traces, onset_s, coherent=coherent) for traces in (best.aligned, verticals))
    return best if across and (up is None or across.size > up.size) else None


def _fixed_band(arrival: Arrival, elements: tuple[str, ...], onset_s: float, fk: FkResult) -> FkResult | None:
    """Repeated events give steadier directions in one band than in whichever band detected them.

    Ringdal and others (2004), section 6.1.3. None if the wave does not stand out in that band, where the analysis
    would find the direction of the noise.
    """
    rules, rate_hz = arrival.parameters.fk, arrival.block.sampling_rate_hz
    if (band_hz := fit_band(rules.fixed_low_hz, rules.fixed_high_hz, rate_hz)) is None:
        return None
    traces = arrival.traces("vertical", elements, band=rules.prefilter(*band_hz, 3, rate_hz))
    span_s = traces.start_s, onset_s + arrival.parameters.sta_lta.peak_s + _SNR_TAIL_S
    if arrival.snr(traces.aligned(fk.vector_s_per_km, span_s), onset_s, coherent=True) < _FIXED_BAND_SNR:
        return None
    direction = find_direction(traces, onset_s, 2 / sum(band_hz), band_hz, fk.vector_s_per_km, rules)
    return direction.fk if direction else None
