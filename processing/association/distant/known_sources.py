"""Whether a source that someone else has located explains the readings of a teleseism."""

from collections.abc import Sequence

import numpy as np

from processing.detection.result import Detection
from processing.earth.distant_phases import DIRECT_PHASES, distant_table
from processing.earth.geodesy import local_frames
from processing.source.distant_readings import UNSEEN, DistantReadings, log_amplitude, sightlines
from processing.source.observations import Hypocentre, Place

_EARLIEST_S, _LATEST_S = 6.0, 10.0  # A weak onset is picked late.
_SIGMAS = 3.5


def misfit_to_source(source: Hypocentre, readings: Sequence[tuple[Place, Detection]]) -> float:
    """Up to 1, the first reading at most stations is a direct phase of this source, in time and in slowness."""
    first = dict(sorted(readings, key=lambda pair: -pair[1].time_s))
    seen = DistantReadings.of(list(first), [0.0] * len(first), list(first.values()))
    distance_km, direction = sightlines(seen.frames, local_frames(source.latitude, source.longitude)[2:])
    phases = np.arange(len(DIRECT_PHASES))[:, None]
    travel_s, slowness = distant_table().look_up(phases, distance_km, source.depth_km)
    late_s = seen.time_s - source.time_s - travel_s
    turned = np.abs(seen.vector - slowness * direction) / np.sqrt(seen.vector_variance + seen.model_variance) / _SIGMAS
    misfits = np.maximum(np.maximum(late_s / _LATEST_S, -late_s / _EARLIEST_S), turned)
    misfits[log_amplitude(phases, distance_km) < UNSEEN / 2] = np.inf
    return float(np.sort(misfits.min(axis=0))[len(first) // 2])
