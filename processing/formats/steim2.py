"""Decoding big-endian Steim-2 frames, as the SEED 2.4 manual's appendix B defines them.

libmseed branches on the kind of each word, which noise makes unpredictable. Looking the shifts up is several times
quicker, and the archive's samples are decoded again by every stage that reads them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel, kernel_part
from processing.waveforms.lanes import load, spread, store

_FRAME_BYTES = 64
_LANES = 8  # A word has up to seven differences.
# The number and the width of a word's differences. A row is for its two bits in the frame's first word, and a column
# for its own top two bits.
_KINDS = (
    *((0, 32), (0, 32), (0, 32), (0, 32)),
    *((4, 8), (4, 8), (4, 8), (4, 8)),
    *((0, 32), (1, 30), (2, 15), (3, 10)),
    *((5, 6), (6, 5), (7, 4), (0, 32)),
)
# As [kind, difference]: the shift that brings it to the top of the word, and the one that brings it down with its sign.
_LEFT = np.array(
    [[32 - bits * (count - k) if k < count else 0 for k in range(_LANES)] for count, bits in _KINDS], np.int32
)
_RIGHT = np.array([[32 - bits] * _LANES for _, bits in _KINDS], np.int32)
_COUNTS = np.array([count for count, _ in _KINDS])


def decode_steim2(buffer: bytes, payloads: Sequence[tuple[int, int, int]]) -> NDArray | None:
    """A payload is a record's data: where its frames start and end in the buffer, and its number of samples.

    None if a record's differences do not lead to the last sample that it states.
    """
    total = sum(count for _, _, count in payloads)
    samples = np.empty(total + _LANES, np.int32)
    sound = _decode(np.frombuffer(buffer, np.uint8), np.array(payloads, np.int64), _LEFT, _RIGHT, _COUNTS, samples)
    return samples[:total] if sound else None


@kernel
def _decode(
    buffer: NDArray, payloads: NDArray, left: NDArray, right: NDArray, counts: NDArray, samples: NDArray
) -> bool:
    """Every word writes eight differences, and the next overwrites those that were too many. Then they are summed."""
    done = 0
    for record in range(len(payloads)):
        start, end, count = payloads[record, 0], payloads[record, 1], payloads[record, 2]
        frames, out = buffer[start:end], samples[done:]
        place = 0
        for frame in range(len(frames) // _FRAME_BYTES):
            codes = _word(frames, 16 * frame)
            for number in range(1 if frame else 3, 16):  # The first frame opens with the first and the last sample.
                if place >= count:
                    break
                word = _word(frames, 16 * frame + number)
                kind = (codes >> (30 - 2 * number) & 3) << 2 | word >> 30 & 3
                raised = spread(word, _LANES) << load(left, kind * _LANES, _LANES)
                store(out, place, raised >> load(right, kind * _LANES, _LANES))
                place += counts[kind]
        if place < count:
            return False
        if count:
            level: Any = _word(frames, 1) - out[0]  # The first difference is from the record before, and means nothing.
            for i in range(count):
                level += out[i]
                out[i] = level
            if out[count - 1] != _word(frames, 2):
                return False
        done += count
    return True


@kernel_part
def _word(frames: NDArray, number: int) -> Any:
    word: Any = 0
    for byte in range(4):
        word = word << 8 | frames[np.uint64(4 * number + byte)]
    return np.int32(word)
