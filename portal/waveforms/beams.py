"""A station's filtered and steered beam over any span, masked as the detector's beams are."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from portal.stations.models import Station
from portal.waveforms.pieces import Source
from processing.waveforms.recipes import Recipe, beam_of, unit_of
from processing.waveforms.useful import true_runs


@dataclass(frozen=True, kw_only=True, eq=False)
class FormedBeam:
    """Times are those at the reference element. `samples` are float32, and 0 where they are not `valid`.

    `unit` is "nm/s" or "counts". `band_hz` is narrower than was asked for if the sampling rate is too low for that.
    """

    start_s: float
    sampling_rate_hz: float
    samples: NDArray
    valid: NDArray
    unit: str
    band_hz: tuple[float, float]

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / self.sampling_rate_hz

    def runs(self) -> Iterator[tuple[float, NDArray]]:
        """The start and the samples of each unbroken stretch."""
        for first, stop in true_runs(self.valid).tolist():
            yield self.start_s + first / self.sampling_rate_hz, self.samples[first:stop]


def form_beam(station: Station, recipe: Recipe, start_s: float, end_s: float, notes: list[str]) -> list[FormedBeam]:
    """The beam from `start_s` up to, but not including, `end_s`, or nothing without data. Warnings go to `notes`.

    It comes in several parts only around a long gap, or where the sampling rate or the unit changes. Raises
    ParameterError for a span over `LONGEST_SPAN_S`, an unknown element, or a band that the data cannot carry.
    """
    source = Source(station, start_s, end_s, [])
    source.check_elements(recipe.elements)
    source.keep_components([recipe.component])
    groups: list[list[FormedBeam]] = []
    for from_s, to_s in source.pieces(start_s, end_s) if source.channels else ():
        if piece := _piece(source, recipe, from_s, to_s):
            if groups and _follows(groups[-1][-1], piece):
                groups[-1].append(piece)
            else:
                groups.append([piece])
    notes += dict.fromkeys(source.notes)
    return [_joined(group) for group in groups]


def _piece(source: Source, recipe: Recipe, start_s: float, end_s: float) -> FormedBeam | None:
    span_s = source.needed_span(recipe, start_s, end_s)
    if (block := source.block(source.traces(*span_s), *span_s)) is None:
        return None
    aligned, fitted = recipe.rows(block, start_s, end_s), recipe.fitted(block.sampling_rate_hz)
    source.note_band(recipe, block.sampling_rate_hz)
    samples = beam_of(block, aligned)
    if not (valid := np.isfinite(samples)).any():
        return None
    return FormedBeam(
        start_s=round(aligned.start_s, 6),
        sampling_rate_hz=block.sampling_rate_hz,
        samples=np.where(valid, samples, 0).astype(np.float32),
        valid=valid,
        unit=unit_of(block),
        band_hz=(fitted.low_hz, fitted.high_hz),
    )


def _follows(one: FormedBeam, later: FormedBeam) -> bool:
    alike = (one.sampling_rate_hz, one.unit) == (later.sampling_rate_hz, later.unit)
    return alike and abs(later.start_s - one.end_s) * one.sampling_rate_hz < 0.5


def _joined(pieces: list[FormedBeam]) -> FormedBeam:
    samples, valid = np.concatenate([one.samples for one in pieces]), np.concatenate([one.valid for one in pieces])
    return replace(pieces[0], samples=samples, valid=valid)
