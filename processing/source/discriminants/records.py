"""The vertical records of one event at one station, and the windows that can be cut from them."""

import math
import statistics
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.values import Reason, UnmeasurableError
from processing.waveforms.butterworth import high_pass, second_order_sections
from processing.waveforms.filters import filter_rows
from processing.waveforms.response import Response
from processing.waveforms.useful import shrink

NOISE_ENDS_S = 1.0  # Before P, since a pick may be late.
SETTLING_S = 2.0

_HIGH_PASS_ORDER = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """A row of `samples` for each sensor, with NaN in its gaps. Times are seconds after the first sample.

    The waves reach a sensor its `p_delays_s` and `s_delays_s` after the onsets. An onset that is not picked is a
    prediction, and `s_s` is None if there is not even that. `responses` give the samples' own unit per ground motion.
    """

    samples: NDArray
    clipped: NDArray
    sampling_rate_hz: float
    nyquist_hz: float
    responses: tuple[Response | None, ...]
    p_s: float
    s_s: float | None
    p_delays_s: NDArray
    s_delays_s: NDArray
    p_picked: bool = True
    s_picked: bool = True

    @property
    def s_minus_p_s(self) -> float:
        return math.inf if self.s_s is None else self.s_s - self.p_s

    @cached_property
    def recorded_s(self) -> tuple[float, float]:
        """From and until when every sensor's window lies within the samples, in seconds after P."""
        known = np.flatnonzero(np.isfinite(self.samples).any(axis=0))
        first_s, last_s = np.array([known[0], known[-1] + 1]) / self.sampling_rate_hz - self.p_s
        return float(first_s - self.p_delays_s.min()), float(last_s - self.p_delays_s.max())

    def cut(self, start_s: float, length_s: float, *, after_s_wave: bool = False) -> NDArray:
        """Each sensor's samples from a time after its own P or S. What was not recorded is NaN."""
        return self._cut(self.samples, start_s, length_s, after_s_wave, np.nan)

    def sound(self, start_s: float, length_s: float, *, after_s_wave: bool = False) -> NDArray:
        """Which sensors have all of such a window, unclipped. Raises if none has."""
        known = np.isfinite(self.cut(start_s, length_s, after_s_wave=after_s_wave))
        whole = known.all(axis=1)
        if not whole.any():
            first_s, last_s = self.recorded_s
            from_s, slack_s = start_s + (self.s_minus_p_s if after_s_wave else 0.0), 0.5 / self.sampling_rate_hz
            inside = first_s - slack_s <= from_s and from_s + length_s <= last_s + slack_s
            raise UnmeasurableError(Reason.GAP if inside else Reason.SHORT_RECORD)
        return some(whole & ~self._cut(self.clipped, start_s, length_s, after_s_wave, False).any(1), Reason.CLIPPED)

    def noise(self, parameters: DiscriminantParameters) -> NDArray:
        return self.cut(-NOISE_ENDS_S - parameters.noise_s, parameters.noise_s)

    def _cut(self, rows: NDArray, start_s: float, length_s: float, after_s_wave: bool, fill: float) -> NDArray:
        onsets_s = self.p_s + (self.s_minus_p_s + self.s_delays_s if after_s_wave else self.p_delays_s)
        firsts = np.round((onsets_s + start_s) * self.sampling_rate_hz).astype(np.int64)
        count = round(length_s * self.sampling_rate_hz)
        windows = np.full((len(rows), count), fill)
        for window, row, first in zip(windows, rows, firsts.tolist(), strict=True):
            if (low := max(first, 0)) < (high := min(first + count, len(row))):
                window[low - first : high - first] = row[low:high]
        return windows


def some(sensors: NDArray, otherwise: Reason) -> NDArray:
    if not sensors.any():
        raise UnmeasurableError(otherwise)
    return sensors


def filtered(record: Record, sections: NDArray, settling_s: float = SETTLING_S) -> Record:
    """Through a causal filter that is made for first differences. It has to settle after each gap."""
    known = np.isfinite(record.samples)
    differences, passed = np.zeros(known.shape, np.float32), np.empty(known.shape)
    np.subtract(
        record.samples[:, 1:], record.samples[:, :-1], out=differences[:, 1:], where=known[:, 1:] & known[:, :-1]
    )
    settled = shrink(known, round(settling_s * record.sampling_rate_hz))
    if record.p_s < SETTLING_S + NOISE_ENDS_S:  # A record that was cut at its onset cannot spare its start.
        settled |= np.logical_and.accumulate(known, axis=1)
    filter_rows(sections, differences, 0, passed)
    passed[~settled] = np.nan
    return replace(record, samples=passed)


def velocity_filter(record: Record, corner_hz: float) -> NDArray:
    """A high-pass for `filtered`, which also makes velocity of a record of acceleration or displacement."""
    slopes = [math.log2(abs(one.counts_per_nm(5.0) / one.counts_per_nm(2.5))) for one in record.responses if one]
    derivatives = round(statistics.median(slopes)) if slopes else 1
    return _high_pass(corner_hz, record.sampling_rate_hz, min(max(derivatives, 0), 2))


@lru_cache(maxsize=32)
def _high_pass(corner_hz: float, sampling_rate_hz: float, derivatives: int) -> NDArray:
    """Each zero at 0 Hz that is taken away sums the samples once."""
    zeros, poles, gain = high_pass(_HIGH_PASS_ORDER, corner_hz, sampling_rate_hz)
    zeros[:derivatives] = 0
    return second_order_sections(zeros, poles, gain * sampling_rate_hz ** (1 - derivatives))
