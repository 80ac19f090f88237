"""The surface-wave magnitude Ms, what other magnitudes promise of it, and the mb:Ms screening line."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist

SURFACE_WAVE_TYPE = "Ms"
SURFACE_WAVE_SCALE = "Rezapour-Pearce"
REFERENCE_PERIOD_S = 20.0
# The limits of IASPEI's Ms_20.
PERIOD_RANGE_S = (18.0, 22.0)
DISTANCE_RANGE_DEG = (20.0, 160.0)
DEEPEST_KM = 60.0
SLOWEST_KM_S = 2.6  # Across thick crust, waves of 20 s come after the end of the event box.

_FOCUS_DEG = 1.0  # The formula has no value at the source and at its antipode.
_LOSS_PER_KM_DEEPER = 0.005


@dataclass(frozen=True, kw_only=True)
class ScreeningParameters:
    """The line is Ms = mb - `offset`, as at the IDC since 2010. The scatters are those of one station's value."""

    offset: float = 0.64
    mb_scatter: float = 0.35
    ms_scatter: float = 0.25
    confidence: float = 0.975


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A network magnitude. `scatter` is that of its station values."""

    value: float
    stations: int | None = None
    scatter: float | None = None


@dataclass(frozen=True, kw_only=True)
class Screening:
    """`height` is how far Ms lies above the line, and `margin` how far it must. Errors are one standard deviation."""

    height: float
    margin: float
    mb_error: float
    ms_error: float

    @property
    def screened_out(self) -> bool:
        """As an earthquake. The opposite is no verdict."""
        return self.height > self.margin


def is_mb(magnitude_type: str) -> bool:
    """mB is another scale."""
    return magnitude_type in ("mb", "Mb", "MB")


def is_ms(magnitude_type: str) -> bool:
    return magnitude_type.casefold() in ("ms", "ms_20", "msz")


def surface_wave_magnitude(amplitude_nm: float, period_s: float, distance_deg: float) -> float:
    """Rezapour and Pearce (1998), for vertical displacement from zero to peak."""
    return math.log10(amplitude_nm / period_s) + _distance_term(distance_deg)


def amplitude_for_nm(magnitude: float, distance_deg: float) -> float:
    """At 20 s."""
    return REFERENCE_PERIOD_S * 10 ** (min(magnitude, 10.0) - _distance_term(distance_deg))


def _distance_term(distance_deg: float) -> float:
    held_deg = min(max(distance_deg, _FOCUS_DEG), 180 - _FOCUS_DEG)
    return math.log10(held_deg) / 3 + math.log10(math.sin(math.radians(held_deg))) / 2 + 0.0046 * held_deg + 2.370


def why_no_ms(distance_deg: float, depth_km: float | None) -> str:
    """Empty within the scale's limits. An unknown depth is taken to be shallow."""
    if (depth_km or 0.0) > DEEPEST_KM:
        return f"the event is deeper than {DEEPEST_KM:.0f} km"
    if not DISTANCE_RANGE_DEG[0] <= distance_deg <= DISTANCE_RANGE_DEG[1]:
        return "the distance is outside {:.0f}° to {:.0f}°".format(*DISTANCE_RANGE_DEG)
    return ""


def expected_ms(magnitudes: Iterable[tuple[str, float]], depth_km: float | None) -> float | None:
    """The most that any of these types and values promises of an earthquake. It is good to about half a unit.

    The relations are rough on purpose: they decide where to look, and never enter a magnitude.
    """
    loss = _LOSS_PER_KM_DEEPER * max((depth_km or 0.0) - DEEPEST_KM, 0.0)
    return max((_as_ms(kind.casefold(), value, loss) for kind, value in magnitudes), default=None)


def _as_ms(kind: str, value: float, loss: float) -> float:
    if kind.startswith("ms"):
        return value
    if kind.startswith("mw"):
        return min(value, 1.3 * value - 1.8) - loss
    return 1.3 * value - 1.8 - loss


def screen(mb: Estimate, ms: Estimate, parameters: ScreeningParameters) -> Screening:
    """A one-sided test of Ms - mb against the line. A few stations that happen to agree earn no smaller error."""
    mb_error, ms_error = _error(mb, parameters.mb_scatter), _error(ms, parameters.ms_scatter)
    return Screening(
        height=ms.value - (mb.value - parameters.offset),
        margin=NormalDist().inv_cdf(parameters.confidence) * math.hypot(mb_error, ms_error),
        mb_error=mb_error,
        ms_error=ms_error,
    )


def _error(magnitude: Estimate, usual_scatter: float) -> float:
    return max(magnitude.scatter or 0.0, usual_scatter) / math.sqrt(magnitude.stations or 1)
