"""A wave train by time and period, beside the background that the array has heard from its direction."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from processing.detection.beams import Beam
from processing.detection.long_period.beamforming import Bank, shift_and_sum
from processing.waveforms.useful import shrink

BEFORE_S, AFTER_S = 2700, 700
STEP_S = 4
PERIODS_S = np.geomspace(50, 11, 12)

_WIDE_BAND_HZ = (0.015, 0.1)
_RELATIVE_WIDTH = 0.11  # Of each Gaussian filter. Narrower ones blur the time, and wider ones leak microseisms.
_PADDED = 4096
_EDGE_S = 60
_FEWEST_ROWS = 3
_SHORTEST_BACKGROUND_S = 900
_DIRECTIONS, _LEAST_OWN_SHARE = 9, 0.8


@dataclass(frozen=True, kw_only=True, eq=False)
class TrainPicture:
    """`excess` is a beam's power over its background, as [period, time], and NaN in a gap. Noise has a mean of 1.

    It is `foreign` where a beam in another direction has gained far more, so that the wave only leaks into this one.
    """

    times_s: NDArray
    excess: NDArray
    foreign: NDArray


def picture_train(bank: Bank, beam: Beam, time_s: float, vector_s_per_km: NDArray) -> TrainPicture | None:
    """Around a time, on the elements of `beam` and with any steering. None with too little background."""
    wide = Beam(name="wide", low_hz=_WIDE_BAND_HZ[0], high_hz=_WIDE_BAND_HZ[1], order=2, elements=beam.elements)
    filtered, block = bank.filtered(wide), bank.block
    first = max(block.index_at(STEP_S * (time_s // STEP_S) - BEFORE_S), -block.first_index % STEP_S)
    span = slice(first, max(block.index_at(time_s + AFTER_S), first))
    live = filtered.valid[:, span].sum(axis=0)
    known = shrink(live >= max(_FEWEST_ROWS, live.max(initial=0) / 2), _EDGE_S, _EDGE_S)[::STEP_S]
    if known.sum() * STEP_S < _SHORTEST_BACKGROUND_S:
        return None
    vectors = complex(*vector_s_per_km) * np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)
    sums = np.zeros((_DIRECTIONS, len(live)), np.float32)
    delays_s = -np.column_stack([vectors.real, vectors.imag]) @ filtered.offsets_km.T
    shift_and_sum(np.ascontiguousarray(filtered.samples[:, span]), delays_s, sums)
    # The steep secondary microseisms would splash into every band at an abrupt edge.
    fade = ndimage.gaussian_filter1d(shrink(live >= _FEWEST_ROWS, 30, 30).astype(float), 8, mode="constant")
    power = _narrow_powers(sums * fade / np.maximum(live, 1))[..., : len(known)]
    # The median ignores a train. That of the power of Gaussian noise is ln 2 times its mean.
    background = np.maximum(np.median(power[..., known], axis=-1) / math.log(2), 1e-300)
    gained = power - background[..., None]
    return TrainPicture(
        times_s=block.first_index + first + STEP_S * np.arange(len(known)),
        excess=np.where(known, power[0] / background[0, :, None], np.nan),
        foreign=gained[0] < _LEAST_OWN_SHARE * gained[1:].max(axis=0),
    )


def _narrow_powers(beams: NDArray) -> NDArray:
    """As [beam, period, step]."""
    frequencies_hz = fft.rfftfreq(_PADDED)[: _PADDED // STEP_S]
    filters = np.exp(-0.5 * ((frequencies_hz * PERIODS_S[:, None] - 1) / _RELATIVE_WIDTH) ** 2)
    return np.abs(fft.ifft(fft.rfft(beams, _PADDED)[:, None, : len(frequencies_hz)] * filters)) ** 2
