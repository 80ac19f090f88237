"""Filtered excerpts of a block, and their beams."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.block import Block
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE, BandFilter, band_filter
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.outliers import CELL_S, find_outliers
from processing.waveforms.quality import QualityLimits
from processing.waveforms.screens import mean_sizes
from processing.waveforms.shifting import advance_rows, shifting_taps
from processing.waveforms.time_corrections import DelayField
from processing.waveforms.useful import shrink


@dataclass(frozen=True, kw_only=True, eq=False)
class Excerpt:
    """Filtered traces, which are 0 where they are not valid. `rows` are the block's rows that they came from.

    `corrections` are the block's.
    """

    start_s: float
    sampling_rate_hz: float
    samples: NDArray
    valid: NDArray
    offsets_km: NDArray
    rows: NDArray
    corrections: DelayField | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def span(self, start_s: float, end_s: float) -> slice:
        """The samples between two times. A time midway between two samples always falls to the later one."""
        first = math.floor((start_s - self.start_s) * self.sampling_rate_hz + 0.501)
        stop = math.floor((end_s - self.start_s) * self.sampling_rate_hz + 0.501)
        return slice(max(first, 0), max(stop, 0))

    def cut(self, start_s: float, end_s: float) -> "Excerpt":
        span = self.span(start_s, end_s)
        return self._from(span.start, self.samples[:, span], self.valid[:, span])

    def only(self, chosen: NDArray) -> "Excerpt":
        """Some of the traces, by their numbers or by a mask."""
        if chosen.dtype == bool and np.count_nonzero(chosen) == len(self):
            return self
        parts = {name: getattr(self, name)[chosen] for name in ("samples", "valid", "offsets_km", "rows")}
        return replace(self, **parts)

    def unbroken(self) -> "Excerpt":
        """The traces that are valid throughout."""
        return self if _all(self.valid) else self.only(np.flatnonzero(self.valid.all(axis=1)))

    def delays_s(self, vectors_s_per_km: NDArray) -> NDArray:
        return steering_delays_s(self.offsets_km, self.corrections, self.rows, vectors_s_per_km)

    def aligned(self, vector_s_per_km: NDArray, span_s: tuple[float, float] | None = None) -> "Excerpt":
        """Shifted, to a fraction of a sample, so that this plane wave reaches all traces when it does the reference.

        With `span_s`, only that cut of them is made.
        """
        shifts = self.delays_s(vector_s_per_km) * self.sampling_rate_hz
        if not np.count_nonzero(shifts):
            return self.cut(*span_s) if span_s else self
        span = self.span(*span_s) if span_s else slice(0, None)
        samples = np.empty(self.samples[:, span].shape)
        valid, shifts = np.zeros(samples.shape, bool), shifts + span.start
        advance_rows(np.ascontiguousarray(self.samples), shifts, shifting_taps(), samples)
        move_mask(np.ascontiguousarray(self.valid), shifts, valid, samples)
        return self._from(span.start, samples, valid)

    def _from(self, first: int, samples: NDArray, valid: NDArray) -> "Excerpt":
        return Excerpt(
            start_s=self.start_s + first / self.sampling_rate_hz,
            sampling_rate_hz=self.sampling_rate_hz,
            samples=samples,
            valid=valid,
            offsets_km=self.offsets_km,
            rows=self.rows,
            corrections=self.corrections,
        )

    def mean(self) -> NDArray:
        """The beam of the live traces. NaN where there is none."""
        return self.samples.sum(axis=0) / self._counts()

    def mean_size(self) -> NDArray:
        """The incoherent beam."""
        return np.abs(self.samples).sum(axis=0) / self._counts()

    def mean_power(self) -> NDArray:
        return np.square(self.samples).sum(axis=0) / self._counts()

    def _counts(self) -> NDArray | int:
        if len(self) and _all(self.valid):
            return len(self)
        counts = self.valid.view(np.uint8).sum(axis=0, dtype=np.uint16)
        return np.where(counts > 0, counts, np.nan)


def _all(mask: NDArray) -> bool:
    """For small masks, this is several times quicker than `all`."""
    return np.count_nonzero(mask) == mask.size


@kernel
def move_mask(valid: NDArray, shifts: NDArray, moved: NDArray, samples: NDArray) -> None:
    """moved[row, i] = valid[row, i + shifts[row]], wherever there is such a sample. Other `samples` become 0."""
    for row in range(len(valid)):
        shift = math.floor(shifts[row] + 0.5)
        source, target = valid[row, max(shift, 0) :], moved[row, max(-shift, 0) :]
        for i in range(min(len(source), len(target))):
            target[i] = source[i]
        for i in range(samples.shape[1]):
            samples[row, i] *= moved[row, i]


def steering_delays_s(
    offsets_km: NDArray, corrections: DelayField | None, rows: NDArray, vectors_s_per_km: NDArray
) -> NDArray:
    """When a wave reaches these rows of a block, for one slowness vector or as [vector, row] for several."""
    plane_s = -(vectors_s_per_km @ offsets_km.T)
    return plane_s + corrections.delays_s(vectors_s_per_km)[..., rows] if corrections else plane_s


def filtered_rows(block: Block, rows: NDArray, band: BandFilter, start_s: float, end_s: float) -> Excerpt:
    start, stop, settle = block.index_at(start_s), block.index_at(end_s), round(band.settle_s * band.sampling_rate_hz)
    differences, valid = block.differences(rows, start - 2 * settle, stop)
    valid = (valid if _all(valid) else shrink(valid, settle))[:, 2 * settle :].copy()
    if block.run_up is not None and (low := max(start, 0)) < (high := min(stop, block.length)):
        valid[:, low - start : high - start] &= ~block.run_up[rows, low:high]
    samples = band.apply(differences, first=2 * settle) if len(rows) else np.zeros(valid.shape)
    if not _all(valid):
        samples *= valid
    return Excerpt(
        start_s=(block.first_index + start) / block.sampling_rate_hz,
        sampling_rate_hz=block.sampling_rate_hz,
        samples=samples,
        valid=valid,
        offsets_km=block.offsets_km[rows],
        rows=rows,
        corrections=block.corrections,
    )


def without_outliers(block: Block, excerpt: Excerpt, limits: QualityLimits) -> Excerpt:
    """Unaligned traces of a block, each masked where it is far louder or quieter than its neighbours."""
    rate_hz, length = excerpt.sampling_rate_hz, excerpt.samples.shape[1]
    if not length or not len(excerpt):
        return excerpt
    edges = _cell_edges(round(excerpt.start_s * rate_hz), length, CELL_S * rate_hz)
    levels = mean_sizes(np.ascontiguousarray(excerpt.samples), np.ascontiguousarray(excerpt.valid), edges)
    if (found := find_outliers(block, excerpt.rows, levels, limits)) is None:
        return excerpt
    valid = excerpt.valid & ~np.repeat(found.odd, np.diff(edges), axis=1)
    return replace(excerpt, samples=excerpt.samples * valid, valid=valid)


def _cell_edges(first: int, length: int, per_cell: float) -> NDArray:
    """Among `length` samples from number `first` on, of cells that are counted from sample 0."""
    cells = np.arange(math.floor(first / per_cell), math.floor((first + length - 1) / per_cell) + 2)
    edges = np.ceil(cells * per_cell).astype(np.int64) - first
    edges[0], edges[-1] = 0, length
    return edges


def rotation_weights(component: str, backazimuth_deg: float) -> tuple[float, float]:
    """The weights of north and east. Radial points away from the source, and transverse to the right of that."""
    angle = math.radians(backazimuth_deg)
    return (-math.cos(angle), -math.sin(angle)) if component == "radial" else (math.sin(angle), -math.cos(angle))


def component_rows(block: Block, component: str, elements: tuple[str, ...], high_hz: float) -> NDArray:
    """The rows that a component is made from: the verticals, or all north rows and then their east rows."""
    if component == "vertical":
        return block.select("Z", elements, high_hz)
    oriented = component != "horizontal"
    return np.concatenate([block.select(axis, elements, high_hz, oriented=oriented) for axis in ("N", "E")])


def rotated(horizontals: Excerpt, component: str, backazimuth_deg: float) -> Excerpt:
    """The radial or transverse traces of an excerpt of north rows followed by their east rows."""
    count = len(horizontals) // 2
    north, east = rotation_weights(component, backazimuth_deg)
    samples = north * horizontals.samples[:count] + east * horizontals.samples[count:]
    return replace(horizontals.only(np.arange(count)), samples=samples)


def steered_trace(
    block: Block,
    *,
    component: str | None,
    low_hz: float,
    high_hz: float,
    backazimuth_deg: float | None,
    slowness_s_per_km: float | None,
) -> NDArray:
    """A beam to look at, on the block's grid. It is NaN where there are no data.

    The component is "vertical", "radial", "transverse" or "horizontal". The last is shown as the transverse one,
    and horizontals that cannot be rotated as the first of them.
    """
    high_hz = min(high_hz, HIGHEST_NYQUIST_SHARE * block.sampling_rate_hz / 2)
    band = band_filter(min(low_hz, high_hz / 1.4), high_hz, 3, block.sampling_rate_hz)
    span_s = block.start_s, block.start_s + block.length / block.sampling_rate_hz
    if component in (None, "vertical"):
        excerpt = filtered_rows(block, block.select("Z", (), high_hz), band, *span_s)
    elif backazimuth_deg is not None and len(rows := component_rows(block, "transverse", (), high_hz)):
        excerpt = rotated(filtered_rows(block, rows, band, *span_s), component, backazimuth_deg)
    else:
        excerpt = filtered_rows(block, block.select("N", (), high_hz)[:1], band, *span_s)
    return excerpt.aligned(slowness_vector(backazimuth_deg or 0.0, slowness_s_per_km or 0.0)).mean()
