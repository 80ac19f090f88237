"""From a single station's trigger to its detection."""

from dataclasses import replace

import numpy as np

from processing.attributes.phase_class import PhaseClass
from processing.attributes.polarization import MotionWindow, measure_polarization
from processing.detection.arrival import Arrival
from processing.detection.result import Detection

_SHORTEST_WINDOW_S = 1.5
_NOISE_S = 4.0


def measure_at_site(arrival: Arrival) -> Detection:
    """Polarization cannot tell a regional P wave from a distant one, so both are classed as regional."""
    beam = arrival.beam
    detecting = arrival.detecting_traces()
    onset = arrival.onset(detecting, coherent=beam.kind.coherent)
    detection = arrival.detection("three_component", beam.kind.component, detecting, onset, coherent=beam.kind.coherent)
    if beam.noise:
        return replace(detection, phase_class=PhaseClass.NOISE)
    parts = arrival.traces("vertical", ()), arrival.traces("horizontal", ())
    if [len(part) for part in parts] != [1, 2]:
        return detection
    samples, valid = np.concatenate([part.samples for part in parts]), np.concatenate([part.valid for part in parts])
    length_s = max(_SHORTEST_WINDOW_S, 2 / beam.low_hz)
    window = parts[0].span(onset.time_s, onset.time_s + length_s)
    noise = parts[0].span(onset.time_s - _NOISE_S, onset.time_s)
    if not valid[:, window].all():
        return detection
    oriented = arrival.block.rows[parts[1].rows[0]].oriented
    found = measure_polarization(
        samples[:, window],
        samples[:, noise],
        2 * length_s * (beam.high_hz - beam.low_hz),
        arrival.parameters.polarization,
        oriented=oriented,
    )
    if found is None:
        return detection
    span_s, band_hz = (onset.time_s, onset.time_s + length_s), (beam.low_hz, beam.high_hz)
    motion = MotionWindow(samples=samples[:, window], span_s=span_s, band_hz=band_hz, oriented=oriented)
    arrival.motions.append((found, motion))
    return replace(detection, **vars(found))
