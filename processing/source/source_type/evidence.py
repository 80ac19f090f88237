"""What speaks for a type without any training, in words.

Öberg et al. (2004), section 6.4.4, found that ripple-fired and underwater explosions separate from earthquakes, and
that other explosions do not. So modulation counts for an explosion, and its absence counts for nothing.
"""

from dataclasses import dataclass
from enum import StrEnum

from processing.source.discriminants.values import STRONG_MODULATION


class EvidenceKind(StrEnum):
    MODULATION = "modulation"
    NO_MODULATION = "no_modulation"
    NEAR_MINE = "near_mine"
    MASTER = "master"


@dataclass(frozen=True)
class Evidence:
    kind: EvidenceKind
    text: str


def of_cepstrum(peak: float, lag_s: float | None) -> Evidence:
    if peak < STRONG_MODULATION:
        return Evidence(
            EvidenceKind.NO_MODULATION,
            "The spectrum shows no strong modulation. That is no evidence of an earthquake: many explosions show none.",
        )
    delay = "" if lag_s is None else f", with a delay of {lag_s:.2f} s"
    return Evidence(
        EvidenceKind.MODULATION,
        f"The spectrum is modulated{delay}. Ripple-fired and underwater explosions show this; earthquakes seldom do.",
    )


def of_mine(name: str, distance_km: float | None) -> Evidence:
    away = "" if distance_km is None or distance_km < 0.5 else f", {distance_km:.0f} km away"
    return Evidence(
        EvidenceKind.NEAR_MINE,
        f"It is near the mine {name}{away}. Mines blast, but they also have rock bursts and earthquakes.",
    )


def of_master(name: str, event_type: str, correlation: float | None) -> Evidence:
    likeness = "" if correlation is None else f" with a correlation of {correlation:.2f}"
    return Evidence(
        EvidenceKind.MASTER,
        f"Its waveforms match the master {name}{likeness}. That master's type is {event_type}.",
    )
