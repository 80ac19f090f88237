"""An array's broadband verticals as a block with one sample a second."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from processing.earth.geodesy import local_offsets_km
from processing.waveforms.block import Block, Calibration, Row
from processing.waveforms.decimation import REACH_S, decimate
from processing.waveforms.epochs import Setting, epochs_of, setting_at
from processing.waveforms.filters import band_filter
from processing.waveforms.geometry import reference_site
from processing.waveforms.gridding import Grid, Series, cut
from processing.waveforms.metadata import Site, StationMetadata
from processing.waveforms.response import Response, usual_gain
from processing.waveforms.sensors import Mix, Sensor, find_mixes, find_sensors
from processing.waveforms.trace import Trace
from processing.waveforms.useful import shrink

RATE_HZ = 1.0
MARGIN_S = REACH_S + 3  # Read this much around a span.
LOWEST_RATE_HZ = 0.9

_BROADBAND_CODES = "FCHBML"  # SEED band codes that promise a corner period of 10 s or more, or a slow rate.
_TEST_HZ, _PASS_BAND_HZ, _LEAST_GAIN = 0.04, (0.04, 0.1, 0.3, 1.0), 0.25  # A corner period of 13 s just passes.
_GAIN_HZ = 0.05
_MATCH_HALF_S, _MATCH_BAND_HZ, _MATCH_TOLERANCE, _MOST_BOOST = 150, (0.02, 0.1), 0.1, 30.0
_CHECKED_BANDS_HZ = ((0.02, 0.05), (0.05, 0.2))
_CELL_S, _CELLS_AVERAGED = 30, 3
_NOISY_RATIO, _QUIET_RATIO = 5.0, 10.0
_NOTED_CELLS = 40


def may_serve_long_periods(channel: str) -> bool:
    """By its code alone. North and east channels have no share in the vertical, and accelerometers are too noisy."""
    return len(channel) != 3 or (channel[1].upper() in "HL" and channel[2].upper() not in "NE")


@lru_cache(maxsize=1024)
def is_broadband(channel: str, response: Response | None) -> bool:
    """Whether a seismometer records waves of 25 s. Its poles decide, and without them its channel's code."""
    if not may_serve_long_periods(channel):
        return False
    if response is None or not response.poles_rad_s:
        return len(channel) > 1 and channel[0].upper() in _BROADBAND_CODES
    frequencies_hz = np.array([_TEST_HZ, *_PASS_BAND_HZ])
    gains = np.abs(response.counts_per_nm(frequencies_hz)) / frequencies_hz
    return bool(gains[0] >= _LEAST_GAIN * gains.max())


def serves_long_periods(trace: Trace, metadata: StationMetadata) -> bool:
    """Whether a channel is broadband and has a share in the vertical. The samples are not looked at."""
    setting = setting_at(trace, epochs_of(trace, metadata.channels), trace.start_s)
    fast_enough = trace.sampling_rate_hz >= LOWEST_RATE_HZ
    return fast_enough and not setting.horizontal and is_broadband(trace.channel, setting.response)


def broadband_sensors(traces: Sequence[Trace], metadata: StationMetadata) -> list[Sensor]:
    return find_sensors([one for one in traces if serves_long_periods(one, metadata)], metadata, LOWEST_RATE_HZ)


@dataclass(kw_only=True, eq=False)
class _Draft:
    series: Series
    position: tuple[float, float]
    calibrations: list[Calibration] = field(default_factory=list)


def long_period_block(
    traces: Sequence[Trace], metadata: StationMetadata, start_s: float, end_s: float, notes: list[str] | None = None
) -> Block | None:
    """A vertical row for each element, or None if there is none. Calibrated rows read nm/s at a period of 20 s.

    A sensor that is unlike most others is filtered to their response. Warnings are added to `notes`.
    """
    notes = [] if notes is None else notes
    span_s = start_s - MARGIN_S, end_s + MARGIN_S
    sensors = broadband_sensors([part for trace in traces if (part := cut(trace, *span_s))], metadata)
    grid = Grid(first_index=math.ceil(start_s), length=math.ceil(end_s) - math.ceil(start_s), rate_hz=RATE_HZ)
    if not sensors or grid.length < 3:
        return None
    responses = [one.response for sensor in sensors for one in sensor.settings_at(sensor.channels[0][0].start_s)]
    known = [one for one in responses if one]
    default_gain = usual_gain(known, _GAIN_HZ)
    shapes = Counter(one.shape for one in known if one.poles_rad_s)
    usual_shape = shapes.most_common(1)[0][0] if shapes else None
    drafts: dict[Site, _Draft] = {}
    for sensor in sensors:
        for from_s, to_s, settings in sensor.periods(*span_s):
            mix = next((one for one in find_mixes(sensor.name, settings, notes) if one.axes[0] == "Z"), None)
            if mix and not (sensor.site in drafts and drafts[sensor.site].series.recorded.all()):
                new = _vertical(sensor, mix, settings, (from_s, to_s), grid, default_gain, usual_shape)
                if new.series.valid.any() and (draft := drafts.setdefault(sensor.site, new)) is not new:
                    draft.calibrations += new.calibrations if draft.series.fill_from(new.series) else []
    return _finish(drafts, grid, reference_site(metadata.sites), notes) if drafts else None


def _vertical(
    sensor: Sensor,
    mix: Mix,
    settings: Sequence[Setting],
    span_s: tuple[float, float],
    grid: Grid,
    default_gain: float,
    usual_shape: Response | None,
) -> _Draft:
    position = settings[mix.channels[0]].position or (sensor.site.latitude, sensor.site.longitude)
    draft = _Draft(series=Series.empty(grid.length), position=position)
    draft.series.valid[:] = draft.series.recorded[:] = True
    for number, weight in zip(mix.channels, mix.weights[0], strict=True):
        series = decimate([part for trace in sensor.channels[number] if (part := cut(trace, *span_s))], grid)
        response = settings[number].response
        gain = response.velocity_gain(_GAIN_HZ) if response else default_gain
        if response and response.poles_rad_s and usual_shape:
            response = _match(series, response, usual_shape)
        draft.series.values += series.values * np.float32(weight / gain)
        draft.series.valid &= series.valid
        draft.series.recorded &= series.recorded
        draft.series.clipped |= series.clipped
        draft.calibrations = [Calibration(start_s=span_s[0], end_s=span_s[1], response=response, counts_per_unit=gain)]
    return draft


def _match(series: Series, response: Response, shape: Response) -> Response:
    """Filter a series to another shape of response, if the two would spoil a beam. Return the response that it has."""
    if response.shape == shape:
        return response
    frequencies_hz = np.fft.rfftfreq(8 * _MATCH_HALF_S)[1:]
    scale = abs(shape.velocity_gain(_GAIN_HZ) / response.shape.velocity_gain(_GAIN_HZ))
    ratio = shape.counts_per_nm(frequencies_hz) / response.shape.counts_per_nm(frequencies_hz) / scale
    in_band = (frequencies_hz >= _MATCH_BAND_HZ[0]) & (frequencies_hz <= _MATCH_BAND_HZ[1])
    if np.abs(ratio[in_band] - 1).max() < _MATCH_TOLERANCE:
        return response
    ratio *= np.minimum(1, _MOST_BOOST / np.abs(ratio)) / (1 + (frequencies_hz / 0.35) ** 20)
    taps = np.roll(np.fft.irfft(np.concatenate([[0.0], ratio])), _MATCH_HALF_S)[: 2 * _MATCH_HALF_S + 1]
    taps *= np.hanning(len(taps))
    series.values = np.convolve(series.values, taps)[_MATCH_HALF_S:-_MATCH_HALF_S].astype(np.float32)
    series.valid = shrink(series.valid, _MATCH_HALF_S, _MATCH_HALF_S)
    return replace(shape, sensitivity=response.sensitivity / scale)


def _finish(drafts: dict[Site, _Draft], grid: Grid, reference: Site, notes: list[str]) -> Block:
    sites = sorted(drafts, key=lambda site: (site.code, site.network))
    ordered = [drafts[site] for site in sites]
    block = Block(
        first_index=grid.first_index,
        sampling_rate_hz=RATE_HZ,
        rows=tuple(
            Row(element=site.code, axis="Z", oriented=True, nyquist_hz=RATE_HZ / 2, calibrations=(*one.calibrations,))
            for site, one in zip(sites, ordered, strict=True)
        ),
        offsets_km=local_offsets_km(
            reference.latitude, reference.longitude, *np.transpose([one.position for one in ordered])
        ),
        samples=np.stack([one.series.values for one in ordered]),
        valid=np.stack([one.series.valid for one in ordered]),
        clipped=np.stack([one.series.clipped for one in ordered]),
    )
    # Where most rows clip, a distorted wave is better than none: the largest events must be detected too.
    sound = (block.valid & ~block.clipped).sum(axis=0)
    block.valid[block.clipped & (2 * sound >= np.maximum(block.valid.sum(axis=0), 6))] = False
    _mask_odd_rows(block, notes)
    return block


def _mask_odd_rows(block: Block, notes: list[str]) -> None:
    """Long waves are much the same all over an array. So a row that stands out has a spike, a step or a fault."""
    if len(block.rows) < 3:
        return
    differences, valid = block.differences(np.arange(len(block.rows)), 0, block.length)
    cells = (block.first_index + np.arange(block.length)) // _CELL_S
    cells -= cells[0]
    edges = np.flatnonzero(np.diff(cells, prepend=-1))
    odd = np.zeros((len(block.rows), len(edges)), dtype=bool)
    for band_hz in _CHECKED_BANDS_HZ:
        sizes = np.abs(band_filter(*band_hz, 2, RATE_HZ).apply(differences))
        levels = np.add.reduceat(sizes, edges, axis=1)
        levels = ndimage.convolve1d(levels, np.ones(_CELLS_AVERAGED), mode="constant")
        whole = ndimage.minimum_filter1d(np.logical_and.reduceat(valid, edges, axis=1), _CELLS_AVERAGED)
        usual = _median_where(levels, whole)
        odd |= (levels > _NOISY_RATIO * usual) | (whole & (_QUIET_RATIO * levels < usual))
    block.valid[odd[:, cells]] = False
    notes += [
        f"{row.element} is left out at long periods while it is far louder or quieter than its neighbours. "
        "Check the sensor and its calibration."
        for row, count in zip(block.rows, odd.sum(axis=1), strict=True)
        if count >= _NOTED_CELLS
    ]


def _median_where(levels: NDArray, known: NDArray) -> NDArray:
    """Over the rows. NaN where fewer than three are known."""
    ordered, counts = np.sort(np.where(known, levels, np.inf), axis=0), known.sum(axis=0)
    return np.where(counts >= 3, np.take_along_axis(ordered, counts[None] // 2 % len(levels), axis=0)[0], np.nan)
