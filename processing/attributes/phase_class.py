"""The kind of wave, from its apparent velocity."""

from dataclasses import dataclass
from enum import StrEnum


class PhaseClass(StrEnum):
    TELESEISMIC_P = "teleseismic_p"
    TELESEISMIC_S = "teleseismic_s"
    REGIONAL_P = "regional_p"
    REGIONAL_S = "regional_s"
    RG = "rg"
    LR = "lr"
    NOISE = "noise"


@dataclass(frozen=True, kw_only=True)
class PhaseLimits:
    """The lowest apparent velocity of each class. Regional means at most 12 km/s: Schweitzer (1994), section 7.4."""

    rg_km_s: float = 2.5
    s_km_s: float = 3.2
    p_km_s: float = 5.5
    teleseismic_km_s: float = 12.0


def classify_slowness(slowness_s_per_km: float, limits: PhaseLimits) -> PhaseClass:
    if slowness_s_per_km * limits.teleseismic_km_s < 1:
        return PhaseClass.TELESEISMIC_P
    if slowness_s_per_km * limits.p_km_s <= 1:
        return PhaseClass.REGIONAL_P
    if slowness_s_per_km * limits.s_km_s <= 1:
        return PhaseClass.REGIONAL_S
    return PhaseClass.RG if slowness_s_per_km * limits.rg_km_s <= 1 else PhaseClass.NOISE
