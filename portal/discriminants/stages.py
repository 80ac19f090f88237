"""The work that gives regional events their discriminants. It comes after the magnitudes."""

from portal.discriminants.planning import KIND, LONGEST_TRAVEL_S, plan_discriminants
from portal.discriminants.tasks import measure_discriminants
from portal.jobs.ledger import Stage

STAGES = [
    Stage(
        kind=KIND,
        description="Measuring discriminants",
        plan=plan_discriminants,
        task=measure_discriminants,
        reach_s=LONGEST_TRAVEL_S,
    )
]
