"""What the planner and the workers need to know of a station-level detector."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from portal.detections.storing import Ownership
from portal.jobs.ledger import Outcome
from portal.jobs.models import Job
from portal.stations.models import Station


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What one station's jobs rest on. A job is due again when any of it changes.

    The samples and metadata of the station and of `other_stations` always count, from `lead_in_s` before a window to
    `tail_s` after it. `settings` holds for all windows. `inputs` is given that span, and returns whatever else the
    job reads, such as stored detections. Both are values that `portal.jobs.ledger.fingerprint` can spell out.
    """

    lead_in_s: float
    tail_s: float
    settings: object
    other_stations: Sequence[Station] = ()
    inputs: Callable[[float, float], object] | None = None


@dataclass(frozen=True, kw_only=True)
class Detector:
    """One kind of job, with a station's code as its subject. Its module is listed in `portal.detections.registry`.

    `needs` returns None for a station that the detector does not serve. `run` computes one window of a station that
    it serves, and usually returns `portal.detections.storing.outcome_of`. `spread_s` is the longest tail and the
    longest lead-in, in that order, as in `portal.jobs.ledger.Stage`. While it is not `in_use`, it must have
    no results, and nothing is planned.
    """

    kind: str
    description: str
    owns: Ownership
    needs: Callable[[Station], Needs | None]
    run: Callable[[Job], Outcome]
    spread_s: tuple[float, float]
    in_use: Callable[[], bool] = lambda: True
