"""The ratio of a beam's short-term and long-term average size, and the triggers on it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from processing.kernels import kernel


@dataclass(frozen=True, kw_only=True)
class StaLta:
    """The STA is a running mean. The LTA is a recursive mean of the STA as it was `delay_s` earlier.

    No trigger comes before the LTA has seen `warm_up_s` of data. A trigger's SNR is the highest in its first
    `peak_s`. The beam can then trigger again once its SNR has been below `release_share` of the threshold, or when
    its STA rises to `retrigger_ratio` times the highest of the seconds before. Triggers on different beams are one
    detection if they lie within `merge_s`, plus the time that the waves need to cross those beams' elements.
    """

    sta_s: float = 1.0
    lta_s: float = 30.0
    delay_s: float = 4.0
    warm_up_s: float = 5.0
    peak_s: float = 2.0
    release_share: float = 0.5
    retrigger_ratio: float = 2.0
    merge_s: float = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Averaging:
    """What the beams on one set of traces share, step by step.

    `scale` turns a level into the mean over the live traces, and is 0 in a gap. `whole` is 1 where the STA holds no
    gap. `trust` corrects the LTA for the time that it has seen, and is 0 while that is too short.
    """

    scale: NDArray
    whole: NDArray
    trust: NDArray
    sta_steps: int
    delay_steps: int
    memory: float

    @classmethod
    def of(cls, live: NDArray, reach_steps: int, fewest: float, step_s: float, settings: StaLta) -> "Averaging":
        """`live` counts the live traces at each step, and no trace is shifted by more than `reach_steps`."""
        sta_steps, delay_steps = (max(1, round(span_s / step_s)) for span_s in (settings.sta_s, settings.delay_s))
        memory = float(np.exp(-step_s / settings.lta_s))
        most = ndimage.maximum_filter1d(live, 2 * reach_steps + 1, mode="constant")
        least = ndimage.minimum_filter1d(live, 2 * reach_steps + 1, mode="constant")
        usable = (least >= fewest) & (2 * least >= most)
        whole = np.convolve(usable, np.ones(sta_steps))[: len(live)] == sta_steps
        delayed = np.pad([whole, whole * most], ((0, 0), (delay_steps, 0)))[:, : len(live)]
        seen, seen_traces = signal.lfilter([1 - memory], [1, -memory], delayed)
        ready = whole & (seen >= -np.expm1(-settings.warm_up_s / settings.lta_s))
        # The mean of fewer traces is noisier, by the root of their number, than the LTA remembers.
        thinning = np.sqrt(np.maximum(seen_traces / np.maximum(seen * most, 1e-9), 1))
        return cls(
            scale=(usable / np.maximum(most, 1) / sta_steps).astype(np.float32),
            whole=whole.astype(np.float32),
            trust=(ready * seen / thinning).astype(np.float32),
            sta_steps=sta_steps,
            delay_steps=delay_steps,
            memory=memory,
        )

    def ratios(self, level: NDArray) -> tuple[NDArray, NDArray]:
        """A beam's STA and SNR at the end of each step. Both are 0 where they are not known."""
        sta, snr = np.empty((2, len(level)), dtype=np.float32)
        sta_and_snr(level, self.scale, self.whole, self.trust, self.sta_steps, self.delay_steps, self.memory, sta, snr)
        return sta, snr

    def triggers(self, level: NDArray, threshold: float, step_s: float, settings: StaLta) -> NDArray:
        """Rows of (first step, step of the peak, SNR)."""
        sta, snr = self.ratios(level)
        if not snr.max(initial=0) >= threshold:
            return np.empty((0, 3))
        peak_steps = max(1, round(settings.peak_s / step_s))
        found = np.empty((len(snr) // peak_steps + 1, 3))
        release = settings.release_share * threshold
        return found[: scan(sta, snr, threshold, release, settings.retrigger_ratio, self.sta_steps, peak_steps, found)]


@kernel
def sta_and_snr(
    level: NDArray,
    scale: NDArray,
    whole: NDArray,
    trust: NDArray,
    sta_steps: int,
    delay_steps: int,
    memory: float,
    sta: NDArray,
    snr: NDArray,
) -> None:
    """The STA is summed afresh at each step, so that a huge value leaves no rounding error behind."""
    length = len(level)
    for i in range(length):
        snr[i] = level[i] * scale[i]
        sta[i] = 0
    for lag in range(min(sta_steps, length)):
        later = sta[lag:]
        for i in range(length - lag):
            later[i] += snr[i]
    for i in range(length):
        sta[i] *= whole[i]
        snr[i] = 0
    lta, later = 0.0, snr[delay_steps:]
    for i in range(length - delay_steps):
        lta = memory * lta + np.float64(sta[i])
        later[i] = lta
    share = np.float32(1 - memory)
    for i in range(length):
        snr[i] = sta[i] * trust[i] / (share * snr[i]) if snr[i] > 0 and trust[i] > 0 else np.float32(0)


@kernel
def scan(
    sta: NDArray,
    snr: NDArray,
    threshold: float,
    release: float,
    retrigger_ratio: float,
    sta_steps: int,
    peak_steps: int,
    found: NDArray,
) -> int:
    count, armed, resume = 0, True, 0
    for i in range(len(snr)):
        if snr[i] < threshold or i < resume:
            armed = armed or (snr[i] < release and i >= resume)
            continue
        if not armed:
            before = np.float32(0)
            for j in range(max(i - sta_steps - peak_steps, 0), max(i - sta_steps + 1, 0)):
                before = max(before, sta[j])
            if sta[i] < retrigger_ratio * before:
                continue
        peak = i
        for j in range(i, min(i + peak_steps, len(snr))):
            if snr[j] > snr[peak]:
                peak = j
        found[count, 0], found[count, 1], found[count, 2] = i, peak, snr[peak]
        count, armed, resume = count + 1, False, i + peak_steps
    return count
