"""Events as they go out to other centres, whatever the format.

What is unknown is None or empty. An uncertainty is one standard deviation, except for the ellipse, which is at 90%.
"""

from dataclasses import dataclass
from datetime import datetime

from processing.earth.geodesy import KM_PER_DEG
from processing.formats.short_codes import fits

SIGMAS_AT_90 = 1.645
SIMULATED_NOTE = "Simulated data: this event did not happen."

_AMPLITUDE_PHASES = {"ML": "IAML", "mb": "IAmb", "Ms": "IAMs_20"}


@dataclass(frozen=True, kw_only=True)
class CatalogueStation:
    """An array or a single station. `short_code` stands in where `code` does not fit."""

    code: str
    short_code: str
    network: str = ""
    latitude: float
    longitude: float
    elevation_m: float | None = None
    is_array: bool = False
    simulated: bool = False

    def code_within(self, width: int) -> str:
        return self.code if fits(self.code, width) else self.short_code


@dataclass(frozen=True, kw_only=True)
class Reading:
    """An onset, and how it fits the event's `own_origin`. Residuals are observed minus predicted."""

    id: int
    station: CatalogueStation
    time: datetime
    time_uncertainty_s: float | None = None
    phase: str = ""
    manual: bool = False
    beam: str = ""
    component: str = ""
    backazimuth_deg: float | None = None
    backazimuth_uncertainty_deg: float | None = None
    slowness_s_per_km: float | None = None
    slowness_uncertainty_s_per_km: float | None = None
    snr: float | None = None
    amplitude_nm: float | None = None
    period_s: float | None = None
    rectilinearity: float | None = None
    incidence_deg: float | None = None
    clipped: bool = False
    defining: bool = False
    direction_defining: bool = True
    distance_km: float | None = None
    azimuth_deg: float | None = None
    time_residual_s: float | None = None
    backazimuth_residual_deg: float | None = None
    slowness_residual_s_per_km: float | None = None

    @property
    def defines(self) -> tuple[bool, bool, bool]:
        """Whether its time, its back-azimuth and its slowness were used in the location."""
        directed = self.defining and self.direction_defining
        return (
            self.defining,
            directed and self.backazimuth_residual_deg is not None,
            directed and self.slowness_residual_s_per_km is not None,
        )


@dataclass(frozen=True, kw_only=True)
class StationValue:
    """A station's magnitude, and the peak that it rests on. `reading_id` shows that the station saw the event."""

    id: int
    station: CatalogueStation
    value: float
    time: datetime
    amplitude_nm: float
    period_s: float | None = None
    snr: float | None = None
    reading_id: int | None = None


@dataclass(frozen=True, kw_only=True)
class CatalogueMagnitude:
    """`own` is one that this centre measured. It gets a new `id` whenever it is measured again."""

    id: int
    origin_id: int
    type: str
    value: float
    uncertainty: float | None = None
    station_count: int | None = None
    agency: str = ""
    own: bool = False
    scale: str = ""
    station_values: tuple[StationValue, ...] = ()

    @property
    def amplitude_phase(self) -> str:
        """IASPEI's name for the readings behind it."""
        return _AMPLITUDE_PHASES.get(self.type, "A")


@dataclass(frozen=True, kw_only=True)
class CatalogueOrigin:
    """`status` is automatic, reviewed, rejected or reference."""

    id: int
    time: datetime
    time_uncertainty_s: float | None = None
    latitude: float
    longitude: float
    depth_km: float | None = None
    depth_uncertainty_km: float | None = None
    depth_fixed: bool = False
    major_km: float | None = None
    minor_km: float | None = None
    major_azimuth_deg: float | None = None
    azimuthal_gap_deg: float | None = None
    rms_s: float | None = None
    region: str = ""
    earth_model: str = ""
    method: str = ""
    status: str = "automatic"
    ground_truth: bool = False
    event_type: str = ""
    agency: str = ""
    author: str = ""
    created: datetime | None = None
    comment: str = ""
    rejection_reason: str = ""

    @property
    def manual(self) -> bool:
        return self.status in ("reviewed", "rejected")

    @property
    def depth_is_free(self) -> bool:
        """Whether it is known to have been solved for. Another agency's bulletin may not say."""
        solved = self.status != "reference" or self.depth_uncertainty_km is not None
        return self.depth_km is not None and not self.depth_fixed and solved

    @property
    def depth_is_fixed(self) -> bool:
        return self.depth_km is not None and self.depth_fixed


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """What an origin rests on. The distances are those of the stations that define it."""

    associated_phases: int | None = None
    associated_stations: int | None = None
    defining_phases: int | None = None
    defining_stations: int | None = None
    nearest_deg: float | None = None
    farthest_deg: float | None = None


@dataclass(frozen=True, kw_only=True)
class CatalogueEvent:
    """The preferred origin and magnitude come first. `own_origin` is the one that the readings were fitted to."""

    id: int
    origins: tuple[CatalogueOrigin, ...]
    own_origin: CatalogueOrigin | None = None
    magnitudes: tuple[CatalogueMagnitude, ...] = ()
    readings: tuple[Reading, ...] = ()
    grade: str = ""
    screened_by: str = ""
    event_type: str = ""
    simulated: bool = False

    @property
    def preferred(self) -> CatalogueOrigin:
        return self.origins[0]

    @property
    def current_origins(self) -> list[CatalogueOrigin]:
        """Without this centre's earlier opinions, which a format with no status could not tell from its last."""
        return [one for one in self.origins if one in (self.preferred, self.own_origin) or one.status == "reference"]

    @property
    def doubt(self) -> str:
        """Empty unless an analyst rejected it, or it has grade C and neither an analyst nor another agency has it."""
        if self.preferred.status == "rejected":
            return "REJECTED"
        return "PROBABLY FALSE" if self.preferred.status == "automatic" and self.grade == "C" else ""

    @property
    def label(self) -> str:
        """Its region, after whatever a reader must not miss."""
        warnings = ", ".join(filter(None, ["SIMULATED" if self.simulated else "", self.doubt]))
        return ": ".join(filter(None, [warnings, self.preferred.region]))

    @property
    def type_is_known(self) -> bool:
        """And not just suspected."""
        return any(one.ground_truth and one.event_type == self.event_type for one in self.origins)

    def type_at(self, origin: CatalogueOrigin) -> tuple[str, bool]:
        """The event type to give with an origin, and whether it is known. Another agency's origin keeps its own."""
        if origin.status == "reference":
            return origin.event_type, origin.ground_truth
        return "" if self.doubt else self.event_type, self.type_is_known

    def listed_origin(self, magnitude: CatalogueMagnitude) -> CatalogueOrigin:
        """The current origin to list it under. Until it is measured again, its own may be an earlier one."""
        return next((one for one in self.current_origins if one.id == magnitude.origin_id), self.preferred)

    def notes(self, origin: CatalogueOrigin) -> list[str]:
        """What the formats have no field for."""
        found = []
        if origin.status == "rejected":
            found.append(": ".join(filter(None, ["Rejected by an analyst", origin.rejection_reason])))
        elif origin.status == "automatic" and self.grade == "C":
            found.append(": ".join(filter(None, ["Automatic, grade C, probably false", self.screened_by])))
        elif origin.status == "automatic":
            found.append(f"Automatic, grade {self.grade}" if self.grade else "Automatic")
        return [*found, origin.comment] if origin.comment else found

    def station_notes(self, width: int) -> list[str]:
        """The full code of each station that has to go by its short one."""
        stations = [one.station for one in self.readings]
        stations += [one.station for magnitude in self.magnitudes for one in magnitude.station_values]
        return [f"{one.short_code} is {one.code}" for one in dict.fromkeys(stations) if not fits(one.code, width)]

    def coverage(self, origin: CatalogueOrigin) -> Coverage:
        if origin != self.own_origin or not self.readings:
            return Coverage()
        defining = [one for one in self.readings if one.defining]
        distances_deg = [one.distance_km / KM_PER_DEG for one in defining if one.distance_km is not None]
        return Coverage(
            associated_phases=len(self.readings),
            associated_stations=len({one.station.code for one in self.readings}),
            defining_phases=len(defining),
            defining_stations=len({one.station.code for one in defining}),
            nearest_deg=min(distances_deg, default=None),
            farthest_deg=max(distances_deg, default=None),
        )


def degrees(distance_km: float | None) -> float | None:
    return None if distance_km is None else distance_km / KM_PER_DEG


def s_per_deg(slowness_s_per_km: float | None) -> float | None:
    return None if slowness_s_per_km is None else slowness_s_per_km * KM_PER_DEG


def at_90(sigma: float | None) -> float | None:
    return None if sigma is None else SIGMAS_AT_90 * sigma
