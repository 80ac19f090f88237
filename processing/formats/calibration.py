"""Responses from the ways in which files state a calibration."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from processing.waveforms.response import GroundUnit, Response

_UNITS: tuple[GroundUnit, ...] = ("m", "m/s", "m/s**2")
_PER_METRE = {"": 1.0, "c": 1e2, "m": 1e3, "u": 1e6, "n": 1e9}
_UNIT = re.compile(r"([cmun]?)m(/s(\*\*2|\^2|2|/s)?)?")
_SPELLINGS = (
    (r"[\s()]", ""), ("met(er|re)s?", "m"), ("sec(ond)?s?", "s"), ("per", "/"), ("nano", "n"), ("micro|µ|μ", "u"),
    ("milli", "m"), ("centi", "c"), ("²", "2"), ("^counts?/", ""),
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One stage of a recording chain. Only an analogue stage has poles and zeros here."""

    input_unit: str | None = None
    gain: float | None = None
    gain_frequency_hz: float | None = None
    poles_rad_s: tuple[complex, ...] = ()
    zeros_rad_s: tuple[complex, ...] = ()


def ground_unit(name: str | None) -> tuple[GroundUnit, float] | None:
    """The SI unit, and how many of the named unit make one. None for what is not ground motion, like Pa or V."""
    text = (name or "").lower()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    match = _UNIT.fullmatch(text)
    return (_UNITS[bool(match[2]) + bool(match[3])], _PER_METRE[match[1]]) if match else None


def radians_per_unit(transfer_function_type: str | None) -> float | None:
    """What turns a stage's poles and zeros into rad/s. None for a digital stage."""
    kind = (transfer_function_type or "").upper()
    return None if "DIGITAL" in kind else 2 * math.pi if "HERTZ" in kind else 1.0


def response_from_stages(
    sensitivity: float | None, unit: str | None, frequency_hz: float | None, stages: Sequence[Stage] = ()
) -> Response | None:
    """What the overall sensitivity leaves out, be it the unit, the frequency or the value, comes from the stages."""
    first = stages[0] if stages else Stage()
    if not sensitivity and stages and all(stage.gain for stage in stages):
        sensitivity = math.prod(stage.gain or 1.0 for stage in stages)
        unit, frequency_hz = first.input_unit or unit, first.gain_frequency_hz
    if (unit or "").strip().lower() in ("", "unknown", "none"):
        unit = first.input_unit
    if not sensitivity or (ground := ground_unit(unit)) is None or not math.isfinite(sensitivity * ground[1]):
        return None
    poles = tuple(pole for stage in stages for pole in stage.poles_rad_s)
    zeros = tuple(zero for stage in stages for zero in stage.zeros_rad_s)
    if (poles or zeros) and (sensed := ground_unit(first.input_unit)):
        # The stages may take another derivative of the motion than the sensitivity does: each is a factor of s.
        excess = _UNITS.index(sensed[0]) - _UNITS.index(ground[0])
        poles, zeros = poles + (0j,) * -excess, zeros + (0j,) * excess
    stated_hz = next((hz for hz in (frequency_hz, first.gain_frequency_hz) if hz and hz > 0), 1.0)
    return Response(
        sensitivity=float(sensitivity) * ground[1],
        unit=ground[0],
        frequency_hz=float(stated_hz),
        poles_rad_s=poles,
        zeros_rad_s=zeros,
    )


def response_from_calib(nm_per_count: float, period_s: float, channel: str) -> Response | None:
    """CSS and GSE2 give displacement per count at one period. A seismometer is taken as flat in velocity around it.

    Programs that know no calibration write 1 nm at 1 s, so that pair counts as none.
    """
    instrument = channel[1].upper() if len(channel) == 3 else "H"
    stated = math.isfinite(nm_per_count * period_s) and nm_per_count != 0 and period_s > 0
    if not stated or nm_per_count == period_s == 1 or instrument not in "HLPNG":
        return None
    derivatives = 2 if instrument in "NG" else 1
    sensitivity = 1e9 / nm_per_count * (period_s / (2 * math.pi)) ** derivatives
    return Response(sensitivity=sensitivity, unit=_UNITS[derivatives], frequency_hz=1 / period_s)


def orientation_from_up(azimuth_deg: float, from_up_deg: float) -> tuple[float | None, float | None]:
    """Azimuth and dip, from the angles of CSS, GSE2 and SAC. They mark an unknown angle with a value like -1."""
    dip_deg = from_up_deg - 90 if 0 <= from_up_deg <= 180 else None
    if azimuth_deg != -1 and abs(azimuth_deg) <= 360:
        return azimuth_deg % 360, dip_deg
    return (0.0 if dip_deg in (-90, 90) else None), dip_deg
