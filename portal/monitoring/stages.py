"""The work that turns archived samples into noise levels, channel checks and upper limits."""

from portal.jobs.ledger import Stage
from portal.monitoring.planning import LIMITS_KIND, LONGEST_TRAVEL_S, SURVEY_KIND, plan_limits, plan_surveys
from portal.monitoring.tasks import limit_window, survey_window

# The spreads of the stages before these already cover a survey's margins, and the origin times that it bears on.
STAGES = [
    Stage(kind=SURVEY_KIND, description="Surveying channels and sites", plan=plan_surveys, task=survey_window),
    Stage(
        kind=LIMITS_KIND,
        description="Working out limits",
        plan=plan_limits,
        task=limit_window,
        reach_s=LONGEST_TRAVEL_S,
    ),
]
