"""All stages, in their order."""

from portal.detections.stages import STAGES as STATION_STAGES
from portal.events.stages import STAGES as NETWORK_STAGES
from portal.monitoring.stages import STAGES as MONITORING_STAGES

STAGES = (*STATION_STAGES, *NETWORK_STAGES, *MONITORING_STAGES)
TASKS = {stage.kind: stage.task for stage in STAGES}
