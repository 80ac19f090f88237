"""The inner loop of generalized beamforming."""

import math

from numpy.typing import NDArray

from processing.association.expectations import SLOTS
from processing.association.grid import SPOKE_RAD, SPOKES
from processing.association.readings import NEVER
from processing.kernels import kernel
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


@kernel
def steer(
    readings: NDArray,
    rates: NDArray,
    partners: NDArray,
    offsets: NDArray,
    driver: int,
    own_slot: int,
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
    """Fill `beams` (node) and `chosen` (node, station, slot), for the driver as `own_slot` at the first station.

    The nodes are those of the spokes from first to end, by spoke and then by ring. A station's partners are
    `partners[offsets[station] : offsets[station + 1]]`, in time order. `chosen` must come in filled with -1.
    """
    node = -1
    for spoke in range(first_spoke, end_spoke, stride):
        for ring in range(len(rings)):
            node += 1
            place = spoke % SPOKES * len(rings) + ring
            own = int(views[place, 0, CELL]) + own_slot
            beam = -math.inf
            if curves[own, LOG_ODDS] > least_own_odds:
                beam = rings[ring, LOG_PRIOR]
                origin_s = readings[driver, TIME] - curves[own, TRAVEL]
                own_variance = readings[driver, TIME_VARIANCE] + curves[own, PATH_VARIANCE]
                for station in range(len(working)):
                    beam += views[place, station, LOG_SILENCE] * working[station]
                    last_slot, last_row, last_gain = -1, -1, 0.0
                    for slot in range(SLOTS):
                        cell = int(views[place, station, CELL]) + slot
                        driving = station == 0 and slot == own_slot
                        due_s = origin_s + curves[cell, TRAVEL]
                        reach_s = REACH_S + REACH_SHARE * stride * curves[cell, TRAVEL]
                        best_row, best_gain = -1, NEVER if driving else 0.0
                        for at in range(offsets[station], offsets[station + 1] + driving):
                            row = driver if driving else partners[at]
                            late_s = readings[row, TIME] - due_s
                            if late_s > reach_s:
                                break
                            if late_s < -reach_s or readings[row, SLOT_ODDS + slot] <= NEVER:
                                continue
                            # Each density is Student's t. Their factors are gathered, to take one logarithm for all.
                            gain, spread, tails = readings[row, SLOT_ODDS + slot], rates[row] ** 2, 1.0
                            variance = readings[row, DIRECTION_VARIANCE] + SPOKE_RAD**2 / 12
                            if variance < math.inf:
                                turn = abs(readings[row, DIRECTION] - views[place, station, BACKAZIMUTH])
                                turn = min(turn, 2 * math.pi - turn)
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
                            if driving:
                                break
                        if best_row >= 0:
                            beam += best_gain
                            if best_row == last_row:
                                chosen[node, station, last_slot], best_gain = -1, best_gain + last_gain
                            chosen[node, station, slot] = best_row
                            last_slot, last_row, last_gain = slot, best_row, best_gain
            beams[node] = beam
