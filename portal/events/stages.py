"""The work that turns detections into events."""

from portal.events import magnitude_planning
from portal.events.planning import KIND, plan_association
from portal.events.tasks import associate_window, measure_window
from portal.jobs.ledger import Stage
from processing.association.logs import LONGEST_TRAVEL_S

STAGES = [
    Stage(kind=KIND, description="Associating", plan=plan_association, task=associate_window, reach_s=LONGEST_TRAVEL_S),
    Stage(
        kind=magnitude_planning.KIND,
        description="Measuring magnitudes",
        plan=magnitude_planning.plan_magnitudes,
        task=measure_window,
        reach_s=magnitude_planning.LONGEST_TRAVEL_S,
    ),
]
