"""P and S of a source within 20 km, which come too close together for the STA and the f-k window to part them.

Such waves are rich in high frequencies, so a strong trigger is looked at again in a high band and in short windows.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from processing.attributes.direction import FkWindow
from processing.attributes.fk import FkResult, Spectra, refine_fk, resolves_direction, search_fk, window_spectra
from processing.attributes.onset import Onset, pick_onset
from processing.attributes.phase_class import PhaseClass, classify_slowness
from processing.attributes.polarization import MotionWindow, measure_polarization
from processing.detection.array_attributes import with_directions
from processing.detection.arrival import Arrival
from processing.detection.beams import BeamKind
from processing.detection.result import Detection
from processing.earth.geodesy import azimuth_difference_deg
from processing.waveforms.filters import fit_band
from processing.waveforms.steering import Excerpt

_BAND_HZ = (4.0, 16.0)
_LEAST_SNR = 8.0
_BEFORE_TRIGGER_S = 4.0
_SHORTEST_S, _LONGEST_S = 0.35, 2.8  # From P to S.
_WINDOW_S, _LEAD_S = 0.6, 0.1
_NEAR_KM = 0.8  # Further out, the fronts of so near a source are curved, and the waves no longer alike.
_LEAST_POWER = 0.5
_RISE = 2.5  # Of the power at the S onset.
_S_OVER_P_SLOWNESS = (1.35, 2.3)
_SAME_DIRECTION_DEG = 25.0
_OWN_ARRIVAL_S = 0.8


def part_close_phases(arrival: Arrival, found: Detection, *, is_array: bool) -> list[Detection]:
    """The P and the S that a detection stands for, or else the detection itself."""
    band_hz = fit_band(*_BAND_HZ, arrival.block.sampling_rate_hz)
    if band_hz is None or arrival.trigger.snr < _LEAST_SNR or arrival.beam.noise or "spike" in found.flags:
        return [found]
    beam = replace(arrival.beam, kind=BeamKind.VERTICAL, low_hz=band_hz[0], high_hz=band_hz[1], order=2, elements=())
    high = Arrival(arrival.block, arrival.trigger._replace(beam=beam), arrival.previous, arrival.parameters)
    high.directions, high.motions = arrival.directions, arrival.motions
    if (pair := _at_array(high) if is_array else _at_site(high)) is None:
        return [found]
    # The trigger may belong to a third wave, such as Rg. Then S must have come before it.
    if found.phase_class == PhaseClass.RG:
        return [*pair, found] if pair[1].time_s < found.time_s else [pair[0], found]
    return [*pair, found] if found.time_s > pair[1].time_s + _OWN_ARRIVAL_S else [*pair]


def _at_array(high: Arrival) -> tuple[Detection, Detection] | None:
    every = high.traces("vertical", ())
    radii_km = np.linalg.norm(every.offsets_km, axis=1)
    traces = every.only((radii_km <= _NEAR_KM) & every.valid.all(axis=1))
    if not resolves_direction(traces.offsets_km) or (rough := _first_onset(high, traces, coherent=False)) is None:
        return None
    p = _short_fk(high, traces, rough.time_s, _SHORTEST_S + _LEAD_S)
    if p is None or classify_slowness(p.slowness_s_per_km, high.parameters.phases) != PhaseClass.REGIONAL_P:
        return None
    on_p = traces.aligned(p.vector_s_per_km)
    first = _first_onset(high, on_p, coherent=True) or rough
    second = _second_onset(high, traces.aligned(np.sqrt(3) * p.vector_s_per_km), first.time_s, coherent=True)
    s = _short_fk(high, traces, second.time_s, _WINDOW_S) if second else None
    if second is None or s is None or not _belong_together(p, s):
        return None
    p = _short_fk(high, traces, first.time_s, min(second.time_s - first.time_s - _LEAD_S, 1.0)) or p
    on_p = traces.aligned(p.vector_s_per_km, (traces.start_s, second.time_s))
    parts = (on_p, first, p), (traces.aligned(s.vector_s_per_km), second, s)
    one, two = (
        with_directions(_detection(high, "beam", "vertical", aligned, onset, first), fk, None)
        for aligned, onset, fk in parts
    )
    return replace(one, phase_class=PhaseClass.REGIONAL_P), replace(two, phase_class=PhaseClass.REGIONAL_S)


def _belong_together(p: FkResult, s: FkResult) -> bool:
    turn_deg = abs(float(azimuth_difference_deg(p.backazimuth_deg or 0.0, s.backazimuth_deg or 0.0)))
    ratio = s.slowness_s_per_km / p.slowness_s_per_km
    return turn_deg <= _SAME_DIRECTION_DEG and _S_OVER_P_SLOWNESS[0] <= ratio <= _S_OVER_P_SLOWNESS[1]


def _at_site(high: Arrival) -> tuple[Detection, Detection] | None:
    up, level = high.traces("vertical", ()), high.traces("horizontal", ())
    if (len(up), len(level)) != (1, 2) or not (up.valid.all() and level.valid.all()):
        return None
    first = _first_onset(high, up, coherent=True)
    if first is None or (second := _second_onset(high, level, first.time_s, coherent=False)) is None:
        return None
    samples, oriented = np.concatenate([up.samples, level.samples]), high.block.rows[level.rows[0]].oriented
    spans_s = [
        (first.time_s - 2, first.time_s),
        (first.time_s, second.time_s),
        (second.time_s, second.time_s + _WINDOW_S),
    ]
    noise, *windows = (samples[:, up.span(from_s, to_s - _LEAD_S / 2)] for from_s, to_s in spans_s)
    share = 2 * (high.beam.high_hz - high.beam.low_hz) / up.sampling_rate_hz
    p, s = (
        measure_polarization(one, noise, share * one.shape[1], high.parameters.polarization, oriented=oriented)
        for one in windows
    )
    if not (
        p and s and p.phase_class == PhaseClass.REGIONAL_P and _level_share(windows[1]) > 3 * _level_share(windows[0])
    ):
        return None
    one = _detection(high, "three_component", "vertical", up.cut(up.start_s, second.time_s), first, first)
    two = _detection(high, "three_component", "horizontal", level, second, first)
    s = replace(s, phase_class=PhaseClass.REGIONAL_S, backazimuth_deg=None, backazimuth_uncertainty_deg=None)
    band_hz = high.beam.low_hz, high.beam.high_hz
    for found, window, (from_s, to_s) in zip((p, s), windows, spans_s[1:], strict=True):
        motion = MotionWindow(samples=window, span_s=(from_s, to_s - _LEAD_S / 2), band_hz=band_hz, oriented=oriented)
        high.motions.append((found, motion))
    return replace(one, **vars(p)), replace(two, **vars(s))


def _level_share(window: NDArray) -> float:
    return float(np.sum(window[1:] ** 2) / max(np.sum(window[0] ** 2), 1e-300))


def _power(traces: Excerpt, *, coherent: bool) -> NDArray:
    return traces.mean() ** 2 if coherent else traces.mean_power()


def _first_onset(high: Arrival, traces: Excerpt, *, coherent: bool) -> Onset | None:
    """Where the power first stands far above the noise, however much larger a later wave may be."""
    earliest_s = max(high.trigger.time_s - _BEFORE_TRIGGER_S, high.previous.peak_s if high.previous else -np.inf)
    part = traces.cut(earliest_s - 3, high.trigger.peak_s)
    power, first = _power(part, coherent=coherent), part.span(earliest_s, earliest_s).start
    smooth = ndimage.uniform_filter1d(power, max(round(0.2 * part.sampling_rate_hz), 1))
    above = np.flatnonzero(smooth[first:] > _LEAST_SNR**2 / 4 * power[:first].mean()) if first else np.empty(0)
    if not len(above):
        return None
    risen_s = earliest_s + int(above[0]) / part.sampling_rate_hz
    known = power[: part.span(risen_s, risen_s + _SHORTEST_S).stop]
    return pick_onset(known, part.start_s, risen_s - 0.5, risen_s + 0.2, high.band)


def _second_onset(high: Arrival, traces: Excerpt, first_s: float, *, coherent: bool) -> Onset | None:
    """The steepest rise in the wake of the first wave."""
    part = traces.cut(first_s + _LEAD_S, first_s + _LONGEST_S + _WINDOW_S)
    power, length = _power(part, coherent=coherent), round((_SHORTEST_S - _LEAD_S) * part.sampling_rate_hz)
    if len(power) < 4 * length:
        return None
    totals, places = np.concatenate([[0.0], np.cumsum(power)]), np.arange(length, len(power) - 2 * length)
    starts = np.maximum(places - 2 * length, 0)
    before, after = (totals[places] - totals[starts]) / (places - starts), totals[places + 2 * length] - totals[places]
    rises = after / (2 * length) / np.maximum(before, 1e-300)
    if not rises.max() >= _RISE:
        return None
    best = int(rises.argmax())
    start_s, near_s = (part.start_s + at / part.sampling_rate_hz for at in (int(starts[best]), int(places[best])))
    return pick_onset(power[starts[best] : places[best] + 2 * length], start_s, near_s - 0.25, near_s + 0.25, high.band)


def _short_fk(high: Arrival, traces: Excerpt, onset_s: float, length_s: float) -> FkResult | None:
    """None unless one plane wave clearly explains the window."""
    band_hz, span_s = (high.beam.low_hz, high.beam.high_hz), (onset_s - _LEAD_S, onset_s + length_s)

    def spectra(window: Excerpt) -> Spectra | None:
        return window_spectra(window.samples, window.sampling_rate_hz, window.offsets_km, *band_hz)

    if (first := spectra(traces.cut(*span_s))) is None:
        return None
    fk = search_fk(first, high.parameters.fk.limit_s_per_km)
    if (second := spectra(traces.aligned(fk.vector_s_per_km, span_s))) is None:
        return None
    power, change, covariance = refine_fk(second)
    window = FkWindow(spectra=second, steering_s_per_km=fk.vector_s_per_km, span_s=span_s, band_hz=band_hz)
    fk = replace(
        fk, vector_s_per_km=fk.vector_s_per_km + change, covariance_s2_per_km2=covariance, relative_power=power
    )
    high.directions.append((fk, "vertical", window))
    return fk if power > max(_LEAST_POWER, min(fk.chance_power, 0.85)) and not fk.at_edge else None


def _detection(high: Arrival, detector: str, component: str, traces: Excerpt, onset: Onset, first: Onset) -> Detection:
    """Both waves' SNRs are measured against the noise before the first."""
    coherent = component == "vertical"
    found = high.detection(detector, component, traces, onset, coherent=coherent)
    size = np.abs(traces.mean()) if coherent else traces.mean_size()
    wave, noise = (
        size[traces.span(onset.time_s, onset.time_s + 1)],
        size[traces.span(traces.start_s, first.time_s - _LEAD_S)],
    )
    return replace(found, snr=float(np.nanmean(wave) / np.nanmean(noise)), flags=(*found.flags, "parted"))
