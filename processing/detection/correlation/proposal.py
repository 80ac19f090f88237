"""A window and a band for a new master."""

import math
from collections.abc import Sequence

import numpy as np

from processing.detection.correlation.limits import LONGEST_S, check_choice
from processing.detection.correlation.templates import filtered, master_span_s, signal_to_noise, usable_rows
from processing.earth.models import EarthModel
from processing.earth.travel_times import travel_time_s
from processing.errors import ParameterError
from processing.waveforms.assembly import assemble_block
from processing.waveforms.filters import fit_band
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.quality import QualityLimits
from processing.waveforms.trace import Trace

# There are few, because masters of one band share most of the work.
BANDS_HZ = ((0.8, 2.5), (1.0, 4.0), (2.0, 8.0), (4.0, 16.0))

_LEAD_S = 2.0
_CODA_S = 10.0
_SHORTEST_S = 20.0
_LONGEST_S = LONGEST_S / 2
_REGIONAL_KM = 2000.0
_DISTANT_S = 30.0
_CORE_P_S = (1100.0, 1230.0)  # Holds the first strong arrival from a shallow source, beyond the reach of P.
_DEPTH_KM_S = 9.0


def propose_window_s(
    model: EarthModel, distance_km: float, depth_km: float = 0.0, aperture_km: float = 0.0
) -> tuple[float, float]:
    """In whole seconds after the origin: from before P into the coda of S and Lg, at every element of the array.

    Where that would be too long, it holds P and its coda.
    """
    near_km, far_km = max(distance_km - aperture_km / 2, 0.0), distance_km + aperture_km / 2
    first_s, last_s = travel_time_s(model, "P", [near_km, far_km], depth_km).tolist()
    if math.isnan(first_s + last_s):
        early_s = round(max(depth_km, 0.0) / _DEPTH_KM_S)
        return _CORE_P_S[0] - early_s, _CORE_P_S[1] - early_s
    from_s, to_s = math.floor(first_s - _LEAD_S), last_s + _DISTANT_S
    if distance_km <= _REGIONAL_KM:
        slow_s = float(np.nanmax([last_s, *(travel_time_s(model, phase, far_km, depth_km) for phase in ("S", "Lg"))]))
        to_s = slow_s + _CODA_S if slow_s + _CODA_S - from_s <= _LONGEST_S else to_s + _DISTANT_S
    return float(from_s), float(math.ceil(max(to_s, from_s + _SHORTEST_S)))


def propose_band_hz(
    traces: Sequence[Trace],
    metadata: StationMetadata,
    origin_s: float,
    window_s: tuple[float, float],
    limits: QualityLimits | None = None,
) -> tuple[float, float] | None:
    """The band in which a small repeat would stand out most. None if the station has no data in the window.

    The stack's SNR grows with the master's, with the root of the bandwidth, and with the share of the master that is
    signal. Without noise to compare with, the band nearest 2 to 8 Hz is taken.
    """
    block = assemble_block(traces, metadata, *master_span_s(origin_s, window_s), limits=limits)
    if block is None:
        return None
    span = slice(block.index_at(origin_s + window_s[0]), block.index_at(origin_s + window_s[1]))
    merits = {}
    for band_hz in filter(None, (fit_band(*band_hz, block.sampling_rate_hz) for band_hz in BANDS_HZ)):
        try:
            check_choice(window_s, band_hz)
        except ParameterError:
            continue
        data = filtered(block, band_hz)
        if len(rows := usable_rows(block, data, span, band_hz[1])):
            snr = signal_to_noise(data.only(rows), span, block.index_at(origin_s + min(window_s[0], 0))) or 1.0
            excess = max(snr**2 - 1, 0.0)
            merit = len(rows) * (band_hz[1] - band_hz[0]) * excess**2 / (1 + excess)
            merits[band_hz] = merit, -abs(math.log(band_hz[0] / 2.0))
    return max(merits, key=merits.__getitem__, default=None)
