"""Many beams on the same folded traces, summed in 16-bit integers. That moves half the bytes of float32.

Each tile of TILE steps is scaled to its own largest sample, so a beam's size is kept to a few parts in ten thousand at
any amplitude. It is coarser only within two seconds of a far larger wave.
"""

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.beam_kernels import BUNDLE, RUN, SEGMENTS
from processing.waveforms.lanes import (
    convert,
    larger,
    load,
    load_spaced,
    magnitude,
    prefetch,
    spread,
    store,
    store_spaced,
    summed,
    transpose_square,
)

TILE = RUN
PAIR = 2 * SEGMENTS  # Two tiles lie side by side.
STEP_SAMPLES = (RUN // 2, RUN)
MOST_TERMS = 64  # Each then still has ten bits.

_HALF_RUN = RUN // 2
_WIDTH = _HALF_RUN * PAIR
_LARGEST = 2**15 - 1


@kernel
def quantise(
    folded: NDArray, starts: NDArray, offset: int, pitch: int, top: float, tiles: NDArray, units: NDArray
) -> None:
    """tiles[row] = the samples from starts[row] + `offset` on, beside those `pitch` later, as whole `units`.

    Each lane's unit makes its largest sample `top`. Indices into `folded` are flat.
    """
    rows, height = tiles.shape[:2]
    peak = spread(np.float32(1e-30), PAIR)
    for row in range(rows):
        for i in range(height):
            peak = larger(peak, magnitude(load_spaced(folded, starts[row] + offset + i * SEGMENTS, pitch, SEGMENTS, 2)))
    scale = spread(np.float32(top), PAIR) / peak
    store(units, 0, peak / spread(np.float32(top), PAIR))
    for row in range(rows):
        for i in range(height):
            samples = load_spaced(folded, starts[row] + offset + i * SEGMENTS, pitch, SEGMENTS, 2)
            store(tiles, (row * height + i) * PAIR, convert(scale * samples, np.int16(0)))


@kernel
def sum_tiles(
    folded: NDArray,
    starts: NDArray,
    places: NDArray,
    step: int,
    stride: int,
    phase: int,
    tiles: NDArray,
    scratch: NDArray,
    levels: NDArray,
) -> None:
    """As `sum_and_rectify` for coherent beams without weights, whose `step` is one of STEP_SAMPLES.

    `tiles` has room for a pair of tiles of each trace and for its delays on both sides, and `places` are flat indices
    into it. `starts` say where in `folded` that room begins for step 0, which is step `phase` of its tile.
    `scratch` holds zeros as [tile, half run, lane, segment].
    """
    (beams, terms), steps, pitch = places.shape, levels.shape[1] // SEGMENTS, stride * PAIR
    units, per_run, square = np.empty(PAIR, np.float32), RUN // step, BUNDLE * SEGMENTS
    length, wide, narrow = TILE * step * stride * SEGMENTS, np.int32(0), np.float32(0)
    # The beams share out the asking for the next pair of tiles, so that memory is read while they are summed.
    lines = 2 * length // SEGMENTS
    share, ahead = -(-len(starts) * lines // (beams * TILE // per_run)), length + tiles.shape[1] * SEGMENTS
    for first in range(-phase, steps, 2 * TILE):
        offset = first * step * stride * SEGMENTS
        quantise(folded, starts, offset, length, float(_LARGEST // terms), tiles, units)
        worth = load(units, 0, PAIR) * spread(np.float32(stride), PAIR)
        row = line = 0
        for at in range(0, TILE, per_run):
            one = at * step * pitch
            other = one + _HALF_RUN * pitch
            for beam in range(beams):
                bundle, lane = beam // BUNDLE, beam % BUNDLE
                following = ((bundle * SEGMENTS + lane) * steps + first + at + per_run) * BUNDLE
                for i in range(per_run):
                    prefetch(levels, following + i * BUNDLE)
                    prefetch(levels, following + (i + TILE) * BUNDLE)
                if row < len(starts):
                    for i in range(line, min(line + share, lines)):
                        prefetch(folded, starts[row] + offset + ahead + i * SEGMENTS)
                    row, line = (row, line + share) if line + share < lines else (row + 1, 0)
                early = late = spread(np.int16(0), _WIDTH)
                for k in range(terms):
                    early = early + load_spaced(tiles, one + places[beam, k], pitch, PAIR, _HALF_RUN)
                    late = late + load_spaced(tiles, other + places[beam, k], pitch, PAIR, _HALF_RUN)
                sooner = summed(convert(magnitude(early), wide), PAIR)
                later = summed(convert(magnitude(late), wide), PAIR)
                if per_run == 1:
                    sooner = sooner + later
                else:
                    store_spaced(scratch, square + lane * SEGMENTS, 2 * square, worth * convert(later, narrow), 2)
                store_spaced(scratch, lane * SEGMENTS, 2 * square, worth * convert(sooner, narrow), 2)
                for part in range(4 if lane == BUNDLE - 1 or beam == beams - 1 else 0):
                    number = first + at + part // 2 * TILE + part % 2
                    if part % 2 < per_run and 0 <= number < steps:
                        place = (bundle * SEGMENTS * steps + number) * BUNDLE
                        transpose_square(scratch, part * square, SEGMENTS, levels, place, steps * BUNDLE, SEGMENTS)
