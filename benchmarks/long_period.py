"""The long-period detector on a simulated day of 42 channels at 40 Hz, beside ObsPy only decimating them."""

from dataclasses import replace

import numpy as np
import obspy

from benchmarks.storm_scenes import ARRAY
from benchmarks.timing import fastest_s
from processing.detection.long_period.detector import detect_long_periods
from processing.detection.long_period.table import design_long_period_beams
from processing.simulation.long_waves import Storm
from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.waveforms.gridding import cut

LIMIT_S, DAY_S, PART_S = 15, 86400, 3 * 3600


def run() -> None:
    quake = Source(
        name="quake", kind=SourceKind.TELESEISM, time_s=3000, latitude=38, longitude=142, magnitude=5, rayleigh_nm_s=900
    )
    scenario = Scenario(stations=(ARRAY,), sources=(quake,), storm=Storm(), start_s=0, end_s=PART_S)
    traces = [replace(one, samples=np.tile(one.samples, DAY_S // PART_S)) for one in record(scenario, ARRAY)]
    beams, found = design_long_period_beams(traces, scenario.metadata()), []

    def read(start_s: float, end_s: float) -> list:
        return [part for trace in traces if (part := cut(trace, start_s, end_s))]

    def detect(window_s: int) -> None:
        found[:] = [
            one
            for start_s in range(0, DAY_S, window_s)
            for one in detect_long_periods(read, scenario.metadata(), start_s, start_s + window_s, beams)
        ]

    def decimate() -> None:
        for trace in traces:
            obspy.Trace(trace.samples, {"sampling_rate": 40}).decimate(8).decimate(5)

    whole_s, hourly_s, peer_s = (
        fastest_s(lambda: detect(DAY_S), 2),
        fastest_s(lambda: detect(3600), 2),
        fastest_s(decimate, 1),
    )
    print(
        f"{len(beams)} beams, {len(found)} detections: {whole_s:.1f} s at once, and {hourly_s:.1f} s in the hourly "
        f"windows of `process`, which {'meets' if hourly_s < LIMIT_S else 'MISSES'} {LIMIT_S} s. "
        f"That is {hourly_s / peer_s:.1f} times the {peer_s:.1f} s in which ObsPy decimates the samples."
    )
