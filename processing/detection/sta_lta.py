"""The ratio of a beam's short-term and long-term average size, and the triggers on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from processing.kernels import kernel
from processing.waveforms.beam_kernels import BUNDLE
from processing.waveforms.filters import run_filter
from processing.waveforms.lanes import (
    aligned_empty,
    any_reaches,
    larger,
    load,
    prefetch,
    spread,
    store,
    where_above,
)

CREST_STEPS = 16

_YOUTH_MARGIN = 1.5
_STEPS_AHEAD = 128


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


class Ratios(NamedTuple):
    """Of a bundle, as [step, lane]. The SNR is 0 where it is not known. `crests` are its highest per CREST_STEPS."""

    sta: NDArray
    snr: NDArray
    crests: NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Averaging:
    """What the beams on one set of traces share, step by step.

    `scale` turns a level into the mean over the live traces, and is 0 in a gap. `whole` is true where the STA has no
    gap. `trust` corrects the LTA for the time that it has seen, and is 0 while that is too short.
    """

    scale: NDArray
    whole: NDArray
    trust: NDArray
    sta_steps: int
    delay_steps: int
    memory: float

    @classmethod
    def of(
        cls, live: NDArray, reach_steps: int, fewest: float, step_s: float, low_hz: float, settings: StaLta
    ) -> "Averaging":
        """`live` counts the live traces at each step, and no trace is shifted by more than `reach_steps`."""
        return cls._of(live.astype(np.int32).tobytes(), reach_steps, fewest, step_s, low_hz, settings)

    @classmethod
    @lru_cache(maxsize=32)  # While an array is sound, one window is like the next.
    def _of(
        cls, counts: bytes, reach_steps: int, fewest: float, step_s: float, low_hz: float, settings: StaLta
    ) -> "Averaging":
        live = np.frombuffer(counts, np.int32)
        sta_steps, delay_steps = (max(1, round(span_s / step_s)) for span_s in (settings.sta_s, settings.delay_s))
        memory = float(np.exp(-step_s / settings.lta_s))
        most = ndimage.maximum_filter1d(live, 2 * reach_steps + 1, mode="constant")
        least = ndimage.minimum_filter1d(live, 2 * reach_steps + 1, mode="constant")
        usable = (least >= fewest) & (2 * least >= most)
        whole = np.convolve(usable, np.ones(sta_steps))[: len(live)] == sta_steps
        delayed = np.pad([whole, whole * most], ((0, 0), (delay_steps, 0)))[:, : len(live)]
        seen, seen_traces = run_filter(np.array([[1 - memory, 0, 0, 1, -memory, 0]]), delayed.astype(float))
        ready = whole & (seen >= -np.expm1(-settings.warm_up_s / settings.lta_s))
        # The mean of fewer traces is noisier, by the root of their number, than the LTA remembers.
        thinning = np.sqrt(np.maximum(seen_traces / np.maximum(seen * most, 1e-9), 1))
        # A young LTA rests on few swings of the noise, whose power lies near the lower corner. Among hundreds of
        # beams some would have it far too low, so it is raised by its scatter beyond that of a full LTA.
        scatter = (np.sqrt(2 / np.maximum(seen, 1e-3) - 1) - 1) / np.sqrt(settings.lta_s * low_hz)
        return cls(
            scale=(usable / np.maximum(most, 1) / sta_steps).astype(np.float32),
            whole=whole,
            trust=(ready * seen / (thinning * (1 + _YOUTH_MARGIN * scatter))).astype(np.float32),
            sta_steps=sta_steps,
            delay_steps=delay_steps,
            memory=memory,
        )

    def of_bundle(self, levels: NDArray) -> Ratios:
        """From the levels of a bundle of beams, as [step, lane]."""
        sta, snr = aligned_empty(2, len(levels), BUNDLE)
        ratios = Ratios(sta, snr, aligned_empty(math.ceil(len(levels) / CREST_STEPS), BUNDLE))
        sta_and_snr(levels, self.scale, self.whole, self.trust, self.sta_steps, self.delay_steps, self.memory, *ratios)
        return ratios

    def ratios(self, levels: NDArray) -> tuple[NDArray, NDArray]:
        """The STA and the SNR of any number of beams, as [step, beam]."""
        beams = levels.shape[1]
        padded = np.pad(levels.astype(np.float32), ((0, 0), (0, -beams % BUNDLE)))
        parts = [self.of_bundle(padded[:, first : first + BUNDLE].copy())[:2] for first in range(0, beams, BUNDLE)]
        sta, snr = np.concatenate(parts, axis=2)[..., :beams]
        return sta, snr


def scan_beams(ratios: Ratios, thresholds: Sequence[float], step_s: float, settings: StaLta) -> NDArray:
    """Rows of (lane, first step, step of the peak, SNR), one for each trigger on the first lanes of a bundle."""
    sta_steps, peak_steps = (max(1, round(span_s / step_s)) for span_s in (settings.sta_s, settings.peak_s))
    found = np.empty((len(thresholds) * (len(ratios.snr) // peak_steps + 1), 4))
    shares = float(settings.release_share), float(settings.retrigger_ratio)
    limits = np.array([*thresholds, *[np.inf] * (BUNDLE - len(thresholds))], np.float32)
    return found[: scan(*ratios, limits, len(thresholds), *shares, sta_steps, peak_steps, found)].copy()


@kernel
def sta_and_snr(
    levels: NDArray,
    scale: NDArray,
    whole: NDArray,
    trust: NDArray,
    sta_steps: int,
    delay_steps: int,
    memory: float,
    sta: NDArray,
    snr: NDArray,
    crests: NDArray,
) -> None:
    """The STA is summed afresh at each step, so that a huge value leaves no rounding error behind."""
    narrow, gain = np.float32(0), np.float32(1 / (1 - np.float32(memory)))
    kept, floor = spread(np.float32(memory), BUNDLE), spread(np.float32(1e-30), BUNDLE)
    trickle = spread(np.float32(1e-36), BUNDLE)  # An LTA that fades in a gap must not reach subnormals: they are slow.
    total = trickle
    crest = second = third = fourth = fifth = floor
    for i in range(len(levels)):
        prefetch(levels, (i + _STEPS_AHEAD) * BUNDLE)
        mean, first = spread(narrow, BUNDLE), spread(scale[i], BUNDLE) * load(levels, i * BUNDLE, BUNDLE)
        if whole[i] and sta_steps == 5:  # The usual STA stays in registers.
            mean = (fifth + fourth) + (third + second) + first
        elif whole[i]:
            for j in range(i - sta_steps + 1, i + 1):
                mean = mean + spread(scale[np.uint64(j)], BUNDLE) * load(levels, j * BUNDLE, BUNDLE)
        second, third, fourth, fifth = first, second, third, fourth
        store(sta, i * BUNDLE, mean)
        if i >= delay_steps:
            total = kept * total + (load(sta, (i - delay_steps) * BUNDLE, BUNDLE) + trickle)
        ratio = where_above(total, floor, spread(gain * trust[i], BUNDLE) * mean / total)
        store(snr, i * BUNDLE, ratio)
        crest = larger(crest, ratio) if i % CREST_STEPS else ratio
        if i % CREST_STEPS == CREST_STEPS - 1 or i == len(levels) - 1:
            store(crests, i // CREST_STEPS * BUNDLE, crest)


@kernel
def scan(
    sta: NDArray,
    snr: NDArray,
    crests: NDArray,
    thresholds: NDArray,
    beams: int,
    release_share: float,
    retrigger_ratio: float,
    sta_steps: int,
    peak_steps: int,
    found: NDArray,
) -> int:
    steps, limits = len(snr), load(thresholds, 0, BUNDLE)
    count, resume = 0, np.zeros(beams, np.int64)
    unreleased = np.full(beams, -1)  # Up to this step a beam is known not to have been released. -1 if it is armed.
    i = -1
    while i + 1 < steps:
        i += 1
        if not any_reaches(load(crests, i // CREST_STEPS * BUNDLE, BUNDLE), limits):
            i += CREST_STEPS - 1
            continue
        if not any_reaches(load(snr, i * BUNDLE, BUNDLE), limits):
            continue
        for beam in range(beams):
            if snr[i, beam] < thresholds[beam] or i < resume[beam]:
                continue
            while 0 <= unreleased[beam] < i:
                released = snr[unreleased[beam], beam] < release_share * thresholds[beam]
                unreleased[beam] = -1 if released else unreleased[beam] + 1
            if unreleased[beam] >= 0:
                before = np.float32(0)
                for j in range(max(i - sta_steps - peak_steps, 0), max(i - sta_steps + 1, 0)):
                    before = max(before, sta[j, beam])
                if sta[i, beam] < retrigger_ratio * before:
                    continue
            peak = i
            for j in range(i, min(i + peak_steps, steps)):
                if snr[j, beam] > snr[peak, beam]:
                    peak = j
            found[count, 0], found[count, 1], found[count, 2], found[count, 3] = beam, i, peak, snr[peak, beam]
            resume[beam] = unreleased[beam] = i + peak_steps
            count += 1
    return count
