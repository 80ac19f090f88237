"""Writing waveforms in GSE2.0 and IMS1.0, as plain integers (INT) or compressed (CM6).

ObsPy's writer has no INT, refuses large samples, and calls back into Python for every character.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from processing.formats.cm6 import LINE_LENGTH, checksum, compressed
from processing.formats.columns import ascii_text, columns, decimal, whole
from processing.formats.drm_requests import GSE2
from processing.formats.gse2_stations import ChannelPlace, angles, calibration, kilometres, time_text
from processing.waveforms.trace import Trace
from processing.waveforms.useful import true_runs

_UNKNOWN_KM = "-.999"  # ObsPy drops a whole STA2 line if the depth is blank.
_SCALED_PEAK = 1e8  # More figures than a 32-bit float has, with room for second differences.


def waveform_lines(trace: Trace, place: ChannelPlace, version: str, subformat: str) -> Iterator[str]:
    """The formats hold only whole numbers. Others are scaled by a power of ten, which `calib` takes out again."""
    calib_nm, period_s = calibration(place.epoch.response)
    hang, vang = angles(place.epoch)
    for first, stop in true_runs(np.isfinite(trace.samples)).tolist():
        samples, scale = _whole_numbers(trace.samples[first:stop])
        yield columns(
            (1, "WID2"),
            *_head(place, trace.start_s + first / trace.sampling_rate_hz),
            (45, subformat),
            (49, whole(len(samples), 8)),
            (58, decimal(trace.sampling_rate_hz, 11, 6)),
            (70, f"{calib_nm / scale:10.{3 if calib_nm < 0 else 4}e}"),
            (81, decimal(period_s, 7, 3)),
            (96, decimal(hang, 5, 1)),
            (102, decimal(vang, 4, 1)),
        )
        yield "" if version == GSE2 else _station_line(place)
        yield "DAT2\n"
        yield compressed(samples) if subformat == "CM6" else _integers(samples)
        yield f"CHK2 {checksum(samples):8d}\n"


def gap_lines(place: ChannelPlace, start_s: float, end_s: float) -> str:
    """For a span that was asked for and has no samples. GSE2.0 has no such line."""
    return columns((1, "OUT2"), *_head(place, start_s), (45, decimal(end_s - start_s, 11, 3))) + _station_line(place)


def _integers(samples: NDArray) -> str:
    """ObsPy needs exactly one space between two numbers."""
    across = (LINE_LENGTH + 1) // (1 + max(len(str(samples.min())), len(str(samples.max()))))
    return "".join(
        [" ".join(map(str, samples[at : at + across].tolist())) + "\n" for at in range(0, len(samples), across)]
    )


def needs_scaling(samples: NDArray) -> bool:
    if samples.dtype == np.int32:
        return False
    values = samples[np.isfinite(samples)].astype(np.float64)
    return bool(np.any((values != np.rint(values)) | (values < -(2**31)) | (values >= 2**31)))


def _whole_numbers(samples: NDArray) -> tuple[NDArray, float]:
    if not needs_scaling(samples):
        return samples.astype(np.int32), 1.0
    values = samples.astype(np.float64)
    scale = 10.0 ** min(max(math.floor(math.log10(_SCALED_PEAK) - math.log10(np.abs(values).max())), -305), 60)
    return np.rint(values * scale).astype(np.int32), scale


def _head(place: ChannelPlace, start_s: float) -> tuple[tuple[int, str], ...]:
    return (6, time_text(start_s)), (30, place.code), (36, place.channel), (40, place.auxiliary)


def _station_line(place: ChannelPlace) -> str:
    return columns(
        (1, "STA2"),
        (6, ascii_text(place.epoch.network, 9)),
        (16, decimal(place.latitude, 9, 5)),
        (26, decimal(place.longitude, 10, 5)),
        (37, "WGS-84"),
        (50, _UNKNOWN_KM if place.elevation_m is None else kilometres(place.elevation_m, 5)),
        (56, _UNKNOWN_KM),
    )
