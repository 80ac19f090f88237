"""Waveforms in GSE2 and IMS1.0 messages, as plain integers (INT) or compressed (CM6).

ObsPy's reader gives up on a whole message for one bad section, and its C decoder trusts the length of each line.
"""

import io
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from processing.formats import limits
from processing.formats.calibration import orientation_from_up, response_from_calib
from processing.formats.cells import parse_typed_time
from processing.formats.cm6 import CHECKSUM_MODULUS, decompressed
from processing.formats.opening import opened, read_head
from processing.formats.recording import Recording, header_site
from processing.formats.text import encoding_of
from processing.waveforms.trace import Trace

_WID2 = re.compile(r"WID2\s+\d{4}/")
_CHK2 = re.compile(r"CHK2 +(-?\d+)")
_LINE_LENGTH = 60


def is_gse2(lines: Sequence[str]) -> bool:
    return any(_WID2.match(line) for line in lines)


def read_gse2(path: Path, skipped: list[str]) -> Iterator[Recording]:
    for number, section in _sections(path):
        try:
            yield _recording(section)
        except (ValueError, OverflowError) as error:
            skipped.append(f"{path}, line {number}: this waveform cannot be read: {error}. Ask for it again.")


def _sections(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The lines from each WID2 to its CHK2, and the number of the first."""
    first, section, size = 0, list[str](), 0
    with opened(path, limits.WAVEFORM_BYTES) as raw:
        file = io.TextIOWrapper(raw, encoding=encoding_of(read_head(path)[:200]), errors="replace")
        # A writer may put all samples on one line.
        for number, text in enumerate(iter(lambda: file.readline(limits.GSE2_WAVEFORM_BYTES.most + 1), ""), 1):
            # A short line takes as much memory as a full one.
            size = max(len(text), _LINE_LENGTH) + (size if section and not _WID2.match(text) else 0)
            if size > limits.GSE2_WAVEFORM_BYTES.most:
                raise limits.GSE2_WAVEFORM_BYTES.error(f"{path}, line {first if section else number}")
            line = text.replace("\xa0", " ").rstrip().lstrip("\ufeff")
            if _WID2.match(line):
                if section:
                    yield first, section
                first, section = number, [line]
            elif section:
                section.append(line)
                if _CHK2.match(line):
                    yield first, section
                    section = []
    if section:
        yield first, section


def _recording(section: Sequence[str]) -> Recording:
    wid2 = section[0]
    if "DAT2" not in section or not (checksum := _CHK2.match(section[-1])):
        raise ValueError("it is cut short")
    data_at = section.index("DAT2") + 1
    samples = _samples(wid2[44:48].strip().upper(), section[data_at:-1], int(wid2[48:56]))
    total, stated = int(samples.sum(dtype=np.int64)), int(checksum[1])
    if (total - stated) % CHECKSUM_MODULUS and (total + stated) % CHECKSUM_MODULUS:
        raise ValueError("its checksum is wrong")

    sta2 = next((line for line in section[:data_at] if line.startswith("STA2")), "")
    # A longer name is that of an array or an agency, such as IDC_SEIS, which no station file has for a network code.
    network = name if len(name := sta2[5:14].strip()) <= 2 else ""
    code, channel, auxiliary = wid2[29:34].strip(), wid2[35:38].strip(), wid2[39:43].strip()
    azimuth_deg, dip_deg = orientation_from_up(_number(wid2[95:100]), _number(wid2[101:106]))
    try:
        start_s = parse_typed_time(f"{wid2[5:15].replace(' ', '0')} {wid2[16:28].replace(' ', '0')}").timestamp()
    except ValueError:
        raise ValueError(f"{wid2[5:28]!r} is not a time") from None
    trace = Trace(
        network=network,
        site=code,
        location="" if auxiliary == code else auxiliary,
        channel=channel,
        start_s=start_s,
        sampling_rate_hz=float(wid2[57:68]),
        samples=samples,
        azimuth_deg=azimuth_deg,
        dip_deg=dip_deg,
        response=response_from_calib(_number(wid2[69:79]), _number(wid2[80:87]), channel),
    )
    elevation_km = _number(sta2[49:54])
    elevation_m = None if elevation_km == -0.999 else round(elevation_km * 1000, 3)
    site = header_site(network, code, _number(sta2[15:24]), _number(sta2[25:35]), elevation_m)
    return Recording(trace=trace, began_s=start_s, site=site)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _samples(kind: str, lines: Sequence[str], count: int) -> NDArray:
    if kind == "CM6":
        samples = decompressed("".join(line.strip() for line in lines), count)
    elif kind == "INT":
        samples = np.fromiter((int(word) for line in lines for word in line.split()), np.int32)[:count]
    else:
        raise ValueError(f"it is in the subformat {kind}, not CM6 or INT")
    if len(samples) != count:
        raise ValueError(f"it has {len(samples):,} of its {count:,} samples")
    return samples
