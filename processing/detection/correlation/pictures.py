"""A repeat's waveforms beside its master's, and the stack around it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.detection.correlation.rules import CUT_MARGIN_S
from processing.detection.correlation.stacks import Stack, channel_traces
from processing.detection.correlation.templates import Template, filtered
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Axis
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.quality import QualityLimits
from processing.waveforms.shifting import advanced
from processing.waveforms.trace import Trace


@dataclass(frozen=True, kw_only=True, eq=False)
class Alignment:
    """`samples` match the template's one for one, at `times_s` after the origin, and `coefficients` its channels.

    `stack` is the mean coefficient at `lags_s` from the origin time. Whatever the data do not give is NaN.
    """

    channels: tuple[tuple[str, Axis], ...]
    times_s: NDArray
    samples: NDArray
    coefficients: NDArray
    lags_s: NDArray
    stack: NDArray


def align(
    traces: Sequence[Trace],
    metadata: StationMetadata,
    template: Template,
    origin_s: float,
    limits: QualityLimits | None = None,
    margin_s: float = 20.0,
) -> Alignment | None:
    """The data of an event at this origin time. None if none of the template's channels has any."""
    rate_hz, length, time_s = template.sampling_rate_hz, template.samples.shape[1], origin_s + template.window_s[0]
    span_s = time_s - margin_s - CUT_MARGIN_S, time_s + template.length_s + margin_s + CUT_MARGIN_S
    block = assemble_block(traces, metadata, *span_s, rate_hz=rate_hz, limits=limits)
    if block is None or not len((pattern := template.pattern_in(block)).rows):
        return None
    data = filtered(block, (template.low_hz, template.high_hz))
    first, reach = block.index_at(time_s), math.ceil(margin_s * rate_hz)
    moved = advanced(data.samples, np.full(len(data), (time_s - block.start_s) * rate_hz - first))
    around = slice(first - reach, first + length + reach)
    coefficients, live = channel_traces(moved[:, around], data.valid[:, around], pattern)
    if not live.any():
        return None
    own = np.isin(template.rows_in(block), pattern.rows)
    samples, at_origin = np.full(template.samples.shape, np.nan, np.float32), np.full(len(own), np.nan)
    samples[own] = np.where(data.valid, moved, np.nan)[pattern.rows, first : first + length]
    at_origin[own] = np.where(live, coefficients, np.nan)[:, reach]
    return Alignment(
        channels=template.channels,
        times_s=template.window_s[0] + np.arange(length) / rate_hz,
        samples=samples,
        coefficients=at_origin,
        lags_s=np.arange(-reach, reach + 1) / rate_hz,
        stack=Stack.of(coefficients, live).mean,
    )
