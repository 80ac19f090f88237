"""The hot loops of spectrogram beamforming. Each works on `LANES` neighbouring windows at once."""

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.lanes import load, spread, store

LANES = 32
PERIODS = 3


@kernel
def high_pass(samples: NDArray, valid: NDArray, sections: NDArray, first: int, phases: NDArray) -> None:
    """Run two biquads on the differences. From sample `first` on, the result fills `phases` column by column."""
    (b0, b1, b2, _, a1, a2), (d0, d1, d2, _, c1, c2) = sections[0], sections[1]
    one = two = three = four = 0.0
    place = column = 0
    for index in range(len(samples)):
        value = samples[index] - samples[index - 1] if index and valid[index] and valid[index - 1] else 0.0
        value += 1e-30  # In a long gap the state would otherwise decay into numbers that are slow to work with.
        middle = b0 * value + one
        one, two = b1 * value + two - a1 * middle, b2 * value - a2 * middle
        result = d0 * middle + three
        three, four = d1 * middle + four - c1 * result, d2 * middle - c2 * result
        if index >= first:
            phases[place, column] = result if abs(result) > 1e-17 else 0.0
            place += 1
            if place == len(phases):
                place, column = 0, column + 1


@kernel
def multitaper_powers(phases: NDArray, tapers: NDArray, cosines: NDArray, sines: NDArray, powers: NDArray) -> None:
    """Add the squared spectra under each taper to `powers`, as [frequency, window]. Window w starts at column w.

    All frequencies repeat within a third of the window, so its thirds are summed first. The cosines are even about the
    middle of that sum and the sines odd, which halves the work again.
    """
    step, period, half = len(phases), tapers.shape[1] // PERIODS, cosines.shape[1]
    places = np.arange(tapers.shape[1])
    places = places % step * phases.shape[1] + places // step
    sums, differences = np.empty(half * LANES, np.float32), np.empty(half * LANES, np.float32)
    zero = spread(np.float32(0), LANES)
    for start in range(0, powers.shape[1], LANES):
        for taper in range(len(tapers)):
            for place in range(half):
                early = late = zero
                for third in range(PERIODS):
                    one, other = third * period + place, (third + 1) * period - 1 - place
                    early = early + spread(tapers[taper, one], LANES) * load(phases, places[one] + start, LANES)
                    late = late + spread(tapers[taper, other], LANES) * load(phases, places[other] + start, LANES)
                store(sums, place * LANES, early + late)
                store(differences, place * LANES, early - late)
            for frequency in range(len(cosines)):
                real = imaginary = zero
                for place in range(half):
                    real = real + spread(cosines[frequency, place], LANES) * load(sums, place * LANES, LANES)
                    imaginary = imaginary + spread(sines[frequency, place], LANES) * load(
                        differences, place * LANES, LANES
                    )
                at = frequency * powers.shape[1] + start
                store(powers, at, load(powers, at, LANES) + real * real + imaginary * imaginary)


@kernel
def sum_shifted(values: NDArray, shifts: NDArray, start: int, sums: NDArray) -> None:
    """sums[beam, step] is the sum of values[site, start + step + shifts[beam, site]], with 0 beyond their ends."""
    count, length = sums.shape[1], values.shape[1]
    for beam in range(len(shifts)):
        lowest, highest = shifts[beam].min(), shifts[beam].max()
        for block in range(0, count, LANES):
            step = max(min(block, count - LANES), 0)  # The last block overlaps the one before.
            if count >= LANES and start + step + lowest >= 0 and start + step + highest + LANES <= length:
                total = spread(np.float32(0), LANES)
                for site in range(len(values)):
                    total = total + load(values, site * length + start + step + shifts[beam, site], LANES)
                store(sums, beam * count + step, total)
                continue
            for single in range(step, min(step + LANES, count)):
                sums[beam, single] = 0
                for site in range(len(values)):
                    if 0 <= start + single + shifts[beam, site] < length:
                        sums[beam, single] += values[site, start + single + shifts[beam, site]]
