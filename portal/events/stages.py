"""The work that turns detections into events."""

from datetime import datetime

from portal.events import delay_learning, magnitude_planning
from portal.events.kinds import REPEATS_JOB, TELESEISMIC
from portal.events.learning import update_path_corrections
from portal.events.planning import KIND, plan_association, plan_teleseisms
from portal.events.repeats import plan_repeats
from portal.events.tasks import (
    associate_teleseisms,
    associate_window,
    combine_matches,
    measure_delays,
    measure_magnitudes,
)
from portal.jobs.ledger import Stage
from portal.masters.models import LATEST_WINDOW_S
from processing.association.logs import HOUR_S, LONGEST_EVENT_S, LONGEST_TRAVEL_S, input_span


def _learn_and_plan(start: datetime | None, end: datetime | None) -> None:
    """Path corrections come from the detections of all time, and are among the inputs of association."""
    update_path_corrections()
    plan_association(start, end)


# It reads no detections, and runs before the detectors that it corrects.
DELAY_STAGE = Stage(
    kind=delay_learning.KIND,
    description="Measuring element delays",
    plan=delay_learning.plan_delays,
    task=measure_delays,
)

STAGES = [
    Stage(
        kind=KIND,
        description="Associating",
        plan=_learn_and_plan,
        task=associate_window,
        reach_s=LONGEST_TRAVEL_S,
        # A window reads at most this far after its end, and before its start.
        spread_s=(input_span(0, 0)[1] + HOUR_S, HOUR_S - input_span(0, 0)[0]),
    ),
    Stage(
        kind=TELESEISMIC.job,
        description="Associating teleseisms",
        plan=plan_teleseisms,
        task=associate_teleseisms,
        reach_s=TELESEISMIC.longest_travel_s,
        # This far for the regional events. The stage before has spread a change of the detections far enough.
        spread_s=(TELESEISMIC.search_span(0, 0)[1], LONGEST_EVENT_S - TELESEISMIC.search_span(0, 0)[0]),
    ),
    # It needs no spread: the stages before it have spread every change farther than it reads.
    Stage(
        kind=REPEATS_JOB,
        description="Making events of matches",
        plan=plan_repeats,
        task=combine_matches,
        reach_s=LATEST_WINDOW_S,
    ),
    Stage(
        kind=magnitude_planning.KIND,
        description="Measuring magnitudes",
        plan=magnitude_planning.plan_magnitudes,
        task=measure_magnitudes,
        reach_s=magnitude_planning.LONGEST_TRAVEL_S,
    ),
]
