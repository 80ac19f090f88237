"""The work that gives events their LR arrivals and their Ms."""

from portal.jobs.ledger import Stage
from portal.surface_waves.planning import KIND, plan_surface_waves
from portal.surface_waves.scene import BOXES
from portal.surface_waves.tasks import follow_surface_waves

STAGES = [
    Stage(
        kind=KIND,
        description="Following surface waves",
        plan=plan_surface_waves,
        task=follow_surface_waves,
        reach_s=BOXES.longest_travel_s,
        # New data bear on earlier events, and a new event on its rivals either side.
        spread_s=(BOXES.longest_travel_s, BOXES.longest_travel_s),
    )
]
