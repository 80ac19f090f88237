"""Filtered excerpts of a block, and their beams."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.kernels import kernel
from processing.waveforms.block import Block
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE, BandFilter, band_filter
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.outliers import CELL_S, find_outliers
from processing.waveforms.quality import QualityLimits
from processing.waveforms.screens import mean_sizes
from processing.waveforms.shifting import advanced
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
        places = ((time_s - self.start_s) * self.sampling_rate_hz for time_s in (start_s, end_s))
        return slice(*(max(math.floor(place + 0.501), 0) for place in places))

    def cut(self, start_s: float, end_s: float) -> "Excerpt":
        span = self.span(start_s, end_s)
        first_s = self.start_s + span.start / self.sampling_rate_hz
        return replace(self, start_s=first_s, samples=self.samples[:, span], valid=self.valid[:, span])

    def only(self, chosen: NDArray) -> "Excerpt":
        parts = {name: getattr(self, name)[chosen] for name in ("samples", "valid", "offsets_km", "rows")}
        return replace(self, **parts)

    def delays_s(self, vectors_s_per_km: NDArray) -> NDArray:
        return steering_delays_s(self.offsets_km, self.corrections, self.rows, vectors_s_per_km)

    def aligned(self, vector_s_per_km: NDArray) -> "Excerpt":
        """Shifted, to a fraction of a sample, so that this plane wave reaches all traces when it does the reference."""
        shifts = self.delays_s(vector_s_per_km) * self.sampling_rate_hz
        if not shifts.any():
            return self
        length = self.samples.shape[1]
        padded = fft.next_fast_len(length + math.ceil(np.abs(shifts).max()), real=True)
        spectra = fft.rfft(self.samples, padded).astype(complex, copy=False)
        turn_rows(spectra, np.exp(2j * np.pi * shifts / padded))
        samples = fft.irfft(spectra, padded, overwrite_x=True)[:, :length]
        return self._moved(samples, shifts)

    def aligned_to_view(self, vector_s_per_km: NDArray) -> "Excerpt":
        """The same to 0.2%, in float32, and several times sooner if the traces are long."""
        shifts = self.delays_s(vector_s_per_km) * self.sampling_rate_hz
        return self._moved(advanced(self.samples, shifts), shifts) if shifts.any() else self

    def _moved(self, samples: NDArray, shifts: NDArray) -> "Excerpt":
        moved, valid = np.array(samples, order="C"), np.zeros(samples.shape, bool)
        move_mask(np.ascontiguousarray(self.valid), np.rint(shifts).astype(np.int64), valid, moved)
        return replace(self, samples=moved, valid=valid)

    def mean(self) -> NDArray:
        """The beam of the live traces. NaN where there is none."""
        return self.samples.sum(axis=0) / self._counts()

    def mean_size(self) -> NDArray:
        """The incoherent beam."""
        return np.abs(self.samples).sum(axis=0) / self._counts()

    def mean_power(self) -> NDArray:
        return np.square(self.samples).sum(axis=0) / self._counts()

    def _counts(self) -> NDArray:
        counts = self.valid.view(np.uint8).sum(axis=0, dtype=np.uint16)
        return np.where(counts > 0, counts, np.nan)


@kernel
def turn_rows(spectra: NDArray, turns: NDArray) -> None:
    """spectra[row, k] *= turns[row] ** k"""
    factors = np.ones(len(turns), np.complex128)
    for k in range(spectra.shape[1]):
        for row in range(len(turns)):
            spectra[row, k] *= factors[row]
            factors[row] *= turns[row]


@kernel
def move_mask(valid: NDArray, shifts: NDArray, moved: NDArray, samples: NDArray) -> None:
    """moved[row, i] = valid[row, i + shifts[row]], wherever there is such a sample. Other `samples` become 0."""
    for row in range(len(valid)):
        source, target = valid[row, max(shifts[row], 0) :], moved[row, max(-shifts[row], 0) :]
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
    valid = (valid if valid.all() else shrink(valid, settle))[:, 2 * settle :]
    if block.run_up is not None and (low := max(start, 0)) < (high := min(stop, block.length)):
        valid[:, low - start : high - start] &= ~block.run_up[rows, low:high]
    samples = band.apply(differences, first=2 * settle) if len(rows) else np.zeros(valid.shape)
    if not valid.all():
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
    cells = np.floor((round(excerpt.start_s * rate_hz) + np.arange(length)) / (CELL_S * rate_hz))
    edges = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1], [True]]))
    levels = mean_sizes(np.ascontiguousarray(excerpt.samples), np.ascontiguousarray(excerpt.valid), edges)
    if (found := find_outliers(block, excerpt.rows, levels, limits)) is None:
        return excerpt
    valid = excerpt.valid & ~np.repeat(found.odd, np.diff(edges), axis=1)
    return replace(excerpt, samples=excerpt.samples * valid, valid=valid)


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
    return excerpt.aligned_to_view(slowness_vector(backazimuth_deg or 0.0, slowness_s_per_km or 0.0)).mean()
