"""What the spectrogram detector saw around one detection: Gibbons and Ringdal (2005), figures 6.2.1 and 6.2.2."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.detection.parameters import DetectorParameters
from processing.detection.result import Detection
from processing.detection.spectrogram.beams import Contrasts, site_contrasts
from processing.detection.spectrogram.detector import detect_by_spectrogram, usable_rows
from processing.detection.spectrogram.fronts import curves_around
from processing.detection.spectrogram.spectra import Analysis, analysis_for, contrast, log_amplitudes
from processing.waveforms.block import Block

_SAME_ONSET_S = 0.3
_PLANE_POINTS = 60


@dataclass(frozen=True, kw_only=True, eq=False)
class Pictures:
    """Means over the sites, each delayed as the wave reached it. They are NaN where no site is live.

    `log_amplitudes` and `contrast` are log10 A and D as [frequency, step], and `beam` is D in the detecting band.
    D stands between its two windows, from `start_s` on, and A in the middle of its own, from `window_s` / 2 earlier.
    `plane` is the strength of the beam as [north, east], at `slownesses_s_per_km`. `distance_km` is that of the
    front's centre. `reproduced` tells whether the detector still makes the detection; if not, the front is plane.
    """

    start_s: float
    step_s: float
    window_s: float
    frequencies_hz: NDArray
    log_amplitudes: NDArray
    contrast: NDArray
    beam: NDArray
    slownesses_s_per_km: NDArray
    plane: NDArray
    sites: int
    distance_km: float
    reproduced: bool


def pictures_of(block: Block, stored: Detection, parameters: DetectorParameters) -> Pictures | None:
    """None if the block has nothing that spectrogram beams can use at the detection's time."""
    rules, rows = parameters.spectrogram, usable_rows(block, parameters.spectrogram)
    if (analysis := analysis_for(rules, block.sampling_rate_hz)) is None or not len(rows):
        return None
    if not (contrasts := site_contrasts(block, rows, analysis)).length:
        return None
    found = detect_by_spectrogram(block, parameters)
    front = next((peak.front for one, peak in found if abs(one.time_s - stored.time_s) < _SAME_ONSET_S), None)
    vector = stored.vector_s_per_km
    delays = front.delays_s(contrasts.offsets_km) / contrasts.step_s if front else contrasts.delays(vector)
    shifts, names = np.rint(delays).astype(np.int64), [band.name for band in contrasts.bands]
    band = names.index(stored.beam) if stored.beam in names else len(names) - 1
    step = round(((front.peak_s if front else stored.time_s) - contrasts.start_s) / contrasts.step_s)
    curves = curves_around(contrasts, band, step, shifts, math.sqrt(2) * rules.slowest_s_per_km)
    if not len(curves.sites):
        return None
    logs, differences = _beams(block, contrasts, analysis, shifts)
    slownesses = np.linspace(-rules.slowest_s_per_km, rules.slowest_s_per_km, 2 * _PLANE_POINTS + 1)
    vectors = np.stack(np.meshgrid(slownesses, slownesses), axis=-1)
    return Pictures(
        start_s=contrasts.start_s,
        step_s=contrasts.step_s,
        window_s=contrasts.window_s,
        frequencies_hz=analysis.frequencies_hz,
        log_amplitudes=logs,
        contrast=differences,
        beam=differences[contrasts.bands[band].chosen].mean(axis=0),
        slownesses_s_per_km=slownesses,
        plane=np.array([curves.strengths(-row @ curves.offsets_km.T) for row in vectors]),
        sites=len(curves.sites),
        distance_km=front.distance_km if front else math.inf,
        reproduced=front is not None,
    )


def _beams(block: Block, contrasts: Contrasts, analysis: Analysis, shifts: NDArray) -> tuple[NDArray, NDArray]:
    logs = np.array([log_amplitudes(block, row, analysis) for row in contrasts.rows])
    return _aligned_mean(logs, shifts), _aligned_mean(contrast(logs, analysis), shifts)


def _aligned_mean(values: NDArray, shifts: NDArray) -> NDArray:
    """Over the first of [site, frequency, step]."""
    reach, length = int(np.abs(shifts).max()), values.shape[2]
    padded = np.pad(values, ((0, 0), (0, 0), (reach, reach)), constant_values=np.nan)
    aligned = np.array([one[:, reach + shift :][:, :length] for one, shift in zip(padded, shifts, strict=True)])
    counts = np.isfinite(aligned).sum(axis=0)
    return np.nansum(aligned, axis=0) / np.where(counts > 0, counts, np.nan)
