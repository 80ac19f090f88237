"""What a comparison with a reference bulletin asks, and what it finds."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from portal.events.models import Origin


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """Which events count, and how near two must be to be the same. Past `most_events` on one side, it is refused."""

    start: datetime | None = None
    end: datetime | None = None
    grades: tuple[str, ...] = ("A", "B")
    within_km: float = 100.0
    within_s: float = 20.0
    max_distance_km: float = 2000.0
    min_magnitude: float | None = None
    most_events: int | None = None


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One bulletin's word on one event. `origin` is not saved if it comes straight from a file."""

    origin: Origin
    magnitude: float | None = None
    magnitude_type: str = ""
    grade: str = ""
    screened_by: str = ""

    @property
    def size(self) -> str:
        return "" if self.magnitude is None else f"{self.magnitude_type or 'M'} {self.magnitude:z.1f}"


@dataclass(frozen=True, kw_only=True)
class Match:
    """An event that was found has both entries, a missed one only the reference, and a false one only ours."""

    reference: Entry | None = None
    automatic: Entry | None = None
    error_km: float | None = None

    @property
    def outcome(self) -> str:
        return "false" if self.reference is None else "missed" if self.automatic is None else "found"

    @property
    def origin(self) -> Origin:
        entry = self.reference or self.automatic
        assert entry is not None
        return entry.origin

    @property
    def event_id(self) -> int | None:
        return (self.automatic.origin if self.automatic else self.origin).event_id

    @property
    def time_error_s(self) -> float | None:
        if not (self.reference and self.automatic):
            return None
        return (self.automatic.origin.time - self.reference.origin.time).total_seconds()


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """`declared` counts the automatic events that the reference can judge. `left_out` counts reference events."""

    criteria: Criteria
    matches: list[Match]
    declared: int
    left_out: dict[str, int]

    def having(self, outcome: str) -> list[Match]:
        return [match for match in self.matches if match.outcome == outcome]

    @property
    def counts(self) -> dict[str, int]:
        found, missed, false = (len(self.having(outcome)) for outcome in ("found", "missed", "false"))
        return {
            "reference": found + missed,
            "automatic": self.declared,
            "found": found,
            "missed": missed,
            "false": false,
        }

    @property
    def recall(self) -> float | None:
        return self.counts["found"] / self.counts["reference"] if self.counts["reference"] else None

    @property
    def false_share(self) -> float | None:
        return self.counts["false"] / self.declared if self.declared else None

    @property
    def median_error_km(self) -> float | None:
        return self._error_km(50)

    @property
    def error_90_km(self) -> float | None:
        return self._error_km(90)

    def _error_km(self, percentile: float) -> float | None:
        errors_km = [match.error_km for match in self.matches if match.error_km is not None]
        return float(np.percentile(errors_km, percentile)) if errors_km else None
