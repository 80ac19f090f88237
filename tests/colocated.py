"""A simulated teleseism at a small array, and at a large one on noisy ground beside it."""

from dataclasses import replace

from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.stations import large_array, ring_array
from tests.planted import T0

LARGE = large_array("XSTOR", 61.0, 11.2, sites_per_subarray=3, noise_level=4.0)
SMALL = replace(ring_array("XLITE", 60.85, 11.4, [(3, 0.5), (5, 1.5)]), three_component=())
QUAKE = Source(
    name="quake", kind=SourceKind.TELESEISM, time_s=T0 - 440, latitude=61.3, longitude=-150, depth_km=33, magnitude=4.8
)
SCENARIO = Scenario(
    stations=(LARGE, SMALL), sources=(QUAKE,), start_s=T0, end_s=T0 + 220, backazimuth_scatter_deg=0, slowness_scatter=0
)
