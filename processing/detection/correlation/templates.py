"""A master's own copy of its waveforms at one station."""

import io
import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.detection.correlation.kernels import LEAST_VALID_SHARE
from processing.detection.correlation.rules import CUT_MARGIN_S, check_choice
from processing.detection.correlation.stacks import Pattern
from processing.errors import FormatError, ParameterError
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Axis, Block
from processing.waveforms.filters import band_filter, fit_band
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.quality import QualityLimits
from processing.waveforms.steering import Excerpt, filtered_rows
from processing.waveforms.trace import Trace

_FILTER_ORDER = 4
_RATE_HEADROOM = 1.4  # Peaks are then sampled 3.5 times a period or more, and lose little between samples.
_NOISE_S = 30.0
_LEAST_NOISE_S = 3.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Template:
    """Filtered `samples` as [channel, sample]. All channels start at `start_s`, so they keep the master's delays.

    A channel is an element and an axis. `snr` is the rms over that of the noise before the origin, if there was any.
    """

    master: str
    station: str
    origin_s: float
    start_s: float
    sampling_rate_hz: float
    low_hz: float
    high_hz: float
    channels: tuple[tuple[str, Axis], ...]
    samples: NDArray
    snr: float | None = None

    @property
    def length_s(self) -> float:
        return self.samples.shape[1] / self.sampling_rate_hz

    @property
    def window_s(self) -> tuple[float, float]:
        """In seconds after the origin."""
        return self.start_s - self.origin_s, self.start_s - self.origin_s + self.length_s

    def rows_in(self, block: Block) -> NDArray:
        """The block's row for each channel, or -1 if it has none that was recorded fast enough."""
        rows = {(row.element, row.axis): n for n, row in enumerate(block.rows) if row.nyquist_hz > self.high_hz}
        return np.array([rows.get(channel, -1) for channel in self.channels])

    def pattern_in(self, block: Block) -> Pattern:
        return Pattern.of(self.samples, self.rows_in(block))

    def to_bytes(self) -> bytes:
        """A NumPy .npz file with the samples, and the other fields as JSON."""
        header = json.dumps({name: value for name, value in vars(self).items() if name != "samples"})
        np.savez(buffer := io.BytesIO(), header=np.frombuffer(header.encode(), np.uint8), samples=self.samples)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, blob: bytes | memoryview) -> "Template":
        try:
            with np.load(io.BytesIO(blob), allow_pickle=False) as stored:
                header, samples = json.loads(stored["header"].tobytes()), stored["samples"]
            return cls(**header | {"channels": tuple(map(tuple, header["channels"])), "samples": samples})
        except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
            raise FormatError(f"A master's waveforms are damaged ({error}). Add the master again.") from error


def filtered(block: Block, band_hz: tuple[float, float]) -> Excerpt:
    """All of a block in float32. Masters and data pass the same causal filter, so its delay cancels."""
    band = band_filter(*band_hz, _FILTER_ORDER, block.sampling_rate_hz)
    samples, valid = np.zeros(block.samples.shape, np.float32), np.zeros(block.samples.shape, bool)
    rows, end_s = np.arange(len(block.rows)), block.start_s + block.length / block.sampling_rate_hz
    for row in rows:
        one = filtered_rows(block, rows[row : row + 1], band, block.start_s, end_s)
        samples[row], valid[row] = one.samples[0], one.valid[0]
    return Excerpt(
        start_s=block.start_s,
        sampling_rate_hz=block.sampling_rate_hz,
        samples=samples,
        valid=valid,
        offsets_km=block.offsets_km,
        rows=rows,
    )


def master_span_s(origin_s: float, window_s: tuple[float, float]) -> tuple[float, float]:
    """What to read in order to cut a template."""
    return origin_s + min(window_s[0], 0) - CUT_MARGIN_S, origin_s + window_s[1] + CUT_MARGIN_S


def cut_template(
    traces: Sequence[Trace],
    metadata: StationMetadata,
    *,
    master: str,
    station: str,
    origin_s: float,
    window_s: tuple[float, float],
    band_hz: tuple[float, float],
    limits: QualityLimits | None = None,
    notes: list[str] | None = None,
) -> Template | None:
    """None, with the reason in `notes`, if the station cannot give one. A slow station gets a narrower band."""
    check_choice(window_s, band_hz)
    notes = [] if notes is None else notes
    span_s, highest_hz = master_span_s(origin_s, window_s), _RATE_HEADROOM * band_hz[1]
    block = assemble_block(traces, metadata, *span_s, highest_hz=highest_hz, limits=limits, notes=notes)
    if block is None:
        notes.append(f"{station} has no data in the master's window.")
        return None
    if (fitted_hz := _fitted_band(window_s, band_hz, block.sampling_rate_hz)) is None:
        notes.append(f"{station} has {block.sampling_rate_hz:g} samples a second, too few for the master's band.")
        return None
    data = filtered(block, fitted_hz)
    first = block.index_at(origin_s + window_s[0])
    span = slice(first, first + round((window_s[1] - window_s[0]) * block.sampling_rate_hz))
    rows = usable_rows(block, data, span, fitted_hz[1])
    if not len(rows):
        notes.append(f"No channel of {station} has usable data in {LEAST_VALID_SHARE:.0%} of the master's window.")
        return None
    if block.clipped[rows, span].any():
        notes.append(
            f"The master is clipped at {station}, so it will match less well. A smaller event would do better."
        )
    return Template(
        master=master,
        station=station,
        origin_s=float(origin_s),
        start_s=(block.first_index + first) / block.sampling_rate_hz,
        sampling_rate_hz=block.sampling_rate_hz,
        low_hz=float(fitted_hz[0]),
        high_hz=float(fitted_hz[1]),
        channels=tuple((block.rows[row].element, block.rows[row].axis) for row in rows),
        samples=data.samples[rows, span],
        snr=_signal_to_noise(data.only(rows), span, block.index_at(origin_s + min(window_s[0], 0))),
    )


def _fitted_band(
    window_s: tuple[float, float], band_hz: tuple[float, float], rate_hz: float
) -> tuple[float, float] | None:
    try:
        if fitted_hz := fit_band(*band_hz, rate_hz):
            check_choice(window_s, fitted_hz)
    except ParameterError:
        return None
    return fitted_hz


def usable_rows(block: Block, data: Excerpt, span: slice, high_hz: float) -> NDArray:
    fast = np.array([row.nyquist_hz > high_hz for row in block.rows])
    whole = data.valid[:, span].mean(axis=1) >= LEAST_VALID_SHARE
    return np.flatnonzero(fast & whole & (np.ptp(data.samples[:, span], axis=1) > 0))


def _signal_to_noise(data: Excerpt, span: slice, noise_end: int) -> float | None:
    """The median over the channels of the rms in `span`, over that of the last noise before sample `noise_end`."""
    ratios = []
    for samples, valid in zip(data.samples, data.valid, strict=True):
        noise = samples[:noise_end][valid[:noise_end]][-round(_NOISE_S * data.sampling_rate_hz) :].astype(float)
        if len(noise) >= _LEAST_NOISE_S * data.sampling_rate_hz and noise.any():
            ratios.append(samples[span][valid[span]].std(dtype=float) / noise.std())
    return float(np.median(ratios)) if ratios else None
