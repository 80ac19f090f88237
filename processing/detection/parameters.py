"""All settings of a station's detectors but its beams."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from processing.attributes.beampacking import PackRules
from processing.attributes.direction import FkRules
from processing.attributes.phase_class import PhaseLimits
from processing.attributes.polarization import PolarizationLimits
from processing.detection.correlation.rules import CorrelationRules
from processing.detection.joint_beam import JointRules
from processing.detection.long_period.rules import LongPeriodRules
from processing.detection.spectrogram.rules import SpectrogramRules
from processing.detection.sta_lta import StaLta
from processing.errors import ParameterError
from processing.waveforms.quality import QualityLimits

# The lead-in of the longest LTA is an hour, which is as far as the schedule follows a change.
_HIGHEST = {"lta_s": 225.0, "sta_s": 30.0, "delay_s": 60.0, "peak_s": 30.0, "merge_s": 30.0, "max_length_s": 30.0}
_HIGHEST |= {"min_length_s": 30.0, "lead_s": 10.0, "prefilter_share": 0.9, "release_share": 1.0, "limit_s_per_km": 5.0}
_HIGHEST |= {"sigma": 7.0, "sta_periods": 6.0, "delay_periods": 10.0, "backtrack_periods": 6.0, "fk_periods": 12.0}
_HIGHEST |= {"group_periods": 6.0, "new_signal_periods": 10.0, "radius_s_per_km": 0.06}
_MAY_BE_ZERO = {"microseism_excess", "microseism_dispersion", "prefilter_share", "lead_s", "weak_power", "merge_s"}


@dataclass(frozen=True, kw_only=True)
class DetectorParameters:
    sta_lta: StaLta = field(default_factory=StaLta)
    fk: FkRules = field(default_factory=FkRules)
    beampacking: PackRules = field(default_factory=PackRules)
    spectrogram: SpectrogramRules = field(default_factory=SpectrogramRules)
    long_period: LongPeriodRules = field(default_factory=LongPeriodRules)
    joint_beam: JointRules = field(default_factory=JointRules)
    correlation: CorrelationRules = field(default_factory=CorrelationRules)
    phases: PhaseLimits = field(default_factory=PhaseLimits)
    polarization: PolarizationLimits = field(default_factory=PolarizationLimits)
    quality: QualityLimits = field(default_factory=QualityLimits)

    @property
    def lead_in_s(self) -> float:
        """After this long the LTA has forgotten even a signal ten thousand times the noise."""
        return max(16 * self.sta_lta.lta_s, self.spectrogram.lead_in_s)

    @property
    def tail_s(self) -> float:
        """Enough for the triggers that may follow an onset, and for the last minute's channel levels."""
        return 90 + 2 * (self.sta_lta.sta_s + self.sta_lta.peak_s + self.sta_lta.merge_s)


def parameters_from(departures: Any) -> DetectorParameters:
    """The defaults, changed by a mapping such as {"sta_lta": {"lta_s": 60}}."""
    parameters = DetectorParameters()
    for group, changes in _checked(departures, parameters, "the parameters").items():
        settings = getattr(parameters, group)
        for name, value in _checked(changes, settings, group).items():
            if value is None and getattr(settings, name) is None:
                continue
            highest = _HIGHEST.get(name, math.inf)
            number = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
            if not number or not (0 < value <= highest or (value == 0 and name in _MAY_BE_ZERO)):
                limit = f" and at most {highest:g}" if highest < math.inf else ""
                raise ParameterError(f"{group}.{name} is {value!r}. Give a number above 0{limit}.")
        parameters = replace(parameters, **{group: replace(settings, **changes)})
    if parameters.fk.fixed_low_hz >= parameters.fk.fixed_high_hz:
        raise ParameterError("fk.fixed_low_hz must be below fk.fixed_high_hz.")
    if problem := parameters.spectrogram.problem() or parameters.correlation.problem():
        raise ParameterError(problem)
    return parameters


def _checked(changes: Any, settings: Any, where: str) -> Mapping[str, Any]:
    names = [one.name for one in fields(settings)]
    if not isinstance(changes, Mapping):
        raise ParameterError(f'Write {where} as names with values, like {{"{names[0]}": ...}}.')
    if unknown := [name for name in changes if name not in names]:
        raise ParameterError(f"{unknown[0]!r} is unknown in {where}. Use {', '.join(names)}.")
    return changes
