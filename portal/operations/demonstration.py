"""Putting a simulated scenario through the real intake and pipeline."""

from django.conf import settings

from portal.archive.intake import store_traces
from portal.events.models import Site
from portal.operations.pipeline import process
from portal.reporting import Reporter, counted
from portal.stations.importing import store_metadata
from portal.stations.models import Station
from processing.errors import ArraywatchError
from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, SourceKind


def run_scenario(scenario: Scenario, reporter: Reporter) -> None:
    """The recordings are always the same, so a second run stores and processes nothing."""
    if real := Station.objects.filter(simulated=False).first():
        raise ArraywatchError(
            f"The home {settings.HOME} holds real stations, such as {real.code}, and simulated data must not mix with "
            "theirs. Unset ARRAYWATCH_HOME and DATABASE_URL, and the demo uses a home of its own."
        )
    reporter.note(
        f"Simulating {counted(len(scenario.stations), 'station')} and {counted(len(scenario.sources), 'source')}."
    )
    store_metadata(scenario.metadata(), reporter, simulated=True)
    for blast in (source for source in scenario.sources if source.kind == SourceKind.MINE_BLAST):
        Site.objects.get_or_create(name=blast.name, defaults={"latitude": blast.latitude, "longitude": blast.longitude})
    with reporter.progress("Simulating", len(scenario.stations)) as advance:
        for station in scenario.stations:
            store_traces(record(scenario, station), reporter)
            advance()
    process(reporter)
