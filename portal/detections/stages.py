"""The work that turns archived samples into detections."""

from portal.detections.planning import KIND, plan_detection
from portal.detections.tasks import detect_window
from portal.jobs.ledger import Stage

STAGES = [Stage(kind=KIND, description="Detecting", plan=plan_detection, task=detect_window)]
