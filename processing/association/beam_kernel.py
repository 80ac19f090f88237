"""The inner loop of generalized beamforming."""

import math

import numpy as np
from numpy.typing import NDArray

from processing.association.expectations import SLOTS
from processing.association.grid import SPOKE_RAD, SPOKES
from processing.association.readings import NEVER
from processing.kernels import kernel, kernel_part
from processing.source.uncertainties import DEGREES_OF_FREEDOM, LOG_PEAK

# The columns of `readings`, `views`, `rings` and `curves`. A reading's last SLOTS columns are its slot odds.
TIME, TIME_VARIANCE, DIRECTION, DIRECTION_VARIANCE, SLOWNESS, SLOWNESS_VARIANCE, SLOT_ODDS = range(7)
CELL, BACKAZIMUTH, ACROSS, ALONG, LOG_SHARE, LOG_SILENCE = range(6)
STEP, LOG_PRIOR = range(2)
TRAVEL, PATH_VARIANCE, MODEL_SLOWNESS, MODEL_SLOWNESS_VARIANCE, LOG_ODDS = range(5)

WIDEST_TURN_SIGMAS = 4.0
# A reading is looked for within this many seconds and this share of its travel time, for each spoke's width.
REACH_S, REACH_SHARE = 3.0, 0.05

_LOG_TURN = math.log(2 * math.pi)
_SPOKE_RAD2 = SPOKE_RAD**2 / 12  # The variance of a direction within one spoke.


@kernel
def steer(
    readings: NDArray,
    rates: NDArray,
    partners: NDArray,
    offsets: NDArray,
    driver: int,
    own_slots: NDArray,
    least_own_odds: float,
    first_spoke: int,
    end_spoke: int,
    stride: int,
    views: NDArray,
    rings: NDArray,
    curves: NDArray,
    working: NDArray,
    beams: NDArray,
    chosen: NDArray,
) -> None:
    """Fill `beams` (own slot, node) and `chosen` (own slot, node, station, slot), for the driver at the first station.

    The nodes are those of the spokes from first to end, by spoke and then by ring. A station's partners are
    `partners[offsets[station] : offsets[station + 1]]`, in time order. A slot that is left empty is chosen as -1.
    Where fewer than two readings fit, the beam is minus infinity and `chosen` means nothing.
    """
    directions, widest_rad = np.empty(len(partners)), np.empty(len(partners))
    for at in range(len(partners)):
        directions[at] = readings[partners[at], DIRECTION]
        widest_rad[at] = WIDEST_TURN_SIGMAS * math.sqrt(readings[partners[at], DIRECTION_VARIANCE] + _SPOKE_RAD2)
    node, facing, starts = -1, np.empty(len(partners) + 1, np.int64), np.empty(len(offsets), np.int64)
    for spoke in range(first_spoke, end_spoke, stride):
        for ring in range(len(rings)):
            node += 1
            place = spoke % SPOKES * len(rings) + ring
            # Most partners come from elsewhere, which rules them out for every slot.
            count, silent = 0, rings[ring, LOG_PRIOR]
            for station in range(len(working)):
                starts[station] = count
                silent += views[place, station, LOG_SILENCE] * working[station]
                for at in range(offsets[station], offsets[station + 1]):
                    facing[count] = partners[at]
                    count += _turn(directions[at], views[place, station, BACKAZIMUTH]) <= widest_rad[at]
            starts[len(working)] = count
            for trial in range(len(own_slots)):
                own = int(views[place, 0, CELL]) + own_slots[trial]
                beams[trial, node] = -math.inf
                if not count or curves[own, LOG_ODDS] <= least_own_odds:
                    continue
                beam, members = silent, 0
                origin_s = readings[driver, TIME] - curves[own, TRAVEL]
                own_variance = readings[driver, TIME_VARIANCE] + curves[own, PATH_VARIANCE]
                for station in range(len(working)):
                    for slot in range(SLOTS):
                        chosen[trial, node, station, slot] = -1
                    if station and starts[station] == starts[station + 1]:
                        continue
                    last_slot, last_row, last_gain = -1, -1, 0.0
                    for slot in range(SLOTS):
                        cell = int(views[place, station, CELL]) + slot
                        driving = station == 0 and slot == own_slots[trial]
                        due_s = origin_s + curves[cell, TRAVEL]
                        reach_s = REACH_S + REACH_SHARE * stride * curves[cell, TRAVEL]
                        best_row, best_gain = -1, NEVER if driving else 0.0
                        for at in range(starts[station], 1 if driving else starts[station + 1]):
                            row = driver if driving else facing[at]
                            late_s = readings[row, TIME] - due_s
                            if late_s > reach_s:
                                break
                            if late_s < -reach_s or readings[row, SLOT_ODDS + slot] <= NEVER:
                                continue
                            # Each density is Student's t. Their factors are gathered, to take one logarithm for all.
                            gain, spread, tails = readings[row, SLOT_ODDS + slot], rates[row] ** 2, 1.0
                            variance = readings[row, DIRECTION_VARIANCE] + _SPOKE_RAD2
                            if variance < math.inf:
                                turn = _turn(readings[row, DIRECTION], views[place, station, BACKAZIMUTH])
                                if turn * turn > WIDEST_TURN_SIGMAS**2 * variance:
                                    continue
                                gain, spread = gain + LOG_PEAK + _LOG_TURN, spread * variance
                                tails *= 1 + turn * turn / variance / DEGREES_OF_FREEDOM
                            slowness = curves[cell, MODEL_SLOWNESS]
                            variance = readings[row, SLOWNESS_VARIANCE] + curves[cell, MODEL_SLOWNESS_VARIANCE]
                            if variance < math.inf:
                                gain, spread = gain + LOG_PEAK, spread * variance
                                tails *= 1 + (readings[row, SLOWNESS] - slowness) ** 2 / variance / DEGREES_OF_FREEDOM
                            if not driving:
                                # The source may be anywhere in the node's cell, which blurs the time.
                                along = slowness * views[place, station, ALONG] - curves[own, MODEL_SLOWNESS]
                                across_s = slowness * views[place, station, ACROSS] * stride
                                variance = own_variance + readings[row, TIME_VARIANCE] + curves[cell, PATH_VARIANCE]
                                variance += ((along * rings[ring, STEP]) ** 2 + across_s**2) / 12
                                gain, spread = gain + LOG_PEAK, spread * variance
                                tails *= 1 + late_s * late_s / variance / DEGREES_OF_FREEDOM
                            gain += curves[cell, LOG_ODDS] + views[place, station, LOG_SHARE]
                            gain -= 0.5 * math.log(spread * tails ** (DEGREES_OF_FREEDOM + 1))
                            # A reading fills one slot, so to take it from the slot before is to give up that gain.
                            gain -= last_gain if row == last_row else 0.0
                            if gain > best_gain:
                                best_row, best_gain = row, gain
                        if best_row >= 0:
                            beam, members = beam + best_gain, members + (best_row != last_row)
                            if best_row == last_row:
                                chosen[trial, node, station, last_slot], best_gain = -1, best_gain + last_gain
                            chosen[trial, node, station, slot] = best_row
                            last_slot, last_row, last_gain = slot, best_row, best_gain
                if members > 1:
                    beams[trial, node] = beam


@kernel_part
def _turn(one_rad: float, other_rad: float) -> float:
    turn = abs(one_rad - other_rad)
    return min(turn, 2 * math.pi - turn)
