"""Putting a simulated scenario through the real intake and pipeline."""

import hashlib
from pathlib import Path

from django.conf import settings
from django.db import transaction
from filelock import FileLock

from portal.archive.files import archive_path, writing
from portal.archive.intake import store_traces
from portal.archive.models import DayFile, RecordedChannel
from portal.detections.models import Detection
from portal.events.models import Event, ScreeningRule, Site
from portal.events.new_masters import MasterChoice, add_master
from portal.events.reference_import import import_events
from portal.jobs.models import Job
from portal.masters.models import Master
from portal.operations.pipeline import process
from portal.reporting import Reporter, counted
from portal.stations.importing import store_metadata
from portal.stations.models import Channel, Station
from processing import simulation
from processing.errors import ArraywatchError
from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, SourceKind
from processing.simulation.stations import NETWORK
from processing.simulation.truth import event_type_of, write_truth
from processing.times import to_datetime

_DAY_S = 86400
# Modelled on the Novaya Zemlya preset. The Nordic scenario has one event here that is too weak for the second array.
_SCREENING_RULE = {"south": 71.0, "north": 76.0, "west": 20.0, "east": 45.0, "required": "XNORD P, XOST P"}


def run_scenario(scenario: Scenario, reporter: Reporter) -> None:
    """A second run simulates and processes nothing, and keeps what the user changed in the admin."""
    with FileLock(settings.HOME / "demo.lock"):
        _refuse_real_data(scenario)
        stamp, digest = Path(settings.ARCHIVE_ROOT) / ".scenario", _digest(scenario)
        if not (Station.objects.exists() and stamp.is_file() and stamp.read_text() == digest):
            stamp.unlink(missing_ok=True)
            _forget_simulation()
            _simulate(scenario, reporter)
            _add_truth(scenario, reporter)
            _add_masters(scenario, reporter)
            stamp.write_text(digest)
            reporter.note("Detecting and locating. After an install, compiling the kernels adds half a minute.")
        process(reporter)


def _refuse_real_data(scenario: Scenario) -> None:
    station = Station.objects.filter(simulated=False).first()
    simulated_sites = [site.code for site in scenario.metadata().sites]
    simulated_sites += Station.objects.filter(simulated=True).values_list("elements__code", flat=True)
    channel = RecordedChannel.objects.exclude(network=NETWORK, site__in=filter(None, simulated_sites)).first()
    if real := station or channel:
        raise ArraywatchError(
            f"The home {settings.HOME} holds real data, such as those of {real}, and simulated data must not mix with "
            "them. Set ARRAYWATCH_HOME to another folder."
        )


def _digest(scenario: Scenario) -> str:
    """Another version of the simulator makes other samples from the same scenario."""
    sources = sorted(Path(simulation.__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join([repr(scenario).encode(), *map(Path.read_bytes, sources)])).hexdigest()


def _forget_simulation() -> None:
    """What an interrupted run or another scenario left behind would clash with the new samples."""
    with writing(), transaction.atomic():
        for day_file in DayFile.objects.own():
            archive_path(day_file).unlink(missing_ok=True)
        for model in (Event, Master, Detection, Job, RecordedChannel, Station):
            model.objects.all().delete()


def _simulate(scenario: Scenario, reporter: Reporter) -> None:
    stations, sources = scenario.stations, scenario.sources
    reporter.note(f"Simulating {counted(len(stations), 'station')} and {counted(len(sources), 'source')}.")
    store_metadata(scenario.metadata(), reporter, simulated=True)
    # Channels that stayed open would count as down from the scenario's end until today.
    Channel.objects.update(start=to_datetime(scenario.start_s), end=to_datetime(scenario.end_s))
    for blast in (source for source in sources if source.kind == SourceKind.MINE_BLAST):
        place = {"latitude": blast.latitude, "longitude": blast.longitude}
        Site.objects.get_or_create(name=blast.name, defaults=place)
    ScreeningRule.objects.get_or_create(name="Barents Sea", defaults=_SCREENING_RULE)
    with reporter.progress("Simulating", len(stations)) as advance:
        for station in stations:
            store_traces(record(scenario, station), reporter)
            advance()


def _add_truth(scenario: Scenario, reporter: Reporter) -> None:
    """Only the first day's truth is imported. It takes the place of the automatic origins, which a demo should show."""
    write_truth(scenario.sources, settings.HOME / "truth.csv")
    if first_day := [one for one in scenario.sources if one.time_s // _DAY_S == scenario.start_s // _DAY_S]:
        write_truth(first_day, path := settings.HOME / "truth-first-day.csv")
        import_events([path], quiet := Reporter())
        for problem in (*quiet.skipped, *quiet.warnings):
            reporter.warn(problem)


def _add_masters(scenario: Scenario, reporter: Reporter) -> None:
    """The largest of each set of repeats, at its true place and time."""
    repeats = sorted((one for one in scenario.sources if one.repeat_correlation), key=lambda one: one.magnitude)
    for source in {one.name: one for one in repeats}.values():
        choice = MasterChoice(
            name=source.name,
            time=to_datetime(source.time_s),
            latitude=source.latitude,
            longitude=source.longitude,
            depth_km=source.depth_km,
            magnitude=source.magnitude,
            event_type=event_type_of(source),
        )
        add_master(choice, reporter)
