"""The work that turns archived samples into detections."""

from functools import partial

from portal.detections.planning import plan_detector
from portal.detections.registry import detectors
from portal.detections.tasks import detect_window
from portal.jobs.ledger import Stage

STAGES = [
    Stage(
        kind=detector.kind,
        description=detector.description,
        plan=partial(plan_detector, detector),
        task=detect_window,
        spread_s=detector.spread_s,
    )
    for detector in detectors()
]
