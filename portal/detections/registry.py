"""The station-level detectors, in the order in which they run. One may read the detections of those before it."""

from portal.detections import correlation, detecting, joint_beams, long_period

DETECTORS = [
    detecting.DETECTOR,
    joint_beams.DETECTOR,
    long_period.DETECTOR,
    correlation.DETECTOR,
]
