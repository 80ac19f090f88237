"""A whole detector, as small as one can be: it reports the largest sample of each window."""

import numpy as np

from portal.archive.reading import read_traces
from portal.detections.detector import Detector, Needs
from portal.detections.storing import Ownership, outcome_of
from portal.stations.models import Station
from processing.detection.result import Detection

OWNS = Ownership(detectors=("loudest",), same_onset_s=1.0)


def run(job):
    station, window, notes = Station.objects.get(code=job.subject), job.window, []
    found = [
        Detection(time_s=trace.start_s + np.abs(trace.samples).argmax() / trace.sampling_rate_hz, detector="loudest")
        for trace in read_traces(station, window.start_s, window.end_s, notes)[:1]
    ]
    return outcome_of(OWNS, station, None, window, found, notes)


DETECTOR = Detector(
    kind="loudest",
    description="Finding the largest samples",
    owns=OWNS,
    needs=lambda station: Needs(lead_in_s=0, tail_s=0, settings=None),
    run=run,
    spread_s=(0, 0),
)
