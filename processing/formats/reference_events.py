"""Events as another agency's bulletin gives them, whatever its format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple

from processing.earth.travel_times import MAX_DEPTH_KM
from processing.formats.site_epochs import signed_longitude
from processing.source.location import Ellipse

HIGHEST_DEPTH_KM = -10.0
MAGNITUDE_RANGE = (-6.0, 10.5)
TIME_RANGE_S = (-62104060800.0, 7258118400.0)  # The years 2 to 2199.

_LARGEST_FIELD = 1e30

# The letters of the IMS, GSE2 and CSS type codes, after k for known or s for suspected.
_TYPE_LETTERS = {
    "e": "earthquake", "r": "rock burst", "i": "induced or triggered event", "m": "mining explosion",
    "h": "chemical explosion", "x": "experimental explosion", "n": "nuclear explosion",
}  # fmt: skip
_OTHER_TYPE_CODES = {
    "ls": "landslide", "fe": "earthquake", "de": "earthquake", "eq": "earthquake", "qb": "quarry blast",
    "ex": "explosion",
}  # fmt: skip
# mb and mB are different scales, so case counts for those two.
_MAGNITUDE_SPELLINGS = {"ml": "ML", "ms": "Ms", "mw": "Mw", "mc": "Mc", "md": "Md"}


class UnlocatedError(Exception):
    """An origin has only a time. Agencies list such events, so it is no fault."""


@dataclass(frozen=True, kw_only=True)
class ReferenceMagnitude:
    type: str
    value: float
    agency: str = ""
    uncertainty: float | None = None
    station_count: int | None = None

    def __post_init__(self) -> None:
        if not MAGNITUDE_RANGE[0] <= self.value <= MAGNITUDE_RANGE[1]:
            raise ValueError(f"no event has the magnitude {self.value:g}")
        object.__setattr__(self, "type", _MAGNITUDE_SPELLINGS.get(self.type.lower(), self.type))


@dataclass(frozen=True, kw_only=True)
class ReferenceOrigin:
    """What is unknown is None or empty. Raises ValueError for a place that is not on Earth."""

    time_s: float
    latitude: float
    longitude: float
    depth_km: float | None = None
    depth_fixed: bool = False
    time_uncertainty_s: float | None = None
    depth_uncertainty_km: float | None = None
    ellipse: Ellipse | None = None
    azimuthal_gap_deg: float | None = None
    rms_s: float | None = None
    agency: str = ""
    event_type: str = ""
    ground_truth: bool | None = None

    def __post_init__(self) -> None:
        if not (-90 <= self.latitude <= 90 and -180 <= self.longitude <= 360):
            raise ValueError(f"latitude {self.latitude:g} and longitude {self.longitude:g} are not on Earth")
        if not TIME_RANGE_S[0] <= self.time_s < TIME_RANGE_S[1]:
            raise ValueError("its time lies outside the years 2 to 2199")
        if self.depth_km is not None and not HIGHEST_DEPTH_KM <= self.depth_km <= MAX_DEPTH_KM:
            raise ValueError(f"a source cannot be {self.depth_km:g} km deep")
        object.__setattr__(self, "longitude", signed_longitude(self.longitude))
        # Bulletins write -1 or 0 for an error that they do not know.
        for name in ("time_uncertainty_s", "depth_uncertainty_km", "azimuthal_gap_deg", "rms_s"):
            if not (getattr(self, name) or 0) > 0:
                object.__setattr__(self, name, None)


@dataclass(frozen=True, kw_only=True)
class ReferenceEvent:
    """The origin and the magnitude that the bulletin prefers come first. `identifier` is the bulletin's own."""

    identifier: str = ""
    origins: tuple[ReferenceOrigin, ...]
    magnitudes: tuple[ReferenceMagnitude, ...] = ()

    @property
    def prime(self) -> ReferenceOrigin:
        return self.origins[0]


class Fault(NamedTuple):
    """`place` is like "line 7". The message names it too, and the file."""

    place: str
    message: str


@dataclass(kw_only=True)
class Bulletin:
    """`faults` is the damage, which may have changed what `events` say. `skipped` are sound events that have no place
    on Earth yet, and `warnings` say what was kept in doubt.
    """

    source: str
    events: list[ReferenceEvent] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def fault(self, place: str, what: str, reason: object) -> None:
        self.faults.append(Fault(place, f"{self.source}, {place}: {what} cannot be read: {reason}."))

    def skip(self, place: str) -> None:
        self.skipped.append(f"{self.source}, {place}: the event is left out, since it has not been located.")

    def add(
        self,
        identifier: str,
        origins: Sequence[ReferenceOrigin],
        prime: ReferenceOrigin,
        magnitudes: Sequence[ReferenceMagnitude],
    ) -> None:
        ordered = tuple(dict.fromkeys([prime, *origins]))
        self.events.append(
            ReferenceEvent(identifier=identifier, origins=ordered, magnitudes=tuple(dict.fromkeys(magnitudes)))
        )


def ellipse_at_90(
    major_km: float | None, minor_km: float | None, azimuth_deg: float | None, confidence: float | None = None
) -> Ellipse | None:
    """An ellipse that states no confidence is taken as it is. One without a direction becomes its outer circle."""
    axes_km = [km for km in (major_km, minor_km) if km and km > 0]
    if not axes_km:
        return None
    scale = math.sqrt(math.log(0.1) / math.log(1 - confidence)) if confidence and 0 < confidence < 1 else 1.0
    if len(axes_km) == 1 or azimuth_deg is None or azimuth_deg == -1:
        return Ellipse(major_km=scale * max(axes_km), minor_km=scale * max(axes_km), azimuth_deg=0.0)
    turn_deg = 0 if axes_km[0] >= axes_km[1] else 90
    return Ellipse(
        major_km=scale * max(axes_km), minor_km=scale * min(axes_km), azimuth_deg=(azimuth_deg + turn_deg) % 180
    )


def sigma_of(error: float | None, confidence: float | None) -> float | None:
    """The standard deviation behind an error at some confidence. One that states none is taken as it is."""
    if error is None or not confidence or not 0 < confidence < 1:
        return error
    return error / NormalDist().inv_cdf((1 + confidence) / 2)


def type_of_code(code: str) -> str:
    """The QuakeML name of a two-letter event type. Empty if it is unknown."""
    code = code.strip().lower()
    return _TYPE_LETTERS.get(code[1:], "") if code[:1] in ("k", "s") else _OTHER_TYPE_CODES.get(code, "")


def field_number(text: str | None) -> float | None:
    """A number from a file that a program wrote. Blank is None, and so is a field that overflowed into asterisks."""
    if not (text := (text or "").strip()).strip("*"):
        return None
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None
    if _LARGEST_FIELD < abs(value) < math.inf:
        raise ValueError(f"{text[:40]!r} is too large")
    return value if math.isfinite(value) else None


def field_count(text: str | None) -> int | None:
    value = field_number(text)
    return int(value) if value and 0 < value < 1e6 else None


def epicentre(latitude: float | None, longitude: float | None) -> tuple[float, float]:
    if latitude is None and longitude is None:
        raise UnlocatedError
    return needed(latitude, "latitude"), needed(longitude, "longitude")


def needed(value: float | None, name: str) -> float:
    if value is None:
        raise ValueError(f"it has no {name}")
    return value
