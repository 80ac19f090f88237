"""From traces and metadata to a block."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from processing.earth.geodesy import local_offsets_km
from processing.waveforms.block import Axis, Block, Calibration, Fault, Row
from processing.waveforms.epochs import Setting
from processing.waveforms.geometry import reference_site
from processing.waveforms.gridding import Grid, Series, cut, put_on_grid
from processing.waveforms.matching import match_response
from processing.waveforms.metadata import Site, StationMetadata
from processing.waveforms.quality import QualityLimits, find_common_spikes, find_odd_minutes
from processing.waveforms.response import usual_gain
from processing.waveforms.sensors import Mix, Sensor, find_mixes, find_sensors
from processing.waveforms.time_corrections import DelayField, delay_field
from processing.waveforms.trace import Trace
from processing.waveforms.useful import true_runs

_MARGIN_S = 10.0  # Read around the span, for the interpolator and the masks.
_RATE_PER_FREQUENCY = 2.5
_GAIN_FREQUENCY_HZ = 3.0  # Above the corner of short-period sensors.


@dataclass(kw_only=True, eq=False)
class _Draft:
    """A row while it is being filled."""

    series: Series
    position: tuple[float, float]
    oriented: bool = True
    nyquist_hz: float = math.inf
    calibrations: list[Calibration] = field(default_factory=list)


def assemble_block(
    traces: Sequence[Trace],
    metadata: StationMetadata,
    start_s: float,
    end_s: float,
    *,
    highest_hz: float = math.inf,
    rate_hz: float | None = None,
    limits: QualityLimits | None = None,
    notes: list[str] | None = None,
) -> Block | None:
    """One station's usable samples in a span, or None if it has none. Warnings are added to `notes`.

    Unless `rate_hz` is given, the block has the sampling rate of most elements, or a whole fraction of it that still
    holds `highest_hz`.
    """
    notes = [] if notes is None else notes
    inside = [part for trace in traces if (part := cut(trace, start_s - _MARGIN_S, end_s + _MARGIN_S))]
    sensors = find_sensors(inside, metadata)
    if not sensors:
        return None
    rate_hz = rate_hz or _common_rate_hz(sensors, highest_hz)
    first_index = math.ceil(start_s * rate_hz - 1e-3)
    grid = Grid(first_index=first_index, length=math.ceil(end_s * rate_hz - 1e-3) - first_index, rate_hz=rate_hz)
    if grid.length < 3:
        return None
    limits = limits or QualityLimits()

    def assembled(notes: list[str], glitches_s: Sequence[tuple[float, float]]) -> Block | None:
        assembler = _Assembler(sensors, grid, limits, notes, glitches_s)
        for sensor in sensors:
            assembler.add(sensor)
        return assembler.finish(reference_site(metadata.sites), delay_field(metadata.time_corrections, metadata.sites))

    block = assembled(notes, ())
    if block is None or not (glitches_s := _common_glitches_s(block, limits)):
        return block
    del block
    return assembled([], glitches_s)  # Interpolation has smeared them, so they are masked before it.


def odd_row_note(row: Row) -> str:
    return (
        f"{row.element} ({row.axis}) is left out while it is far louder or quieter than its neighbours. "
        "Check the sensor and its calibration."
    )


def _common_rate_hz(sensors: list[Sensor], highest_hz: float) -> float:
    best = {sensor.site: sensor for sensor in reversed(sensors)}
    counts = Counter(sensor.rate_hz for sensor in best.values())
    rate_hz = max(counts, key=lambda one: (counts[one], one))
    factors = range(1, int(rate_hz / (_RATE_PER_FREQUENCY * highest_hz)) + 1)
    return rate_hz / max((factor for factor in factors if rate_hz % (5 * factor) == 0), default=1)


class _Assembler:
    def __init__(
        self,
        sensors: list[Sensor],
        grid: Grid,
        limits: QualityLimits,
        notes: list[str],
        glitches_s: Sequence[tuple[float, float]],
    ) -> None:
        self.grid, self.limits, self.notes, self.glitches_s = grid, limits, notes, glitches_s
        self.drafts: dict[tuple[Site, Axis], _Draft] = {}
        self.faults: list[Fault] = []
        self.frequency_hz = min(_GAIN_FREQUENCY_HZ, grid.rate_hz / 4)
        settings = [one for sensor in sensors for one in sensor.settings_at(sensor.channels[0][0].start_s)]
        self.responses = responses = [setting.response for setting in settings if setting.response]
        shapes = Counter(one.shape for one in responses if one.poles_rad_s or one.unit != "m/s")
        self.usual_shape = shapes.most_common(1)[0][0] if 2 * shapes.total() > len(responses) else None

    @cached_property
    def usual_gain(self) -> float:
        return usual_gain(self.responses, self.frequency_hz)

    def add(self, sensor: Sensor) -> None:
        """Use a sensor wherever no better one at its site has recorded."""
        for start_s, end_s, settings in sensor.periods(self.grid.start_s - _MARGIN_S, self.grid.end_s + _MARGIN_S):
            for mix in find_mixes(sensor.name, settings, self.notes):
                drafts = [self.drafts.get((sensor.site, axis)) for axis in mix.axes]
                if not all(draft and draft.series.recorded.all() for draft in drafts):
                    self._add_mix(sensor, mix, settings, start_s, end_s)

    def _add_mix(self, sensor: Sensor, mix: Mix, settings: Sequence[Setting], start_s: float, end_s: float) -> None:
        channels, calibrations, nyquist_hz = [], [], self.grid.rate_hz / 2
        for number in mix.channels:
            parts = [part for trace in sensor.channels[number] if (part := cut(trace, start_s, end_s))]
            nyquist_hz = min([nyquist_hz, *(part.sampling_rate_hz / 2 for part in parts)])
            series, response = put_on_grid(parts, self.grid, self.limits, self.glitches_s), settings[number].response
            gain = response.velocity_gain(self.frequency_hz) if response else self.usual_gain
            series.values *= np.float32(1 / gain)
            if response and self.usual_shape:
                response, gain = match_response(series, self.grid.rate_hz, response, gain, self.usual_shape)
            channels.append(series)
            self.faults += series.faults
            calibrations.append(Calibration(start_s=start_s, end_s=end_s, response=response, counts_per_unit=gain))
        if not np.count_nonzero(reduce(np.logical_and, [series.valid for series in channels])):
            return
        for axis, weights in zip(mix.axes, mix.weights.tolist(), strict=True):
            mixed = channels[0] if weights == [1] else _mixed(channels, weights)
            position = settings[mix.channels[0]].position or (sensor.site.latitude, sensor.site.longitude)
            draft = self.drafts.setdefault((sensor.site, axis), _Draft(series=mixed, position=position))
            if draft.series is mixed or draft.series.fill_from(mixed):
                draft.oriented &= mix.oriented
                draft.nyquist_hz = min(draft.nyquist_hz, nyquist_hz)
                draft.calibrations.append(min(calibrations, key=lambda one: one.response is not None))

    def finish(self, reference: Site, corrections: DelayField | None) -> Block | None:
        if not self.drafts:
            return None
        keys = sorted(self.drafts, key=lambda key: ("ZNE".index(key[1]), key[0].code, key[0].network))
        drafts = [self.drafts[key] for key in keys]
        block = Block(
            first_index=self.grid.first_index,
            sampling_rate_hz=self.grid.rate_hz,
            rows=tuple(
                Row(
                    element=site.code,
                    axis=axis,
                    oriented=draft.oriented,
                    nyquist_hz=draft.nyquist_hz,
                    calibrations=tuple(draft.calibrations),
                    tapers=tuple(draft.series.tapers),
                )
                for (site, axis), draft in zip(keys, drafts, strict=True)
            ),
            offsets_km=_offsets_km(reference, tuple(draft.position for draft in drafts)).copy(),
            samples=np.array([draft.series.values for draft in drafts]),
            valid=np.array([draft.series.valid for draft in drafts]),
            clipped=np.array([draft.series.clipped for draft in drafts]),
            faults=tuple(self.faults),
            corrections=corrections.for_elements([site.code for site, _ in keys]) if corrections else None,
        )
        self.drafts.clear()
        _mask_against_neighbours(block, self.limits, self.notes)
        return block


@lru_cache(maxsize=32)
def _offsets_km(reference: Site, positions: tuple[tuple[float, float], ...]) -> NDArray:
    latitudes, longitudes = np.transpose(positions)
    return local_offsets_km(reference.latitude, reference.longitude, latitudes, longitudes)


def _mixed(channels: Sequence[Series], weights: Sequence[float]) -> Series:
    return Series(
        values=np.sum([weight * one.values for weight, one in zip(weights, channels, strict=True)], axis=0),
        valid=np.logical_and.reduce([series.valid for series in channels]),
        clipped=np.logical_or.reduce([series.clipped for series in channels]),
        recorded=np.logical_and.reduce([series.recorded for series in channels]),
        tapers=list(channels[0].tapers),
    )


def _common_glitches_s(block: Block, limits: QualityLimits) -> list[tuple[float, float]]:
    """A glitch in an array's power or clock spares no channel, though it may stand out only in the quieter ones."""
    count, least = len(block.select("Z")), max(len(block.rows) / 4, 4)
    spans = find_common_spikes(block.samples[:count], block.valid[:count], limits)
    if len(spikes := [one for one in block.faults if one.kind in ("spike", "kink")]) >= least:
        channels = np.zeros(block.length, dtype=np.int32)
        for one in spikes:
            channels[max(block.index_at(one.start_s), 0) : max(block.index_at(one.end_s), 0)] += 1
        spans += [slice(*run) for run in true_runs(channels >= least).tolist()]
    rate_hz = block.sampling_rate_hz
    unmasked = [span for span in spans if block.valid[:, span].all(axis=1).any()]
    return [(block.start_s + span.start / rate_hz, block.start_s + span.stop / rate_hz) for span in unmasked]


def _mask_against_neighbours(block: Block, limits: QualityLimits, notes: list[str]) -> None:
    axes: tuple[Axis, ...] = ("Z", "N", "E")
    for axis in axes:
        rows = block.select(axis)
        if not len(rows):
            continue
        samples, valid, clipped = (part[rows[0] : rows[-1] + 1] for part in (block.samples, block.valid, block.clipped))
        for row, start, stop in find_odd_minutes(samples, valid, block.first_index, block.sampling_rate_hz, limits):
            valid[row, start:stop] = False
            notes.append(odd_row_note(block.rows[rows[row]]))
        if clipped.any():
            # Where most rows clip, a distorted wave is better than none: the largest events must be detected too.
            valid &= ~(clipped & (2 * (valid & ~clipped).sum(axis=0) >= np.maximum(valid.sum(axis=0), 6)))
    if len(north := block.select("N")):
        east = block.select("E")
        block.valid[north] = block.valid[east] = block.valid[north] & block.valid[east]
