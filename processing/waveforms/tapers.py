"""Records that fade in.

Many files were tapered before they were saved. Their noise grows from nothing, which a detector takes for a signal.
Masking the taper would hide real signals in it, so its gain is measured and the detector divides it out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.screens import as_screened, mean_roughness

_LONGEST_S = 900.0
_FIRST_SAMPLES = 16
_STEPS_PER_OCTAVE = 2
_OPENING_GROWTH = 2.5  # Over the first two octaves. A linear taper gives 4, and a cosine taper 16.
_MOST_OPENING_GAIN = 0.4
_LEAST_GROWTH_PER_OCTAVE = 1.25
_MOST_GROWTH_PER_OCTAVE = 4.5  # A cosine taper starts at 4. What grows faster is a signal.


@dataclass(frozen=True, kw_only=True, eq=False)
class Taper:
    """The gain at some ages of a record that starts at `start_s`. It rises to 1."""

    start_s: float
    ages_s: NDArray
    gains: NDArray

    @property
    def end_s(self) -> float:
        return self.start_s + float(self.ages_s[-1])

    def gain(self, time_s: NDArray) -> NDArray:
        ages_s = np.maximum(time_s - self.start_s, self.ages_s[0])
        return np.exp(np.interp(np.log(ages_s), np.log(self.ages_s), np.log(self.gains)))


def find_taper(
    samples: NDArray, start_s: float, sampling_rate_hz: float, earlier: NDArray | None = None
) -> Taper | None:
    """The taper that opens an unbroken run, from its noise in intervals that grow by half an octave each.

    The very first samples are passed over: a filter that ran after the taper has left its own start there.
    A run that opens as loud as the `earlier` one was has no taper: what grows in it is a signal.
    """
    first = max(_FIRST_SAMPLES, round(sampling_rate_hz))
    usable = min(len(samples) // 2, round(_LONGEST_S * sampling_rate_hz))
    if usable < 4 * first:
        return None
    opening = as_screened(samples[: 4 * first + 4])
    early = mean_roughness(opening[first // 2 : first + 4])
    if not mean_roughness(opening[2 * first :]) > _OPENING_GROWTH * early:
        return None
    if earlier is not None and early > _MOST_OPENING_GAIN * np.median(_roughness(earlier)):
        return None
    count = int(_STEPS_PER_OCTAVE * np.log2(usable / first))
    edges = np.round(first * 2 ** (np.arange(count + 1) / _STEPS_PER_OCTAVE)).astype(int)
    roughness = _roughness(samples[: edges[-1] + 4])
    # Each interval is an octave long, so they overlap. A signal lifts a few of them, but not all that follow.
    levels = np.array([np.median(roughness[edge // 2 : edge]) for edge in edges])
    levels = np.minimum.accumulate(levels[::-1])[::-1]
    if not levels[0] > 0:
        return None
    ended = np.flatnonzero(levels[_STEPS_PER_OCTAVE:] < _LEAST_GROWTH_PER_OCTAVE * levels[:-_STEPS_PER_OCTAVE])
    last = ended[0] + _STEPS_PER_OCTAVE if len(ended) else count
    growth = np.minimum(np.diff(np.log(levels[: last + 1])), np.log(_MOST_GROWTH_PER_OCTAVE) / _STEPS_PER_OCTAVE)
    log_gains = np.concatenate([[0.0], np.cumsum(growth)])
    ages_s = 0.75 * edges[: last + 1] / sampling_rate_hz
    return Taper(start_s=start_s, ages_s=ages_s, gains=np.exp(log_gains - log_gains[-1]))


def _roughness(samples: NDArray) -> NDArray:
    """The fourth difference leaves out the microseism, whose swings are slower than the first intervals."""
    return np.abs(np.diff(samples.astype(np.float64), 4))
