"""The levels of a station's beams, steered at the targets of threshold monitoring."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from processing.source.thresholds import STEP_S, TargetBeam, centre_hz
from processing.waveforms.assembly import assemble_block
from processing.waveforms.beamforming import FilterBank, FilteredBand, unbundled
from processing.waveforms.block import Block
from processing.waveforms.filters import band_filter, fit_band
from processing.waveforms.geometry import plane_wave_delays_s, slowness_vector
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.trace import Trace
from processing.waveforms.useful import true_runs

# The masks compare whole UTC minutes, so whole minutes are read around the cells.
MARGIN_S = 90.0

_STA_S = 1.0
_ORDER = 6  # In a storm, microseisms leak through a gentler filter and raise the limit by half a magnitude.
_HIGHEST_HZ = 10.0  # Faster data are thinned out.
_STEADY_SHARE = 0.75


def target_levels(
    traces: Sequence[Trace], metadata: StationMetadata, beams: Sequence[TargetBeam], cells: range
) -> NDArray:
    """As [beam, cell]: the logarithm of the largest STA, in nm. Cell i begins at i * STEP_S.

    Only calibrated verticals take part, and none while it clips or fades in. A cell with a gap is NaN.
    """
    levels = np.full((len(beams), len(cells)), np.nan)
    span_s = cells.start * STEP_S - MARGIN_S, cells.stop * STEP_S + MARGIN_S
    verticals = [trace for trace in traces if trace.channel[-1:].upper() not in ("N", "E")]
    block = assemble_block(verticals, metadata, *span_s, highest_hz=_HIGHEST_HZ) if beams and cells else None
    if block is None or not block.calibrated:
        return levels
    for band_hz in sorted({beam.band_hz for beam in beams}):
        rows = block.select("Z", (), band_hz[1])
        if not len(rows) or fit_band(*band_hz, block.sampling_rate_hz) != band_hz:
            continue
        wanted = band_filter(*band_hz, _ORDER, block.sampling_rate_hz)
        reach_s = np.linalg.norm(block.offsets_km[rows], axis=1).max() * max(one.slowness_s_per_km for one in beams)
        band = FilterBank(block, rows, [wanted], reach_s).filter(wanted)
        _to_nanometres(band, block, rows, centre_hz(band_hz))
        for coherent in (True, False):
            chosen = [n for n, beam in enumerate(beams) if (beam.band_hz, beam.coherent) == (band_hz, coherent)]
            if chosen and band.steps.count:
                vectors = [slowness_vector(beams[n].backazimuth_deg, beams[n].slowness_s_per_km) for n in chosen]
                delays_s = np.array([plane_wave_delays_s(block.offsets_km[rows], vector) for vector in vectors])
                levels[chosen] = _highest_sta(band, delays_s, coherent, cells)
    return levels


def _to_nanometres(band: FilteredBand, block: Block, rows: NDArray, frequency_hz: float) -> None:
    """Scale each trace in place, and take it out wherever its size cannot be trusted."""
    steps = band.steps
    times_s = steps.start_s + np.arange(steps.count) * steps.length_s
    fading_s = _shared_tapers_s(block, rows)
    for column, number in enumerate(rows):
        row = block.rows[number]
        edges_s = sorted({-math.inf, math.inf, *(t for one in row.calibrations for t in (one.start_s, one.end_s))})
        for start, stop in itertools.pairwise(np.searchsorted(times_s, edges_s)):
            if start < stop and (units := row.units_per_nm(times_s[start], frequency_hz)):
                band.scale(column, start, stop, 1 / units)
            else:
                band.alive[column, start:stop] = False
        clipped_s = block.start_s + true_runs(block.clipped[number]) / block.sampling_rate_hz
        for span_s in [*clipped_s, *fading_s, *((taper.start_s, taper.end_s) for taper in row.tapers)]:
            band.alive[column, slice(*np.searchsorted(times_s, span_s))] = False
        for start, stop in true_runs(~band.alive[column]):
            band.scale(column, start, stop, 0.0)


def _shared_tapers_s(block: Block, rows: NDArray) -> list[tuple[float, float]]:
    """Where most rows fade in, all do, and for as long as the slowest: noise can hide a taper or cut it short."""
    spans_s = np.array([(taper.start_s, taper.end_s) for row in rows for taper in block.rows[row].tapers])
    if not len(spans_s):
        return []
    edges_s = np.unique(spans_s)
    counts = ((spans_s[:, :1] <= edges_s) & (edges_s < spans_s[:, 1:])).sum(axis=0)
    shared_s = edges_s[true_runs(2 * counts > len(rows))]
    return [(start_s, spans_s[spans_s[:, 0] < end_s, 1].max()) for start_s, end_s in shared_s]


def _highest_sta(band: FilteredBand, delays_s: NDArray, coherent: bool, cells: range) -> NDArray:
    steps, columns = band.steps, np.arange(len(band.alive))
    if coherent:
        sums = band.coherent_levels(columns, delays_s, np.ones(delays_s.shape))
    else:
        sums = band.incoherent_levels(columns, delays_s)
    # Near the end of a channel's data, its delay decides whether it is in a sum. Counting it out errs on the high side.
    width = 2 * math.ceil(np.abs(delays_s).max() / steps.length_s) + 1
    alive = band.live_counts(columns)
    fewest, most = ndimage.minimum_filter1d(alive, width, mode="constant"), ndimage.maximum_filter1d(alive, width)
    divisors = np.where((fewest > 0) & (fewest >= _STEADY_SHARE * most), fewest * steps.samples, np.nan)
    sizes = unbundled(sums, len(delays_s)) / divisors[:, None].astype(np.float32)
    length = max(round(_STA_S / steps.length_s), 1)
    # Row i is the STA that begins at step i. A last row of NaN stands for all that lies outside the block.
    padded = np.pad(sizes, ((0, length), (0, 0)), constant_values=np.nan)
    sta = sum(padded[shift : shift + steps.count + 1] for shift in range(length)) / length
    edges_s = np.arange(cells.start, cells.stop + 1) * float(STEP_S)
    edges = np.ceil((edges_s - steps.start_s) / steps.length_s - 1e-3).astype(int).clip(0, steps.count)
    highest = np.maximum.reduceat(sta, edges, axis=0)[:-1].T
    return np.log10(np.where(highest > 0, highest, np.nan))
