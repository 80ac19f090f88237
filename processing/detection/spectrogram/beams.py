"""Beams of the contrast D, and their noise."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from processing.detection.coverage import hexagonal_lattice
from processing.detection.spectrogram.kernels import sum_shifted
from processing.detection.spectrogram.rules import NOISE_MINUTES
from processing.detection.spectrogram.spectra import Analysis, contrast, first_sample, log_amplitudes
from processing.waveforms.block import Block

# Lg and distant P are strongest in the first band, and near P and Sn in the others.
_BAND_EDGES_HZ = ((0.0, 5.0), (4.0, 9.0), (8.0, math.inf), (0.0, math.inf))
_FEWEST_FREQUENCIES = 3
_WORST_MISS_WINDOWS = 0.15  # The rms error in the delays that a wave may have on its nearest beam.
_NOISE_BEAMS = 12
_FEWEST_NOISE_MINUTES = 4
_STEPS_AT_ONCE = 256


@dataclass(frozen=True, kw_only=True)
class Band:
    """The frequencies that D is averaged over. `deviation` is that of one site's mean in steady Gaussian noise."""

    chosen: slice
    low_hz: float
    high_hz: float
    deviation: float

    @property
    def name(self) -> str:
        return f"D{self.low_hz:.3g}-{self.high_hz:.3g}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Contrasts:
    """The mean D of each band as [band, site, step]. It is 0 where a site is not `live`, which is 1 or 0."""

    start_s: float
    step_s: float
    window_s: float
    bands: list[Band]
    rows: NDArray
    offsets_km: NDArray
    values: NDArray
    live: NDArray

    @property
    def length(self) -> int:
        return self.live.shape[1]

    def time_s(self, step: float) -> float:
        return self.start_s + step * self.step_s

    def delays(self, vectors_s_per_km: NDArray) -> NDArray:
        """In steps, as [vector, site]."""
        return -(vectors_s_per_km @ self.offsets_km.T) / self.step_s


def bands_of(analysis: Analysis) -> list[Band]:
    frequencies_hz, bands = analysis.frequencies_hz, {}
    for low_hz, high_hz in _BAND_EDGES_HZ:
        start, stop = frequencies_hz.searchsorted([low_hz - 0.1, high_hz + 0.1]).tolist()
        if stop - start >= min(_FEWEST_FREQUENCIES, len(frequencies_hz)):
            bands[start, stop] = Band(
                chosen=slice(start, stop),
                low_hz=round(float(frequencies_hz[start]), 2),
                high_hz=round(float(frequencies_hz[stop - 1]), 2),
                deviation=analysis.noise_deviation(slice(start, stop)),
            )
    return list(bands.values())


def site_contrasts(block: Block, rows: NDArray, analysis: Analysis) -> Contrasts:
    bands, first = bands_of(analysis), first_sample(block, analysis)
    count = max((block.length - first - 2 * analysis.length) // analysis.step + 1, 0)
    values, live = np.zeros((len(bands), len(rows), count), np.float32), np.zeros((len(rows), count), np.float32)
    means = np.zeros((len(bands), len(analysis.frequencies_hz)), np.float32)
    for weights, band in zip(means, bands, strict=True):
        weights[band.chosen] = 1 / len(weights[band.chosen])
    for site, row in enumerate(rows if count else []):
        own = contrast(log_amplitudes(block, row, analysis, means), analysis)
        live[site] = known = np.isfinite(own).all(axis=0)
        np.copyto(values[:, site], own, where=known)
    return Contrasts(
        start_s=(block.first_index + first + analysis.length) / block.sampling_rate_hz,
        step_s=analysis.step_s,
        window_s=analysis.window_steps * analysis.step_s,
        bands=bands,
        rows=rows,
        offsets_km=block.offsets_km[rows],
        values=values,
        live=live,
    )


def deployment(offsets_km: NDArray, window_s: float, slowest_s_per_km: float) -> NDArray:
    """Slowness vectors on a hexagonal lattice that is finest along the array's longest axis."""
    variances_km2, axes = np.linalg.eigh(np.cov(offsets_km.T, bias=True))
    radii = np.minimum(_WORST_MISS_WINDOWS * window_s / np.sqrt(variances_km2), slowest_s_per_km / 4)
    reach = math.ceil(slowest_s_per_km / radii.min()) + 1
    vectors = hexagonal_lattice(reach) @ (axes * radii @ axes.T)
    return vectors[np.linalg.norm(vectors, axis=1) <= slowest_s_per_km]


def shifted_sums(values: NDArray, shifts: NDArray, start: int, stop: int) -> NDArray:
    """For each row of whole shifts, the sum over the rows of values at start + shift, as [beam, step]."""
    sums = np.empty((len(shifts), max(stop - start, 0)), np.float32)
    sum_shifted(values, shifts, start, sums)
    return sums


def beam_scores(contrasts: Contrasts, shifts: NDArray, start: int, stop: int) -> NDArray:
    """[band, beam, step]: the beam in standard deviations of steady noise, however many sites are live."""
    reach = int(np.abs(shifts).max())
    nearby = contrasts.live[:, max(start - reach, 0) : stop + reach]
    steady = start >= reach and stop + reach <= contrasts.length and (nearby == nearby[:, :1]).all()
    counts = nearby[:, 0].sum() if steady else shifted_sums(contrasts.live, shifts, start, stop)
    scale = 1 / np.sqrt(np.maximum(counts, np.float32(1)))
    scores = np.empty((len(contrasts.bands), len(shifts), stop - start), np.float32)
    for sums, values, band in zip(scores, contrasts.values, contrasts.bands, strict=True):
        sum_shifted(values, shifts, start, sums)
        sums *= scale / np.float32(band.deviation)
    return scores


def highest_scores(contrasts: Contrasts, shifts: NDArray, start: int, stop: int) -> NDArray:
    """[band, step]: the highest of the beams."""
    edges = [*range(start, stop, _STEPS_AT_ONCE), stop]
    parts = [beam_scores(contrasts, shifts, *span).max(axis=1) for span in pairwise(edges)]
    return np.concatenate(parts, axis=1)


def noise_factors(contrasts: Contrasts, shifts: NDArray) -> NDArray:
    """[band, step]: how many times wider than steady noise the beams scattered in the UTC minutes just before.

    It is that of the second quietest minute, so that a swarm does not deafen the array, and never below 1.
    """
    scores = beam_scores(contrasts, shifts[:: max(len(shifts) // _NOISE_BEAMS, 1)], 0, contrasts.length)
    minutes = np.floor((contrasts.start_s + contrasts.step_s * (np.arange(contrasts.length) + 0.5)) / 60)
    edges = [0, *(np.flatnonzero(np.diff(minutes)) + 1).tolist(), contrasts.length]
    heard, factors = contrasts.live.any(axis=0), np.ones((len(scores), contrasts.length), np.float32)
    spreads: list[NDArray | None] = []
    for start, stop in pairwise(edges):
        if len(recent := [one for one in spreads[-NOISE_MINUTES:] if one is not None]) >= _FEWEST_NOISE_MINUTES:
            factors[:, start:stop] = np.maximum(np.sort(recent, axis=0)[1], 1)[:, None]
        known = scores[:, :, start + np.flatnonzero(np.asarray(heard)[start:stop])]
        spreads.append(_deviations(known.reshape(len(scores), -1)) if known.shape[2] * contrasts.step_s >= 30 else None)
    return factors


def _deviations(rows: NDArray) -> NDArray:
    """From the quartiles, which a short signal hardly moves."""
    low, high = np.percentile(rows, [25, 75], axis=1)
    return (high - low) / 1.349
