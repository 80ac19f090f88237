"""A window and a band for a new master."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from processing.detection.correlation.rules import LONGEST_S, check_choice
from processing.detection.correlation.templates import filtered, master_span_s, usable_rows
from processing.earth.models import EarthModel
from processing.earth.travel_times import travel_time_s
from processing.errors import ParameterError
from processing.waveforms.assembly import assemble_block
from processing.waveforms.filters import fit_band
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.quality import QualityLimits
from processing.waveforms.steering import Excerpt
from processing.waveforms.trace import Trace

# There are few, because masters of one band share most of the work.
BANDS_HZ = ((0.8, 3.0), (1.3, 5.0), (2.0, 8.0), (3.0, 12.0), (5.0, 16.0), (8.0, 16.0))

_LEAD_S = 2.0
_CODA_S = 10.0
_SHORTEST_S = 20.0
_LONGEST_S = LONGEST_S / 2
_REGIONAL_KM = 2000.0
_DISTANT_S = 30.0
_CORE_P_S = (1100.0, 1230.0)  # Holds the first strong arrival from a shallow source, beyond the reach of P.
_DEPTH_KM_S = 9.0
_USUAL_LOW_HZ = 2.0
_NEARLY_BEST = 0.8
_SPECTRUM_S = 4.0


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
    """The lowest band in which a small repeat stands out nearly as well as in any. None without data in the window.

    Low frequencies match over a wider source region. Where no signal shows above the noise before the origin, or there
    is no such noise, the band nearest 2 to 8 Hz is taken.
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
            merits[band_hz] = _merit(data.only(rows), span, block.index_at(origin_s + min(window_s[0], 0)))
    if not any(merits.values()):
        return min(merits, key=lambda band_hz: abs(math.log(band_hz[0] / _USUAL_LOW_HZ)), default=None)
    return min(band_hz for band_hz, merit in merits.items() if merit >= _NEARLY_BEST * max(merits.values()))


def _merit(data: Excerpt, span: slice, noise_end: int) -> float:
    """In proportion to the stack's SNR for a weak repeat, from the spectra of the window and of the noise before it.

    The peak grows with the power of the signal, and its variance with the product of the master's and the noise's.
    """
    length, snrs = min(round(_SPECTRUM_S * data.sampling_rate_hz), (span.stop - span.start) // 2), []
    for samples, valid in zip(data.samples.astype(float), data.valid, strict=True):
        before = samples[:noise_end][valid[:noise_end]]
        if len(before) >= 2 * length and before.any():
            noise = scipy.signal.welch(before, nperseg=length, average="median")[1]
            master = scipy.signal.welch(samples[span][valid[span]], nperseg=length)[1]
            snrs.append((master - noise).sum() / math.sqrt(master @ noise))
    return max(float(np.median(snrs)), 0.0) * math.sqrt(len(snrs)) if snrs else 0.0
