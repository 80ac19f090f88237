"""A small simulated network around a mine, and the monitoring stages run on it."""

from portal.archive.intake import store_traces
from portal.detections.detecting import DETECTOR
from portal.detections.planning import plan_detector
from portal.events.models import Site
from portal.jobs.models import Job
from portal.monitoring.limits import stored_limits
from portal.monitoring.series import cells_between
from portal.monitoring.stages import STAGES
from portal.reporting import Reporter
from portal.stations.importing import store_metadata
from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.stations import ring_array, single_station
from tests.portal.rows import at

START_S = at("2020-06-01T11:50").timestamp()
MINE = {"latitude": 66.0, "longitude": 22.0}
NEAR = ring_array("NEAR", 67.5, 24.0, [(5, 0.7)])
FAR = single_station("FAR", 64.0, 17.0)


def blast(after_s, magnitude, place=MINE):
    return Source(name="Mine", kind=SourceKind.MINE_BLAST, time_s=START_S + after_s, magnitude=magnitude, **place)


def simulate(*sources, outages=(), length_s=1200, stations=(NEAR, FAR)):
    scenario = Scenario(stations=stations, sources=sources, outages=outages, start_s=START_S, end_s=START_S + length_s)
    store_metadata(scenario.metadata(), Reporter(), simulated=True)
    for station in stations:
        store_traces(record(scenario, station), Reporter())
    return Site.objects.create(name="Mine", **MINE)


def monitor():
    """Run the monitoring stages without the detector. Return how many jobs of each were due."""
    plan_detector(DETECTOR, None, None)
    counts = []
    for stage in STAGES:
        stage.plan(None, None)
        due = list(stage.jobs(None, None).queued().values_list("pk", flat=True))
        for key in due:
            stage.task(key)
        counts.append(len(due))
    assert list(Job.objects.exclude(error="").values_list("error")) == []
    return counts


def trace(site, from_s=0, to_s=1200):
    return stored_limits(site, cells_between(START_S + from_s, START_S + to_s, 5))
