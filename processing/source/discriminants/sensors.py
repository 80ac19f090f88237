"""Choosing an array's sensors, and taking their records from a block."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.records import NOISE_ENDS_S, SETTLING_S, Record
from processing.waveforms.block import Block, Row
from processing.waveforms.geometry import plane_wave_delays_s, slowness_vector
from processing.waveforms.response import Response

_S_SLOWER = 1.73


@dataclass(frozen=True, kw_only=True)
class Onsets:
    """The first P and S at a station's reference element, in POSIX seconds. One that is not picked is predicted."""

    p_time_s: float
    s_time_s: float | None = None
    p_picked: bool = True
    s_picked: bool = True
    backazimuth_deg: float = 0.0
    p_slowness_s_per_km: float = 0.0

    def span_s(self, reach_km: float, parameters: DiscriminantParameters) -> tuple[float, float]:
        """The samples that are needed of sensors within this distance of the reference element."""
        end_s = self.p_time_s + parameters.cepstrum_s
        if self.s_time_s is not None and self.s_picked:
            end_s = max(end_s, self.s_time_s + parameters.energy_s)
        margin_s = 1.0 + _S_SLOWER * self.p_slowness_s_per_km * reach_km
        return self.p_time_s - NOISE_ENDS_S - parameters.noise_s - SETTLING_S - margin_s, end_s + margin_s


def innermost(distances_km: Mapping[str, float], parameters: DiscriminantParameters) -> list[str]:
    """The elements to average, from their distances to the reference element."""
    nearest = sorted(distances_km, key=lambda code: (distances_km[code], code))[: parameters.most_sensors]
    return [code for code in nearest if distances_km[code] <= distances_km[nearest[0]] + parameters.farthest_sensor_km]


def record_from_block(block: Block | None, onsets: Onsets, parameters: DiscriminantParameters) -> Record | None:
    """The innermost of the verticals that were recorded fastest. None if there is no vertical."""
    if block is None or not len(verticals := block.select("Z")):
        return None
    nyquist_hz = max(block.rows[row].nyquist_hz for row in verticals)
    rows_of = {block.rows[row].element: row for row in block.select("Z", (), 0.99 * nyquist_hz)}
    distances_km = {code: float(np.hypot(*block.offsets_km[row])) for code, row in rows_of.items()}
    rows = [rows_of[code] for code in innermost(distances_km, parameters)]
    vector = slowness_vector(onsets.backazimuth_deg, onsets.p_slowness_s_per_km)
    delays_s = plane_wave_delays_s(block.offsets_km[rows], vector)
    return Record(
        samples=np.where(block.valid[rows] | block.clipped[rows], block.samples[rows].astype(np.float64), np.nan),
        clipped=block.clipped[rows],
        sampling_rate_hz=block.sampling_rate_hz,
        nyquist_hz=nyquist_hz,
        responses=tuple(_response(block.rows[row], onsets.p_time_s) for row in rows),
        p_s=onsets.p_time_s - block.start_s,
        s_s=None if onsets.s_time_s is None else onsets.s_time_s - block.start_s,
        p_delays_s=delays_s,
        s_delays_s=_S_SLOWER * delays_s,
        p_picked=onsets.p_picked,
        s_picked=onsets.s_picked,
    )


def _response(row: Row, time_s: float) -> Response | None:
    """In the block's unit."""
    found = row.calibration_at(time_s)
    if found is None or found.response is None:
        return None
    return replace(found.response, sensitivity=found.response.sensitivity / found.counts_per_unit)
