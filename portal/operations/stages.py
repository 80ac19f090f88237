"""All stages, in their order."""

from dataclasses import replace
from datetime import datetime

from portal.detections.stages import STAGES as DETECTOR_STAGES
from portal.discriminants.stages import STAGES as DISCRIMINANT_STAGES
from portal.events.delay_learning import update_time_corrections
from portal.events.stages import DELAY_STAGE
from portal.events.stages import STAGES as NETWORK_STAGES
from portal.monitoring.stages import STAGES as MONITORING_STAGES
from portal.surface_waves.stages import STAGES as SURFACE_WAVE_STAGES


def _learn_and_plan(start: datetime | None, end: datetime | None) -> None:
    """Time corrections come from the known events of all time, and are among the inputs of detection."""
    update_time_corrections()
    DETECTOR_STAGES[0].plan(start, end)


STATION_STAGES = (DELAY_STAGE, replace(DETECTOR_STAGES[0], plan=_learn_and_plan), *DETECTOR_STAGES[1:])
STAGES = (*STATION_STAGES, *NETWORK_STAGES, *DISCRIMINANT_STAGES, *SURFACE_WAVE_STAGES, *MONITORING_STAGES)
TASKS = {stage.kind: stage.task for stage in STAGES}
