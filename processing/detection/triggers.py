"""Running a beam table over a block, and reducing its triggers to one per arrival."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.detection.beams import Beam
from processing.detection.reduction import group_triggers
from processing.detection.sta_lta import Averaging, Ratios, StaLta, scan_beams
from processing.waveforms.assembly import odd_row_note
from processing.waveforms.beam_kernels import BUNDLE
from processing.waveforms.beamforming import FilterBank, FilteredBand, Steps
from processing.waveforms.block import Block
from processing.waveforms.filters import band_filter, fit_band
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.outliers import CELL_S, find_outliers
from processing.waveforms.quality import QualityLimits
from processing.waveforms.steering import component_rows, rotation_weights, steering_delays_s
from processing.waveforms.useful import true_runs

_BEAMS_AT_ONCE = 256


class Trigger(NamedTuple):
    """The times are the ends of the STA windows that first passed the threshold, and that gave the highest SNR.

    `spread_s` is the beam's longest delay: how early or late it may react to a wave that it is not steered at.
    """

    time_s: float
    peak_s: float
    snr: float
    beam: Beam
    spread_s: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Triggers:
    """A strong wave triggers a thousand beams, so triggers are kept as rows, with the beam as its place in `beams`."""

    rows: NDArray
    beams: Sequence[Beam]

    @classmethod
    def of(cls, triggers: Sequence[Trigger]) -> "Triggers":
        rows = [(*one[:3], number, one.spread_s) for number, one in enumerate(triggers)]
        return cls(rows=np.array(rows, float).reshape(-1, len(Trigger._fields)), beams=[one.beam for one in triggers])

    def __iter__(self) -> Iterator[Trigger]:
        for time_s, peak_s, snr, number, spread_s in self.rows.tolist():
            yield Trigger(time_s, peak_s, snr, self.beams[int(number)], spread_s)


@dataclass(frozen=True, kw_only=True, eq=False)
class BeamRatios:
    """A bundle's STA and SNR at the end of each step. The beams take the first lanes."""

    beams: list[Beam]
    ratios: Ratios
    steps: Steps
    spreads_s: NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class _Family:
    """Beams that differ only in name, steering and threshold."""

    beams: list[Beam]
    rows: NDArray
    delays_s: NDArray


def fit_beams(beams: Sequence[Beam], sampling_rate_hz: float, notes: list[str]) -> list[Beam]:
    """The beams that data at this rate can carry. A band that reaches too high is narrowed or left out."""
    fitted: list[Beam] = []
    for (low_hz, high_hz), run in groupby(beams, attrgetter("low_hz", "high_hz")):
        band_hz = fit_band(low_hz, high_hz, sampling_rate_hz)
        if band_hz == (low_hz, high_hz):
            fitted += run
            continue
        fate = f"narrowed to end at {band_hz[1]:g} Hz" if band_hz else "left out"
        note = f"Beams of {low_hz:g} to {high_hz:g} Hz are {fate} on data sampled at {sampling_rate_hz:g} Hz."
        if note not in notes:
            notes.append(note)
        if band_hz:
            fitted += [replace(beam, high_hz=band_hz[1]) for beam in run]
    return fitted


def beam_ratios(
    block: Block,
    beams: Sequence[Beam],
    settings: StaLta,
    limits: QualityLimits | None = None,
    notes: list[str] | None = None,
) -> Iterator[BeamRatios]:
    """Form every beam that has traces in the block. Warnings are added to `notes`."""
    every = _families(block, beams)
    for horizontal in (False, True):
        families = [family for family in every if family.beams[0].kind.horizontal == horizontal]
        if not families or Steps.of(block).count < 2:
            continue
        rows = np.unique(np.concatenate([family.rows for family in families]))
        by_band = defaultdict(list)
        for family in families:
            beam = family.beams[0]
            by_band[band_filter(beam.low_hz, beam.high_hz, beam.order, block.sampling_rate_hz)].append(family)
        bank = FilterBank(block, rows, list(by_band), max(np.abs(family.delays_s).max() for family in families))
        for band, members in by_band.items():
            filtered = bank.filter(band)
            faulty = _leave_out_outliers(block, rows, filtered, band.high_hz, limits or QualityLimits())
            if notes is not None:
                notes += [odd_row_note(block.rows[row]) for row in faulty]
            for family in members:
                yield from _family_ratios(family, np.searchsorted(rows, family.rows), filtered, settings)


def _leave_out_outliers(
    block: Block, rows: NDArray, filtered: FilteredBand, high_hz: float, limits: QualityLimits
) -> list[int]:
    """Return the rows that the user should be told of."""
    steps = filtered.steps
    cell_steps = max(round(CELL_S / steps.length_s), 1)
    first = -round(steps.start_s / steps.length_s) % cell_steps
    if steps.count < first + cell_steps:
        return []
    levels = filtered.sizes(cell_steps, first)
    levels[[block.rows[row].nyquist_hz <= high_hz for row in rows]] = np.nan
    if (found := find_outliers(block, rows, levels, limits)) is None:
        return []
    for column in np.flatnonzero(found.odd.any(axis=1)).tolist():
        for start, stop in (first + cell_steps * true_runs(found.odd[column])).tolist():
            filtered.leave_out(column, start, stop)
    return found.faulty_rows


def _families(block: Block, beams: Sequence[Beam]) -> list[_Family]:
    grouped: dict[tuple, list[Beam]] = defaultdict(list)
    for key, run in groupby(beams, attrgetter("kind", "low_hz", "high_hz", "order", "elements")):
        grouped[key] += run
    families = []
    for (kind, _, high_hz, _, elements), members in grouped.items():
        if len(rows := component_rows(block, kind.component, elements, high_hz)):
            steerings = np.array([(beam.backazimuth_deg, 1 / (beam.velocity_km_s or math.inf)) for beam in members])
            vectors = slowness_vector(*steerings.T).T
            delays_s = steering_delays_s(block.offsets_km[rows], block.corrections, rows, vectors)
            families.append(_Family(beams=members, rows=rows, delays_s=delays_s))
    return families


def _family_ratios(family: _Family, columns: NDArray, filtered: FilteredBand, settings: StaLta) -> Iterator[BeamRatios]:
    kind, steps = family.beams[0].kind, filtered.steps
    spreads_s = np.abs(family.delays_s).max(axis=1)
    live = filtered.live_counts(columns)
    # An incoherent beam has a low threshold because it averages many traces, so it needs half of them.
    fewest = 1 if kind.coherent else len(columns) / 2
    reach_steps = math.ceil(spreads_s.max() / steps.length_s)
    averaging = Averaging.of(live, reach_steps, fewest, steps.length_s, family.beams[0].low_hz, settings)
    for first in range(0, len(family.beams), _BEAMS_AT_ONCE):
        batch = slice(first, first + _BEAMS_AT_ONCE)
        beams, delays_s = family.beams[batch], family.delays_s[batch]
        if not kind.coherent:
            levels = filtered.incoherent_levels(columns, delays_s)
        elif kind.horizontal:
            weights = np.array([rotation_weights(kind.component, beam.backazimuth_deg) for beam in beams])
            levels = filtered.coherent_levels(columns, delays_s, np.repeat(weights, len(columns) // 2, axis=1))
        else:
            levels = filtered.coherent_levels(columns, delays_s, np.ones(delays_s.shape))
        for start, bundle in zip(range(first, batch.stop, BUNDLE), levels, strict=False):
            ratios, lanes = averaging.of_bundle(bundle), slice(start, start + BUNDLE)
            yield BeamRatios(beams=family.beams[lanes], ratios=ratios, steps=steps, spreads_s=spreads_s[lanes])
            del ratios  # So that the next ones can have their memory, which is in the cache.


def find_triggers(
    block: Block,
    beams: Sequence[Beam],
    settings: StaLta,
    limits: QualityLimits | None = None,
    notes: list[str] | None = None,
) -> Triggers:
    """The triggers of every beam. The beams must fit the block's sampling rate."""
    found, formed, spreads_s = [np.empty((0, 4))], list[Beam](), [np.empty(0)]
    steps = Steps.of(block)
    for batch in beam_ratios(block, beams, settings, limits, notes):
        found.append(scan_beams(batch.ratios, [one.threshold for one in batch.beams], steps.length_s, settings))
        found[-1][:, 0] += len(formed)
        formed += batch.beams
        spreads_s.append(batch.spreads_s)
        del batch  # So that the next one can have its memory.
    numbers, firsts, peaks, snr = np.concatenate(found).T
    columns = steps.end_s(firsts), steps.end_s(peaks), snr, numbers, np.concatenate(spreads_s)[numbers.astype(int)]
    return Triggers(rows=np.column_stack(columns), beams=formed)


def reduce_triggers(triggers: Triggers, settings: StaLta) -> list[Trigger]:
    """Of the triggers that come together, keep the one with the highest SNR. The result is in time order."""
    times_s, _, snr, numbers, spreads_s = triggers.rows.T
    reach_s = settings.merge_s + spreads_s + 1e-3
    groups = group_triggers(times_s, snr, lambda row: triggers.beams[int(numbers[row])].name, reach_s, spreads_s)
    return list(replace(triggers, rows=triggers.rows[[group.strongest for group in groups]]))
