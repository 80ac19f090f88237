"""The work that turns detections into events."""

from datetime import datetime

from portal.events import magnitude_planning
from portal.events.learning import update_path_corrections
from portal.events.planning import KIND, plan_association
from portal.events.tasks import associate_window, measure_window
from portal.jobs.ledger import Stage
from processing.association.logs import LONGEST_TRAVEL_S


def _learn_and_plan(start: datetime | None, end: datetime | None) -> None:
    """Path corrections come from the detections of all time, and are among the inputs of association."""
    update_path_corrections()
    plan_association(start, end)


STAGES = [
    Stage(kind=KIND, description="Associating", plan=_learn_and_plan, task=associate_window, reach_s=LONGEST_TRAVEL_S),
    Stage(
        kind=magnitude_planning.KIND,
        description="Measuring magnitudes",
        plan=magnitude_planning.plan_magnitudes,
        task=measure_window,
        reach_s=magnitude_planning.LONGEST_TRAVEL_S,
    ),
]
