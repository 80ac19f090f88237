"""The work that turns detections into events."""

from portal.events.planning import KIND, plan_association
from portal.events.tasks import associate_window
from portal.jobs.ledger import Stage
from processing.association.logs import LONGEST_TRAVEL_S

STAGES = [
    Stage(kind=KIND, description="Associating", plan=plan_association, task=associate_window, reach_s=LONGEST_TRAVEL_S),
]
