"""Binary SAC files, of either byte order and of header versions 6 and 7."""

import math
import struct
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from processing.errors import FormatError
from processing.formats import limits
from processing.formats.calibration import orientation_from_up
from processing.formats.opening import opened
from processing.formats.recording import Recording, header_site, sample_parts
from processing.formats.site_epochs import location_code
from processing.waveforms.response import GroundUnit, Response
from processing.waveforms.trace import Trace

_HEADER_BYTES = 632
_UNDEFINED = -12345
# Places among the header's floats, among its integers, and of its texts in bytes.
_DELTA, _SCALE, _B, _STLA, _STLO, _STEL, _CMPAZ, _CMPINC = 0, 3, 5, 31, 32, 33, 57, 58
_NPTS, _IFTYPE, _IDEP, _LEVEN = 9, 15, 16, 35
_KSTNM, _KHOLE, _KCMPNM, _KNETWK = 440, 464, 600, 608
_UNITS: dict[int, GroundUnit] = {6: "m", 7: "m/s", 8: "m/s**2"}
_SMALLEST_PEAK_NM = 0.01


def byte_order(head: bytes) -> str | None:
    """ "<" or ">" if the bytes start a SAC file."""
    if len(head) >= _HEADER_BYTES:
        for order in "<>":
            integers = struct.unpack_from(f"{order}40i", head, 280)
            plausible = integers[_NPTS] >= 0 and integers[_LEVEN] in (0, 1, _UNDEFINED) and integers[1] <= 366
            if integers[6] in (6, 7) and plausible and struct.unpack_from(f"{order}f", head)[0] > 1e-9:
                return order
    return None


def sac_response(idep: int, scale: float, samples: NDArray) -> Response | None:
    """SAC defines ground motion in nm. Many programs write metres under the same label, which shows in the size.

    `scale` is a sensitivity in some files and its inverse in others, so a file that has one stays uncalibrated.
    """
    if idep not in _UNITS or scale not in (0, 1, _UNDEFINED) or not np.any(np.abs(samples) > _SMALLEST_PEAK_NM):
        return None
    return Response(sensitivity=1e9, unit=_UNITS[idep])


def read_sac(path: Path, skipped: list[str]) -> Iterator[Recording]:
    with opened(path, limits.WAVEFORM_BYTES) as file:
        head = file.read(_HEADER_BYTES)
        if (order := byte_order(head)) is None:
            raise FormatError(f"{path} has no SAC header. Copy the file again.")
        floats = np.frombuffer(head, f"{order}f4", 70)
        integers = struct.unpack_from(f"{order}40i", head, 280)
        if integers[_IFTYPE] not in (1, _UNDEFINED) or integers[_LEVEN] == 0:
            raise FormatError(f"{path} is not an evenly sampled time series. Give the recording itself.")
        network, code, location, channel = (_text(head, at) for at in (_KNETWK, _KSTNM, _KHOLE, _KCMPNM))
        count, rate_hz, begin_s = integers[_NPTS], _rate_hz(floats[_DELTA]), float(floats[_B])
        file.seek(_HEADER_BYTES + 4 * count)
        if integers[6] == 7 and len(footer := file.read(16)) == 16:
            delta_s, begin_s = struct.unpack(f"{order}2d", footer)
            rate_hz = 1 / delta_s if delta_s > 0 and delta_s != float(floats[_DELTA]) else rate_hz
        start_s = _reference_s(path, integers) + (0 if begin_s == _UNDEFINED else begin_s)
        site = header_site(network, code, *(_decimal(floats[at]) for at in (_STLA, _STLO, _STEL)))
        azimuth_deg, dip_deg = orientation_from_up(_decimal(floats[_CMPAZ]), _decimal(floats[_CMPINC]))
        if dip_deg == 0 and channel.upper().endswith("Z") and not azimuth_deg:
            dip_deg = None  # A vertical's inclination of 90 is a dip that was copied into the wrong convention.

        file.seek(_HEADER_BYTES)
        done, response = 0, None
        for first, content in sample_parts(file, count, 4):
            samples = np.frombuffer(content, f"{order}f4").astype(np.float32, copy=False)
            response = response or sac_response(integers[_IDEP], float(floats[_SCALE]), samples)
            trace = Trace(
                network=network,
                site=code,
                location=location_code(location),
                channel=channel,
                start_s=start_s + first / rate_hz,
                sampling_rate_hz=rate_hz,
                samples=samples,
                azimuth_deg=azimuth_deg,
                dip_deg=dip_deg,
                response=response,
            )
            yield Recording(trace=trace, began_s=start_s, site=site)
            done = first + len(samples)
    if done < count:
        skipped.append(f"{path} ends after {done:,} of its {count:,} samples. Ingest it again when it is complete.")


def _text(head: bytes, at: int) -> str:
    text = head[at : at + 8].partition(b"\0")[0].decode("latin-1").strip()
    return "" if text.startswith(str(_UNDEFINED)) else text


def _decimal(value: np.float32) -> float:
    """The shortest decimal that gives this 32-bit float, which is what its writer meant."""
    return float(str(value))


def _rate_hz(delta_s: np.float32) -> float:
    """32 bits hold no interval like 0.025 s exactly. Taken as it stands, it would shift a day's end by milliseconds."""
    if not math.isfinite(delta_s):
        return math.nan
    for digits in range(1, 7):
        for rate_hz in (float(f"{1 / float(delta_s):.{digits}g}"), 1 / float(f"{delta_s:.{digits}g}")):
            if abs(1 / rate_hz - float(delta_s)) <= 1.01 * float(np.spacing(delta_s)):
                return rate_hz
    return 1 / float(delta_s)


def _reference_s(path: Path, integers: tuple[int, ...]) -> float:
    year, day, hour, minute, second, millisecond = integers[:6]
    if not (1900 <= year < 2200 and 1 <= day <= 366) or _UNDEFINED in integers[:6]:
        raise FormatError(f"{path} has no valid start time. Set nzyear, nzjday and the time of day in its header.")
    new_year_s = datetime(year, 1, 1, tzinfo=UTC).timestamp()
    return new_year_s + (day - 1) * 86400 + hour * 3600 + minute * 60 + second + millisecond / 1000
