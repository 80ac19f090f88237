"""The settings of the long-period detector. T1 and T2 are the longest and shortest period of a beam's band."""

import math
from dataclasses import dataclass

from processing.detection.beams import Beam
from processing.detection.sta_lta import StaLta

STEP_S = 2.0


@dataclass(frozen=True, kw_only=True)
class LongPeriodRules:
    """Celli, Schweitzer and Fyen (2015), sections 6.2.2.5 to 6.2.3.4.

    The STA is `sta_periods` times T1 long, and reaches the LTA `delay_periods` times T1 later. The LTA remembers
    2^`sigma` steps of 2 s. Triggers within `group_periods` of a band's middle period are one detection, and a beam
    triggers again after `new_signal_periods`. An onset is traced back for at most `backtrack_periods` times T1,
    while a cycle has `onset_noise_ratio` times the rms of the noise and `onset_peak_share` of the largest amplitude.
    An f-k window holds `fk_periods` of the signal. A wave is LR from `slowest_km_s` to `fastest_km_s`, or with a
    period above `lr_period_s` unless it is surely faster than `body_wave_km_s`.

    The rest is ours: see `microseism`. If either of its limits is 0, nothing is rejected, as in the report.
    """

    sta_periods: float = 2.0
    delay_periods: float = 4.0
    sigma: float = 5.0
    group_periods: float = 3.0
    new_signal_periods: float = 4.0
    backtrack_periods: float = 4.0
    onset_noise_ratio: float = 2.0
    onset_peak_share: float = 0.6
    fk_periods: float = 6.0
    slowest_km_s: float = 3.1
    fastest_km_s: float = 4.5
    lr_period_s: float = 35.0
    body_wave_km_s: float = 6.0
    microseism_excess: float = 40.0
    microseism_dispersion: float = 20.0

    def sta_lta(self, beam: Beam) -> StaLta:
        lta_s = -STEP_S / math.log1p(-(2**-self.sigma))
        sta_s, delay_s = self.sta_periods / beam.low_hz, self.delay_periods / beam.low_hz
        return StaLta(sta_s=sta_s, lta_s=lta_s, delay_s=delay_s, warm_up_s=lta_s / 2)


def middle_period_s(beam: Beam) -> float:
    return (1 / beam.low_hz + 1 / beam.high_hz) / 2
