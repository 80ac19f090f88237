"""The work that turns archived samples into detections."""

from portal.detections.planning import KIND, plan_detection
from portal.detections.tasks import detect_window
from portal.jobs.ledger import Stage

# A window reads a little past its end, and some minutes before its start for the LTA.
STAGES = [Stage(kind=KIND, description="Detecting", plan=plan_detection, task=detect_window, spread_s=(600, 3600))]
