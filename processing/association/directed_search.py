"""Looking for an event's Rayleigh waves in its box, below the threshold of the long-period detector.

The detector's LTA remembers a minute. It is as unsteady as the STA, which asks for a high threshold, and it follows
a train that rises slowly. Here the time is known, so the background can be the median of the half hour before.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from processing.association.event_boxes import DIRECTED, EventBox
from processing.association.search_parameters import Search, SearchParameters
from processing.attributes.phase_class import PhaseClass
from processing.detection.beams import Beam
from processing.detection.long_period.beamforming import Bank, Ratios
from processing.detection.long_period.measuring import measure
from processing.detection.long_period.rules import STEP_S
from processing.detection.long_period.triggers import find_triggers, reduce_triggers
from processing.detection.result import Detection

_MOST_MEASURED = 8
_MICROSEISM_LIMITS = ("microseism_excess", "microseism_dispersion")
_LAG_PERIODS = 2.0  # The filter and the STA show a wave about this many of the band's longest periods late.
_ONE_DEVIATION_UP = 0.8413


def search_box(bank: Bank, beams: Sequence[Beam], box: EventBox, parameters: SearchParameters) -> Search:
    """Of the long-period `beams`, those that point into the box are formed."""
    facing = [one for one in beams if not one.noise and abs(box.turn_deg(one.backazimuth_deg)) <= box.half_width_deg]
    if not facing:
        return Search(obstacle="no long-period beam points that way")
    if isinstance(ratios := _against_background(bank.ratios(facing), box, parameters), str):
        return Search(obstacle=ratios)
    triggers = sorted(reduce_triggers(find_triggers(ratios, bank.rules), bank.rules), key=lambda one: -one.snr)
    limits = {name: parameters.microseism_share * getattr(bank.rules, name) for name in _MICROSEISM_LIMITS}
    rules = replace(bank.rules, **limits)
    found = [one.detection for trigger in triggers[:_MOST_MEASURED] if (one := measure(bank, trigger, rules))]
    return Search(
        waves=tuple(replace(one, flags=(*one.flags, DIRECTED)) for one in found if _fits(one, box, parameters))
    )


def _against_background(ratios: Ratios, box: EventBox, parameters: SearchParameters) -> Ratios | str:
    """With each beam's own threshold, and an SNR of 0 outside the box. Or else what stands in the way."""
    before = (ratios.times_s >= box.start_s - parameters.background_s) & (ratios.times_s < box.start_s)
    snr, beams, recorded = np.zeros_like(ratios.sta), [], False
    for number, beam in enumerate(ratios.beams):
        sta, lag_s = ratios.sta[:, number], _LAG_PERIODS / beam.low_hz
        inside = (ratios.times_s >= box.start_s) & (ratios.times_s <= box.end_s + lag_s)
        quiet = sta[before & (sta > 0)]
        recorded |= bool(sta[inside].any())
        if len(quiet) * STEP_S >= parameters.shortest_background_s:
            snr[inside, number] = sta[inside] / np.median(quiet)
            beam = replace(beam, threshold=min(_threshold(quiet, parameters), beam.threshold))
        beams.append(beam)
    if not snr.any():
        return "too little noise was recorded before its waves" if recorded else "there are no data"
    return replace(ratios, beams=beams, snr=snr)


def _threshold(quiet: NDArray, parameters: SearchParameters) -> float:
    """The scatter is that above the median, where the bursts of a storm are."""
    middle, upper = np.log(np.quantile(quiet, [0.5, _ONE_DEVIATION_UP]))
    return round(max(parameters.least_threshold, math.exp(min(parameters.deviations * (upper - middle), 10))), 1)


def _fits(wave: Detection, box: EventBox, parameters: SearchParameters) -> bool:
    coherent = (wave.relative_power or 0) >= parameters.least_relative_power
    return wave.phase_class == PhaseClass.LR and coherent and box.holds(wave)
