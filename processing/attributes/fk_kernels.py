"""The hot loops of f-k analysis. `values` are spectra as [frequency, trace], at evenly spaced frequencies."""

import math

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel


@kernel
def tapered(samples: NDArray, taper: NDArray, padded: int) -> NDArray:
    """Each row less its mean, times the taper, and padded with zeros."""
    out = np.zeros((len(samples), padded))
    for row in range(len(samples)):
        total = 0.0
        for i in range(len(taper)):
            total += samples[row, i]
        for i in range(len(taper)):
            out[row, i] = (samples[row, i] - total / len(taper)) * taper[i]
    return out


@kernel
def take_band(spectra: NDArray, first: int, values: NDArray) -> tuple[float, float, float]:
    """Fill `values` from spectra as [trace, frequency], scaled to a power of one over the number of traces.

    Return the power before, the sum of the squares of the frequencies' shares in it, and their rms number.
    """
    powers, total, squares, moment = np.zeros(len(values)), 0.0, 0.0, 0.0
    for f in range(len(values)):
        for k in range(len(spectra)):
            powers[f] += spectra[k, first + f].real ** 2 + spectra[k, first + f].imag ** 2
        total += powers[f]
    scale = 1 / math.sqrt(total * len(spectra))
    for f in range(len(values)):
        for k in range(len(spectra)):
            values[f, k] = spectra[k, first + f] * scale
        share = powers[f] / total
        squares, moment = squares + share * share, moment + share * (first + f) * (first + f)
    return total, squares, math.sqrt(moment)


@kernel
def grid_power(values: NDArray, angular_rad_s: NDArray, offsets_km: NDArray, step: float, points: int) -> NDArray:
    """Beam power as [east, north], at slownesses from -`points` to `points` times `step`."""
    traces, size, half = len(offsets_km), 2 * points + 1, points + 1
    # Steering factors by [axis, trace, slowness] at the present frequency, and the turn to the next frequency.
    real, imaginary = np.empty((2, traces, half), np.float32), np.empty((2, traces, half), np.float32)
    turn_real, turn_imaginary = np.empty((2, traces, half), np.float32), np.empty((2, traces, half), np.float32)
    spacing = angular_rad_s[1] - angular_rad_s[0] if len(angular_rad_s) > 1 else 0.0
    for axis in range(2):
        for trace in range(traces):
            delay = -step * offsets_km[trace, axis]
            first = complex(math.cos(delay * angular_rad_s[0]), math.sin(delay * angular_rad_s[0]))
            further = complex(math.cos(delay * spacing), math.sin(delay * spacing))
            factor, turn = 1 + 0j, 1 + 0j
            for i in range(half):
                real[axis, trace, i], imaginary[axis, trace, i] = factor.real, factor.imag
                turn_real[axis, trace, i], turn_imaginary[axis, trace, i] = turn.real, turn.imag
                factor, turn = factor * first, turn * further
    east, north = np.empty((traces, 2 * half), np.float32), np.empty((traces, 2 * size), np.float32)
    product = np.empty((2 * half, 2 * size), np.float32)
    shared, signed = np.zeros((half, size), np.float32), np.zeros((half, size), np.float32)
    for frequency in range(len(values)):
        for trace in range(traces):
            x, y = np.float32(values[frequency, trace].real), np.float32(values[frequency, trace].imag)
            for i in range(half):
                east[trace, i], east[trace, half + i] = real[0, trace, i], imaginary[0, trace, i]
                c, s = real[1, trace, i], imaginary[1, trace, i]
                north[trace, points + i], north[trace, size + points + i] = x * c - y * s, y * c + x * s
                north[trace, points - i], north[trace, size + points - i] = x * c + y * s, y * c - x * s
        np.dot(east.T, north, product)
        for i in range(half):
            a, b, c_row, d = product[i], product[i, size:], product[half + i], product[half + i, size:]
            shared_row, signed_row = shared[i], signed[i]
            for j in range(size):
                shared_row[j] += a[j] * a[j] + b[j] * b[j] + c_row[j] * c_row[j] + d[j] * d[j]
                signed_row[j] += b[j] * c_row[j] - a[j] * d[j]
        a, b, c_row, d = real.ravel(), imaginary.ravel(), turn_real.ravel(), turn_imaginary.ravel()
        for j in range(len(a)):
            a[j], b[j] = a[j] * c_row[j] - b[j] * d[j], a[j] * d[j] + b[j] * c_row[j]
    power = np.empty((size, size), np.float32)
    for i in range(half):
        for j in range(size):
            power[points + i, j] = shared[i, j] + 2 * signed[i, j]
            power[points - i, j] = shared[i, j] - 2 * signed[i, j]
    return power


@kernel
def local_peaks(power: NDArray, most: int) -> tuple[NDArray, NDArray]:
    """The places and heights of the highest points that no neighbour exceeds, highest first."""
    size = len(power)
    places, heights, count = np.zeros((most, 2)), np.zeros(most), 0
    for i in range(size):
        for j in range(size):
            height = power[i, j]
            if count == most and height <= heights[most - 1]:
                continue
            highest = True
            for m in range(max(i - 1, 0), min(i + 2, size)):
                for n in range(max(j - 1, 0), min(j + 2, size)):
                    highest = highest and power[m, n] <= height
            if highest:
                rank = min(count, most - 1)
                while rank > 0 and heights[rank - 1] < height:
                    heights[rank] = heights[rank - 1]
                    places[rank, 0], places[rank, 1] = places[rank - 1, 0], places[rank - 1, 1]
                    rank -= 1
                heights[rank], places[rank, 0], places[rank, 1] = height, i, j
                count = min(count + 1, most)
    return places[:count], heights[:count]


@kernel
def climb(
    values: NDArray, angular_rad_s: NDArray, offsets_km: NDArray, east: float, north: float, stride: float
) -> tuple[float, NDArray, NDArray, NDArray]:
    """Newton's method on the beam power, in moves no longer than `stride`.

    Return the power, the slowness vector, the power's derivative by each trace's delay, and its second derivatives
    by the slowness.
    """
    frequencies, traces = values.shape
    spacing = angular_rad_s[1] - angular_rad_s[0] if frequencies > 1 else 0.0
    steered = np.empty((frequencies, traces), np.complex128)
    vector, slopes, curvature = np.empty(2), np.zeros(traces), np.zeros((2, 2))
    best, move_east, move_north = -1.0, 0.0, 0.0
    for _ in range(16):
        for k in range(traces):
            delay = -((east + move_east) * offsets_km[k, 0] + (north + move_north) * offsets_km[k, 1])
            factor = complex(math.cos(delay * angular_rad_s[0]), math.sin(delay * angular_rad_s[0]))
            turn = complex(math.cos(delay * spacing), math.sin(delay * spacing))
            for f in range(frequencies):
                steered[f, k] = values[f, k] * factor
                factor *= turn
        power, beams = 0.0, np.zeros(frequencies, np.complex128)
        for f in range(frequencies):
            for k in range(traces):
                beams[f] += steered[f, k]
            power += beams[f].real ** 2 + beams[f].imag ** 2
        if power < best:
            move_east, move_north = move_east / 2, move_north / 2
            continue
        best, east, north = power, east + move_east, north + move_north
        ee, en, nn, up_east, up_north = 0.0, 0.0, 0.0, 0.0, 0.0
        for k in range(traces):
            slopes[k] = 0.0
        for f in range(frequencies):
            w, by_east, by_north = angular_rad_s[f], 0j, 0j
            for k in range(traces):
                x, y, together = offsets_km[k, 0], offsets_km[k, 1], beams[f].conjugate() * steered[f, k]
                by_east, by_north = by_east + x * steered[f, k], by_north + y * steered[f, k]
                slopes[k] -= 2 * w * together.imag
                up_east, up_north = up_east + 2 * w * x * together.imag, up_north + 2 * w * y * together.imag
                bend = 2 * w * w * together.real
                ee, en, nn = ee - bend * x * x, en - bend * x * y, nn - bend * y * y
            ee += 2 * w * w * (by_east.conjugate() * by_east).real
            en += 2 * w * w * (by_east.conjugate() * by_north).real
            nn += 2 * w * w * (by_north.conjugate() * by_north).real
        curvature[0, 0], curvature[0, 1], curvature[1, 0], curvature[1, 1] = ee, en, en, nn
        determinant = ee * nn - en * en
        if determinant > 0 and ee < 0:
            move_east = (en * up_north - nn * up_east) / determinant
            move_north = (en * up_east - ee * up_north) / determinant
            shorten = min(1.0, stride / max(math.hypot(move_east, move_north), 1e-30))
        else:
            move_east, move_north = up_east, up_north
            shorten = 0.5 * stride / max(math.hypot(move_east, move_north), 1e-30)
        move_east, move_north = shorten * move_east, shorten * move_north
        if math.hypot(move_east, move_north) < 1e-3 * stride:
            break
    vector[0], vector[1] = east, north
    return best, vector, slopes, curvature
