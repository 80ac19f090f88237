"""From the trigger of a teleseismic beam on a wide array to its detection."""

from dataclasses import replace

import numpy as np

from processing.attributes.beampacking import WIDE_BAND_HZ, Packed, beampack, pack_span_s
from processing.attributes.phase_class import PhaseClass, classify_slowness
from processing.detection.arrival import Arrival
from processing.detection.result import Detection
from processing.waveforms.filters import band_filter, fit_band
from processing.waveforms.geometry import LARGE_KM, aperture_km

_SLACK_S = 1.0
_CLEAR = 1.5  # Times the relative power that noise can give.
_ON_BEAM_S_PER_KM = 0.012
_CODA_S, _CODA_SNR = 90.0, 2.5
# A loud wave that is clear in no other band may have met large delays or bad clocks. They matter least here.
_LOW_BAND_HZ, _LOUD_SNR = (0.3, 0.9), 30.0


def is_packed(arrival: Arrival) -> bool:
    beam, block = arrival.beam, arrival.block
    slowness_s_per_km = float(np.hypot(*beam.slowness_vector_s_per_km))
    return arrival.parameters.beampacking.applies(block.offsets_km[block.select("Z")], beam.kind, slowness_s_per_km)


def is_large(arrival: Arrival) -> bool:
    return aperture_km(arrival.block.offsets_km) > LARGE_KM


def pack_arrival(arrival: Arrival, onset_s: float, period_s: float) -> Packed | None:
    """On all elements in a wide band. Unless that is clear, also in the beam's band, and on the beam's elements."""
    beam, rate_hz = arrival.beam, arrival.block.sampling_rate_hz
    own_hz = beam.low_hz, beam.high_hz
    tries: list[tuple[tuple[float, float] | None, tuple[str, ...]]] = [
        (fit_band(*WIDE_BAND_HZ, rate_hz), ()),
        (own_hz, ()),
    ]
    if len(arrival.traces("vertical", beam.elements)) < len(arrival.traces("vertical", ())):
        tries.append((own_hz, beam.elements))
    if arrival.trigger.snr >= _LOUD_SNR:
        tries.append((_LOW_BAND_HZ, ()))
    best = None
    for band_hz, elements in tries:
        if band_hz is None or (best and clarity(best) > (1 if band_hz == _LOW_BAND_HZ else _CLEAR)):
            continue
        traces = arrival.traces("vertical", elements, band=band_filter(*band_hz, beam.order, rate_hz))
        span_s = pack_span_s(onset_s, period_s if band_hz == own_hz else max(period_s, 2 / sum(band_hz)))
        limit_s_per_km = arrival.parameters.beampacking.limit_s_per_km
        found = beampack(traces, span_s, band_hz, beam.slowness_vector_s_per_km, limit_s_per_km, slack_s=_SLACK_S)
        if found and (best is None or clarity(found) > clarity(best)):
            best = found
    return best


def clarity(packed: Packed) -> float:
    """Above 1 if the traces have more in common than noise has. As odds, since no power exceeds 1."""
    power, chance = min(packed.fk.relative_power, 0.999), packed.fk.chance_power
    return power / (1 - power) * (1 - chance) / chance


def measure_packed(arrival: Arrival, rough: Detection, packed: Packed) -> Detection:
    """All but the direction itself. `rough` was measured on the detecting beam."""
    fk, beam = packed.fk, arrival.beam
    arrival.directions.append((fk, "vertical", packed.window))
    if clarity(packed) <= 1 or fk.at_edge or beam.noise:
        return replace(rough, phase_class=PhaseClass.NOISE, flags=rough.flags + ("grid_edge",) * fk.at_edge)
    aligned = arrival.traces("vertical", beam.elements).aligned(fk.vector_s_per_km)
    miss_s_per_km = fk.vector_s_per_km - beam.slowness_vector_s_per_km
    early_s = float((aligned.offsets_km @ miss_s_per_km).max(initial=0.0))
    onset = arrival.onset(aligned, coherent=True, early_s=early_s)
    found = arrival.detection("beam", "vertical", aligned, onset, coherent=True)
    # A coda has raised the LTA of its own beam, but can still trigger another through a sidelobe.
    follows = arrival.previous is not None and arrival.trigger.time_s - arrival.previous.time_s < _CODA_S
    astray = np.hypot(*miss_s_per_km) > _ON_BEAM_S_PER_KM
    if follows and astray and arrival.snr(aligned, onset.time_s, coherent=True) < _CODA_SNR:
        return replace(found, phase_class=PhaseClass.NOISE, flags=(*found.flags, "sidelobe"))
    limits = arrival.parameters.phases
    if is_large(arrival):
        limits = replace(limits, teleseismic_km_s=arrival.parameters.beampacking.slowest_km_s)
    wave = classify_slowness(fk.slowness_s_per_km, limits)
    return replace(found, phase_class=wave, flags=found.flags + ("ambiguous",) * (fk.quality == 4))
