"""The triggers of long-period beams, and their reduction to one for each part of a wave train."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processing.detection.beams import Beam
from processing.detection.long_period.beamforming import Ratios
from processing.detection.long_period.rules import STEP_S, LongPeriodRules, middle_period_s
from processing.detection.reduction import group_triggers


class Trigger(NamedTuple):
    """`time_s` is the end of the first STA that passed the beam's threshold. `snr` is the highest of its group."""

    time_s: float
    snr: float
    beam: Beam


def find_triggers(ratios: Ratios, rules: LongPeriodRules) -> list[Trigger]:
    """On each beam, what passes the threshold within 3 T is one trigger, and what does so after 4 T a new one."""
    triggers = []
    thresholds = np.array([beam.threshold for beam in ratios.beams], np.float32)
    for number in np.flatnonzero((ratios.snr >= thresholds).any(axis=0)):
        beam, snr, resume = ratios.beams[number], ratios.snr[:, number], 0
        period_steps = middle_period_s(beam) / STEP_S
        for step in np.flatnonzero(snr >= thresholds[number]).tolist():
            if step >= resume:
                peak = float(snr[step : step + round(rules.group_periods * period_steps) + 1].max())
                triggers.append(Trigger(float(ratios.times_s[step]), peak, beam))
                resume = step + round(rules.new_signal_periods * period_steps)
    return triggers


def reduce_triggers(triggers: Sequence[Trigger], rules: LongPeriodRules) -> list[Trigger]:
    """Of those within 3 T of each other, keep the one with the highest SNR. T is its own. In time order."""
    times_s, snr = [one.time_s for one in triggers], [one.snr for one in triggers]
    reach_s = [rules.group_periods * middle_period_s(one.beam) for one in triggers]
    groups = group_triggers(times_s, snr, lambda number: triggers[number].beam.name, reach_s)
    return [triggers[group.strongest] for group in groups]
