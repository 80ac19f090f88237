"""From one template's stack to its matches.

The highest peak is measured first. The master, scaled to fit, is then taken out of the data, and the stack around it
is made anew. Its side lobes go with it, and a weaker repeat that it overlapped stands out.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from processing.detection.correlation.direction import check_direction, reach_s
from processing.detection.correlation.noise import background, local_deviation
from processing.detection.correlation.peaks import Peaks, top
from processing.detection.correlation.results import Match
from processing.detection.correlation.rules import DEAD_TIME_S, CorrelationRules
from processing.detection.correlation.stacks import Pattern, Stack, channel_traces
from processing.detection.correlation.templates import Template
from processing.waveforms.shifting import HALF_TAPS, advanced
from processing.waveforms.steering import Excerpt

_LOUDEST_S = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class _Fit:
    """The data of a window that starts between samples: each channel's coefficient, and its wave with a norm of 1."""

    coefficients: NDArray
    waves: NDArray
    norms: NDArray

    @classmethod
    def of(cls, samples: NDArray, fraction: float, pattern: Pattern) -> "_Fit":
        """`samples` are the pattern's rows, from HALF_TAPS before the window to as many after it."""
        moved = _advanced(samples, fraction).astype(float)
        moved -= moved.mean(axis=1, keepdims=True)
        norms = np.linalg.norm(moved, axis=1)
        waves = moved / np.where(norms > 0, norms, 1)[:, None]
        return cls(coefficients=np.clip((waves * pattern.waves).sum(axis=1), -1, 1), waves=waves, norms=norms)


def find_matches(
    data: Excerpt, template: Template, pattern: Pattern, stack: Stack, rules: CorrelationRules
) -> list[Match]:
    """All from the weak threshold up, strongest first."""
    if not stack.counts.any():
        return []
    levelled = stack.levelled
    noise = background(levelled, stack.counts > 0, data.start_s, data.sampling_rate_hz)
    peaks, pursuit, matches = Peaks(levelled / noise), _Pursuit(data, template, pattern, rules), []
    dead = round(DEAD_TIME_S * data.sampling_rate_hz)
    while (peak := peaks.take(rules.weak_threshold, pursuit.cycle)) is not None:
        if match := pursuit.measure(peak, float(noise[peak])):
            matches.append(match)
            peaks.close(peak, dead)
            span = slice(max(peak - pattern.length, 0), min(peak + pattern.length + 1, len(noise)))
            peaks.replace(span, pursuit.stack(span).levelled / noise[span])
    return matches


class _Pursuit:
    """The data less the matches so far."""

    def __init__(self, data: Excerpt, template: Template, pattern: Pattern, rules: CorrelationRules) -> None:
        self.data, self.template, self.rules, self.rows = data, template, rules, pattern.rows
        self.pattern = Pattern(rows=np.arange(len(pattern.rows)), waves=pattern.waves, norms=pattern.norms)
        self.band_hz, self.rate_hz = (template.low_hz, template.high_hz), data.sampling_rate_hz
        self.samples_per_cycle = self.rate_hz / (template.high_hz - template.low_hz)  # Of the bandwidth.
        self.cycle = math.ceil(self.samples_per_cycle)
        self.found: list[tuple[int, NDArray]] = []

    def rest(self, start: int, stop: int) -> tuple[NDArray, NDArray]:
        """The samples of the pattern's rows, and where they are valid. The span may reach beyond the data."""
        shape = len(self.rows), stop - start
        samples, valid = np.zeros(shape, np.float32), np.zeros(shape, bool)
        there, here = _overlap(0, self.data.samples.shape[1], start, stop)
        samples[:, here], valid[:, here] = self.data.samples[self.rows, there], self.data.valid[self.rows, there]
        for peak, model in self.found:
            there, here = _overlap(peak, peak + self.pattern.length, start, stop)
            samples[:, here] -= model[:, there] * valid[:, here]
        return samples, valid

    def stack(self, span: slice) -> Stack:
        return Stack.of(*channel_traces(*self.rest(span.start, span.stop + self.pattern.length - 1), self.pattern))

    def measure(self, peak: int, noise: float) -> Match | None:
        """The match at a peak, if it is high enough. It is then taken out of the data."""
        pattern, rules, template = self.pattern, self.rules, self.template
        reach = max(math.ceil(reach_s(self.band_hz) * self.rate_hz), HALF_TAPS)
        samples, valid = self.rest(peak - reach, peak + pattern.length + reach)
        traces, lives = channel_traces(samples, valid, pattern)
        if not (live := lives[:, reach]).any():
            return None
        fraction, height = top(stack := traces[live].sum(axis=0), reach)
        if self._is_ghost(peak, stack, height):
            return None
        fit = _Fit.of(samples[:, reach - HALF_TAPS : samples.shape[1] - reach + HALF_TAPS], fraction, pattern)
        correlation, waves = float(fit.coefficients[live].mean()), pattern.waves[live]
        local = local_deviation(waves, fit.waves[live] - correlation * waves, self.samples_per_cycle)
        snr = correlation * int(live.sum()) / max(noise * math.sqrt(live.sum()), local)
        sizes = fit.coefficients * fit.norms * live
        ratio = float(np.median((sizes / pattern.norms)[live]))
        if snr < rules.weak_threshold or ratio <= 0:
            return None
        model = np.pad(pattern.waves * sizes[:, None], ((0, 0), (HALF_TAPS, HALF_TAPS)))
        self.found.append((peak, _advanced(model, -fraction)))
        verdict, offset = check_direction(
            self._traces(traces, lives, live), self.band_hz, snr, rules.slowness_limit_s_per_km
        )
        time_s = round(self.data.start_s + (peak + fraction) / self.rate_hz, 4)
        return Match(
            master=template.master,
            station=template.station,
            time_s=time_s,
            origin_s=round(time_s - template.window_s[0], 4),
            signal_s=round(time_s + self._loudest_s(), 4),
            correlation=correlation,
            snr=snr,
            threshold=rules.unchecked_threshold if verdict == "untested" else rules.threshold,
            channels=int(live.sum()),
            amplitude_ratio=ratio,
            fk=verdict,
            slowness_offset_s_per_km=offset,
            low_hz=template.low_hz,
            high_hz=template.high_hz,
        )

    def _is_ghost(self, peak: int, stack: NDArray, height: float) -> bool:
        """A master may hold a small event too. Taken out of a repeat without one, it leaves that upside down."""
        if all(abs(peak - other) >= self.pattern.length for other, _ in self.found):
            return False
        first, padded = max(len(stack) // 2 - self.cycle, 0), np.pad(-stack, HALF_TAPS)
        troughs = range(first, len(stack) - first)
        return max(top(padded, trough + HALF_TAPS)[1] for trough in troughs) > height

    def _traces(self, traces: NDArray, lives: NDArray, live: NDArray) -> Excerpt:
        offsets_km = self.data.offsets_km[self.rows[live]]
        return Excerpt(
            start_s=-(traces.shape[1] // 2) / self.rate_hz,
            sampling_rate_hz=self.rate_hz,
            samples=traces[live].astype(float),
            valid=lives[live],
            offsets_km=offsets_km - offsets_km.mean(axis=0),
            rows=self.rows[live],
        )

    def _loudest_s(self) -> float:
        power = np.square(self.pattern.waves).sum(axis=0)
        smooth = ndimage.uniform_filter1d(power, round(_LOUDEST_S * self.rate_hz), mode="constant")
        return int(smooth.argmax()) / self.rate_hz


def _overlap(first: int, last: int, start: int, stop: int) -> tuple[slice, slice]:
    """What two spans share, counted from the start of each."""
    low = max(first, start)
    high = max(min(last, stop), low)
    return slice(low - first, high - first), slice(low - start, high - start)


def _advanced(samples: NDArray, fraction: float) -> NDArray:
    """All rows as they are up to a sample later, less HALF_TAPS at each end."""
    return advanced(samples.reshape(1, -1), np.array([fraction])).reshape(samples.shape)[:, HALF_TAPS:-HALF_TAPS]
