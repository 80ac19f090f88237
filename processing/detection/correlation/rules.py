"""The detector's parameters, what a master may be, and how much data a search needs."""

import math
from dataclasses import dataclass

from processing.errors import ParameterError

LONGEST_S = 300.0
CUT_MARGIN_S = 120.0  # For the noise before a master, the filter, and the masks of whole minutes.
NOISE_SPAN_S = 20.0
NOISE_SPANS_EACH_SIDE = 8
# These join the matches of all stations, so none has its own.
AGREEMENT_S = 0.5  # Of the origin times that make one event.
DEAD_TIME_S = 3.0  # A master matches at most once in this time.

_EARLIEST_S, _LATEST_S = -60.0, 3600.0
_SHORTEST_S = 1.0
_LOWEST_HZ = 0.2
_WEAKEST = 4.0  # Noise passes a lower threshold many times an hour.
_NARROWEST_HZ = 0.5
_FEWEST_CYCLES = 5.0  # Length times bandwidth. Anything matches a shorter master.


@dataclass(frozen=True, kw_only=True)
class CorrelationRules:
    """Thresholds are in standard deviations of the stack's noise.

    A match makes an event alone from `threshold` if it has passed the f-k check, and from `unchecked_threshold`
    where there is none. From `weak_threshold` it may join those of other stations. The f-k check refuses a wave whose
    slowness differs from the master's by more than `slowness_limit_s_per_km`.
    """

    threshold: float = 6.5
    unchecked_threshold: float = 8.0
    weak_threshold: float = 5.0
    slowness_limit_s_per_km: float = 0.02

    def problem(self) -> str | None:
        if _WEAKEST <= self.weak_threshold <= min(self.threshold, self.unchecked_threshold):
            return None
        return f"correlation.weak_threshold must be at least {_WEAKEST:g}, and no higher than the other two thresholds."


def check_choice(window_s: tuple[float, float], band_hz: tuple[float, float]) -> None:
    """Refuse a window, in seconds after the origin, or a band that cannot make a master."""
    (from_s, to_s), (low_hz, high_hz) = window_s, band_hz
    if not _EARLIEST_S <= from_s < to_s <= _LATEST_S:
        raise ParameterError(
            f"The window runs from {from_s:g} to {to_s:g} s. Give its start and then its end, in seconds after the "
            f"origin, between {_EARLIEST_S:g} and {_LATEST_S:g}."
        )
    if not _SHORTEST_S <= round(to_s - from_s, 6) <= LONGEST_S:
        raise ParameterError(f"The window is {to_s - from_s:g} s long. Give one of {_SHORTEST_S:g} to {LONGEST_S:g} s.")
    if not (low_hz >= _LOWEST_HZ and _NARROWEST_HZ <= round(high_hz - low_hz, 6) < math.inf):
        raise ParameterError(
            f"The band runs from {low_hz:g} to {high_hz:g} Hz. Give its lower corner, from {_LOWEST_HZ:g} Hz, and "
            f"then one at least {_NARROWEST_HZ:g} Hz higher."
        )
    if (to_s - from_s) * (high_hz - low_hz) < _FEWEST_CYCLES:
        raise ParameterError(
            f"{to_s - from_s:g} s of a band {high_hz - low_hz:g} Hz wide would match any signal. Widen the band, or "
            f"give a window of at least {_FEWEST_CYCLES / (high_hz - low_hz):.2g} s."
        )


def margins_s(length_s: float) -> tuple[float, float]:
    """The lead-in and the tail of a search with templates up to this long.

    A stronger match that overlaps one of the window must be found too, with the noise around it and whole minutes
    for the masks.
    """
    reach_s = length_s + (NOISE_SPANS_EACH_SIDE + 1) * NOISE_SPAN_S + 60.0
    return reach_s, reach_s + length_s
