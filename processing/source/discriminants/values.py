"""What is measured, and why a value may be missing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import median
from typing import NamedTuple

# A cepstral peak that unmodulated signals hardly ever reach. An echo of half the amplitude gives about as much.
STRONG_MODULATION = 0.09


@dataclass(frozen=True)
class Quantity:
    """One that is `logarithmic` is positive, and spans orders of magnitude."""

    label: str
    meaning: str
    unit: str = ""
    logarithmic: bool = False

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


QUANTITIES = {
    "cepstral_peak": Quantity("Cepstral peak", "High where the spectrum is modulated", logarithmic=True),
    "cepstral_lag_s": Quantity("Lag of the peak", "A high peak's delay between shots", "s"),
    "p_s_ratio": Quantity("P/S ratio", "The energy of P over that of S", logarithmic=True),
    "complexity_s1": Quantity("Complexity S1", "Energy in 0 to 2 s of P, over 0 to 7 s"),
    "complexity_s2": Quantity("Complexity S2", "Energy in 2 to 5 s of P, over 0 to 7 s"),
    "third_moment_hz": Quantity("Third moment of frequency", "High where P is rich near 5 Hz", "Hz"),
    "spectral_misfit": Quantity("Spectral misfit", "Low where P has an earthquake's spectrum", logarithmic=True),
    "low_slope": Quantity("Slope below the corner", "Of log displacement against log frequency"),
    "high_slope": Quantity("Slope above the corner", "Of log displacement against log frequency"),
    "corner_hz": Quantity("Corner frequency", "Where the two fitted lines meet", "Hz", logarithmic=True),
}
NAMES = tuple(QUANTITIES)


class Reason(StrEnum):
    """Why a discriminant has no value."""

    NO_DATA = "no_data"
    SHORT_RECORD = "short_record"
    GAP = "gap"
    CLIPPED = "clipped"
    LOW_RATE = "low_rate"
    LOW_SNR = "low_snr"
    NO_P = "no_p"
    NO_S = "no_s"
    S_TOO_CLOSE = "s_too_close"
    NO_RESPONSE = "no_response"
    NO_CORNER = "no_corner"
    EXPIRED = "expired"


class Wording(NamedTuple):
    label: str
    clause: str


REASON_WORDS = {
    Reason.NO_DATA: Wording("no data", "there are no vertical samples"),
    Reason.SHORT_RECORD: Wording("short record", "the record starts too late or ends too soon"),
    Reason.GAP: Wording("gap", "the record has a gap or a spike"),
    Reason.CLIPPED: Wording("clipped", "the record is clipped"),
    Reason.LOW_RATE: Wording("rate too low", "the sampling rate is too low"),
    Reason.LOW_SNR: Wording("too weak", "the signal is too weak"),
    Reason.NO_P: Wording("no P pick", "P was not picked"),
    Reason.NO_S: Wording("no first S", "the first S was not picked"),
    Reason.S_TOO_CLOSE: Wording("S too close", "S follows P too closely"),
    Reason.NO_RESPONSE: Wording("no response", "the instrument response is unknown"),
    Reason.NO_CORNER: Wording("no corner", "the spectrum has no corner inside its band"),
    Reason.EXPIRED: Wording("expired", "the waveforms had expired"),
}


class UnmeasurableError(Exception):
    """Ends one measurement. The others go on."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(REASON_WORDS[reason].clause)
        self.reason = reason


@dataclass(frozen=True, kw_only=True)
class Discriminants:
    """`values` has every discriminant by name. `reasons` has those whose value is None."""

    values: Mapping[str, float | None]
    reasons: Mapping[str, Reason]


def unmeasured(reason: Reason) -> Discriminants:
    return Discriminants(values=dict.fromkeys(NAMES), reasons=dict.fromkeys(NAMES, reason))


def combine(stations: Sequence[Discriminants]) -> Discriminants:
    """An event's values: the median of the stations that give each, or else their commonest reason.

    The lag is that of the highest peak, because the middle of two unlike lags is the delay of nothing.
    """
    if not stations:
        return unmeasured(Reason.NO_DATA)
    values: dict[str, float | None] = {}
    reasons = {}
    for name in NAMES:
        known = [value for one in stations if (value := one.values[name]) is not None]
        values[name] = median(known) if known else None
        if not known:
            reasons[name] = Counter(one.reasons[name] for one in stations).most_common(1)[0][0]
    strongest = max(stations, key=lambda one: one.values["cepstral_peak"] or -1.0)
    return Discriminants(values={**values, "cepstral_lag_s": strongest.values["cepstral_lag_s"]}, reasons=reasons)
