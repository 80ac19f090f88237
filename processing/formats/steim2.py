"""Decoding big-endian Steim-2 frames, as the SEED 2.4 manual's appendix B defines them.

libmseed branches on the kind of each word, which noise makes unpredictable. Looking the shifts up is several times
quicker, and the archive's samples are decoded again by every stage that reads them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel

_FRAME_BYTES = 64
_MOST_PER_WORD = 7
# The number and the width of a word's differences. A row is for its two bits in the frame's first word, and a column
# for its own top two bits.
_KINDS = (
    *((0, 32), (0, 32), (0, 32), (0, 32)),
    *((4, 8), (4, 8), (4, 8), (4, 8)),
    *((0, 32), (1, 30), (2, 15), (3, 10)),
    *((5, 6), (6, 5), (7, 4), (0, 32)),
)
# With the word in the top half of 64 bits: the left shift for each difference, their right shift, and their number.
# A difference that the word does not have comes out as 0.
_SHIFTS = np.array(
    [[*(32 - bits * max(count - k, 0) for k in range(_MOST_PER_WORD)), 64 - bits, count] for count, bits in _KINDS],
    np.uint8,
)


def decode_steim2(buffer: bytes, payloads: Sequence[tuple[int, int, int]]) -> NDArray | None:
    """A payload is a record's data: where its frames start and end in the buffer, and its number of samples.

    None if a record's differences do not lead to the last sample that it states.
    """
    total = sum(count for _, _, count in payloads)
    samples = np.empty(total + _MOST_PER_WORD, np.int32)
    sound = _decode(np.frombuffer(buffer, np.uint8), np.array(payloads, np.int64), _SHIFTS, samples)
    return samples[:total] if sound else None


@kernel
def _decode(buffer: NDArray, payloads: NDArray, shifts: NDArray, samples: NDArray) -> bool:
    """Every word writes seven samples, and the next overwrites those that were too many."""
    done = 0
    for record in range(len(payloads)):
        start, end, count = payloads[record, 0], payloads[record, 1], payloads[record, 2]
        frames, out = buffer[start:end], samples[done:]
        place = value = codes = first = last = 0
        for number in range(len(frames) // _FRAME_BYTES * 16):
            word: Any = 0
            for byte in range(4):
                word |= np.int64(frames[np.uint64(4 * number + byte)]) << (56 - 8 * byte)
            if number % 16 == 0:
                codes = word
            elif number == 1:
                first = word >> 32
            elif number == 2:
                last = word >> 32
            elif place < count:
                kind = (codes >> 60 & 12) | (word >> 62 & 3)
                for k in range(_MOST_PER_WORD):
                    value += word << (shifts[kind, k] & 63) >> (shifts[kind, 7] & 63)
                    out[np.uint64(place + k)] = value
                place += shifts[kind, 8]
            codes <<= 2
        level = first - out[0]  # The first difference is from the record before, and means nothing.
        for i in range(count):
            out[i] += level
        if place < count or (count and out[count - 1] != last):
            return False
        done += count
    return True
