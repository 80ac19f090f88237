"""The CM6 compression and the checksum of GSE2 and IMS1.0 waveforms.

CM6 holds second differences. Each character has 6 bits: "more follow", then a sign and 4 bits or, later on, 5 bits.
"""

import numpy as np
from numpy.typing import NDArray

LINE_LENGTH = 80
CHECKSUM_MODULUS = 100_000_000

_CHARACTERS = np.frombuffer(b"+-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz", np.uint8)
_VALUES = np.full(256, 255, dtype=np.uint8)
_VALUES[_CHARACTERS] = np.arange(64)


def decompressed(text: str, count: int) -> NDArray:
    codes = _VALUES[np.frombuffer(text.encode("ascii", "replace"), np.uint8)]
    if np.any(codes == 255):
        raise ValueError("it has characters that CM6 does not use")
    lasts = np.flatnonzero(codes < 32)
    lengths = np.diff(lasts, prepend=-1)
    firsts = lasts - lengths + 1
    if lengths.max(initial=0) > 7:
        raise ValueError("it has a value that is too large for CM6")
    values = (codes[firsts] & 15).astype(np.int64)
    for step in range(1, lengths.max(initial=0)):
        longer = np.flatnonzero(lengths > step)
        values[longer] = values[longer] << 5 | codes[firsts[longer] + step] & 31
    return np.where(codes[firsts] & 16, -values, values)[:count].cumsum().cumsum().astype(np.int32)


def compressed(samples: NDArray) -> str:
    differences = np.diff(samples, 2, prepend=np.zeros(2, np.int32))  # They wrap at 32 bits, as readers' sums do.
    sizes = np.abs(differences.astype(np.int64))
    lengths = 1 + np.searchsorted(16 * 32 ** np.arange(7), sizes, side="right")
    ends = lengths.cumsum()
    codes = np.empty(ends[-1], np.uint8)
    codes[ends - 1] = sizes & 31
    for step in range(1, lengths.max()):
        longer = np.flatnonzero(lengths > step)
        codes[ends[longer] - 1 - step] = sizes[longer] >> 5 * step & 31 | 32
    codes[(ends - lengths)[differences < 0]] |= 16
    text = _CHARACTERS[codes].tobytes().decode()
    return "".join([f"{text[at : at + LINE_LENGTH]}\n" for at in range(0, len(text), LINE_LENGTH)])


def checksum(samples: NDArray) -> int:
    """The standard adds sample by sample, and takes off the modulus, towards zero, whenever the sum reaches it.

    So of the two sums that the total allows, it ends on the one from whose side the running total last came.
    """
    totals = np.concatenate([[0], np.fmod(samples.astype(np.int64), CHECKSUM_MODULUS).cumsum()])
    rest = int(totals[-1]) % CHECKSUM_MODULUS
    below = int(totals[-1]) - rest
    outside = totals[(totals <= below) | (totals >= below + CHECKSUM_MODULUS)]
    return rest if outside[-1] <= below else CHECKSUM_MODULUS - rest
