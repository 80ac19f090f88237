"""Filling a home with every kind of record. All its waveforms are simulated, and its users and places made up."""

import io
from dataclasses import asdict, replace
from datetime import timedelta

import numpy as np
from django.core.management import call_command
from django.utils import timezone

from portal.accounts.tokens import issue_token
from portal.archive.models import StreamPosition
from portal.detections.models import Detection
from portal.events.models import (
    CustomEarthModel,
    ElementDelays,
    Event,
    MagnitudeRegion,
    ModelRegion,
    PathCorrection,
    Review,
    Site,
)
from portal.events.review.proposals import version_of
from portal.events.review.saving import accept, merge, reject, split
from portal.jobs.models import Lease
from portal.monitoring.models import SiteCalibration
from portal.operations.demonstration import run_scenario
from portal.operations.models import Alert
from portal.reporting import Reporter
from portal.stations.beam_drafts import create_draft
from portal.stations.models import Station
from portal.statistics.models import DataRequest
from portal.statistics.notes import note_cause
from portal.surface_waves.models import Passage, Verdict
from portal.tuning.trials import next_trial, start_trial, take_step
from processing.formats.miniseed_writer import miniseed_records
from processing.simulation.scenario import Outage, Scenario, Source, SourceKind
from processing.simulation.stations import ring_array
from processing.source.element_delays import DelayReading, KnownWave
from processing.times import to_datetime
from processing.waveforms.trace import Trace
from tests.portal.people import add_user
from tests.portal.rows import at
from tests.portal.structure import scene
from tests.portal.typed_events import add_typed_events

START_S = at("2024-05-02T23:56").timestamp()

_BLAST = Source(
    name="Pit", kind=SourceKind.MINE_BLAST, time_s=START_S + 100, latitude=67.2, longitude=21.5, magnitude=2.0,
    repeat_correlation=0.9, ripple_delay_s=0.25,
)  # fmt: skip
_SCENARIO = Scenario(
    stations=(
        ring_array("XNORD", 68.0, 23.0, [(4, 0.8)]),
        ring_array("XOST", 66.4, 23.0, [(4, 0.8)]),
    ),
    sources=(
        _BLAST,
        replace(_BLAST, time_s=START_S + 220, magnitude=1.5),
        Source(name="Fault", kind=SourceKind.EARTHQUAKE, time_s=START_S + 340, latitude=67, longitude=25, magnitude=2),
    ),
    outages=(Outage(station="XOST", start_s=START_S + 440, end_s=START_S + 470),),
    start_s=START_S,
    end_s=START_S + 480,
)
_TABLES = {
    "sasc.XNORD": "# XNORD, 20200101 00:00:00\n 0.0 0.0 2.0\n# bins\n1\n 10 12 180 186 1.5 -4 0.3 2.5\n",
    "grid.csv": "latitude,longitude,phase,correction_s\n60,10,Pn,1.5\n61,10,Pn,-0.5\n60,11,Pn,0.2\n",
    "delays.csv": "element,slowness_s_per_km,backazimuth_deg,delay_s\n{element},0.05,90,0.02\n",
}
_BOX = {"south": -10, "north": 0, "west": 20, "east": 30}


def fill(folder):
    """The key of an operator's token."""
    run_scenario(_SCENARIO, Reporter())
    array = Station.objects.get(code="XNORD")
    _add_settings(folder, array)
    scene.archive(folder, scene.STATIONS, magnitude=6)
    Station.objects.update(simulated=True)
    _ingest(folder)
    _command("process")
    _command("dispersion", all=True)
    _review(array)
    add_typed_events()
    _command("train_source_types")
    _try_a_draft(array)
    note_cause(Station.objects.get(code="XOST"), START_S + 440, START_S + 470, "A simulated power cut", "operator")
    _command("process")
    _add_what_takes_long_to_come_about(array)
    return issue_token(add_user("operator", "operator"), "upgrade")


def _command(*words, **options):
    call_command(*words, stdout=io.StringIO(), stderr=io.StringIO(), **options)


def _add_settings(folder, array):
    for name, text in _TABLES.items():
        (folder / name).write_text(text.format(element=array.elements.last().code))
        _command("import_corrections", str(folder / name), array=array.code)
    model = CustomEarthModel.objects.create(name="Slow", levels="0 5.8 3.3\n30 6.4 3.7\n30 8.0 4.5\n100 8.05 4.5")
    ModelRegion.objects.create(name="Rift", custom_model=model, **_BOX)
    MagnitudeRegion.objects.create(name="Rift", **_BOX)


def _ingest(folder):
    trace = Trace(
        network="XX", site="XA", channel="BHZ", start_s=START_S, sampling_rate_hz=1.0,
        samples=np.random.default_rng(1).integers(-99, 99, 300, dtype=np.int32),
    )  # fmt: skip
    (path := folder / "noise.mseed").write_bytes(miniseed_records(trace))
    _command("ingest", str(path))


def _try_a_draft(array):
    """One trial has ended, and one is under way."""
    draft, span = create_draft(array, "Trial", "operator"), (to_datetime(START_S), to_datetime(START_S + 400))
    start_trial(draft, *span, "operator")
    while trial_id := next_trial():
        take_step(trial_id)
    take_step(start_trial(draft, *span, "operator").pk)


def _review(array):
    add_user("analyst", "analyst")
    *_, repeat, quake = (
        Event.objects.believable().filter(preferred_origin__time__gte=to_datetime(START_S)).in_time_order()
    )
    reject(repeat.pk, version_of(repeat), "analyst", "weak_or_secondary", "Only to have a rejected event")
    own = quake.arrivals.filter(detection__station=array).values_list("detection", flat=True)
    split(quake.pk, version_of(quake), "analyst", list(own))
    parted, quake = Event.objects.latest("pk"), Event.objects.get(pk=quake.pk)
    merge(quake.pk, version_of(quake), "analyst", parted.pk, version_of(parted))
    accept(quake.pk, version_of(Event.objects.get(pk=quake.pk)), "analyst")


def _add_what_takes_long_to_come_about(array):
    now, site, detection = timezone.now(), Site.objects.get(name="Pit"), Detection.objects.first()
    place = {"latitude": site.latitude, "longitude": site.longitude}
    PathCorrection.objects.create(
        station=array, phase="Pg", radius_km=50, correction_s=0.1, spread_s=0.2, events=5, active=False, **place
    )
    SiteCalibration.objects.create(
        site=site, station=array, wave="P", place="67.200 21.500", correction=0.1, sigma=0.2, event_count=3
    )
    wave = KnownWave(time_s=START_S, backazimuth_deg=40.0, slowness_s_per_km=0.06)
    reading = DelayReading(wave=wave, delays_s=tuple((one.code, 0.0) for one in array.elements.all()))
    ElementDelays.objects.create(station=array, time=to_datetime(START_S), reading=asdict(reading), digest="0")
    Passage.objects.get_or_create(event=Event.objects.first(), station=array, why_no_ms="no long-period data")
    review = Review.objects.last()
    Verdict.objects.create(
        review=review, event_id=Event.objects.first().pk, detection=detection, station=array, time=now, kept=False
    )
    StreamPosition.objects.create(server="localhost:18000", station="XX_XNO0", protocol="4", sequence=str(2**63))
    Lease.objects.create(name="schedule", completed=now - timedelta(minutes=1))
    Alert.objects.create(kind="station_silent", station=array, text="XNORD (simulated) is silent.")
    DataRequest.objects.create(received=now, for_waveforms=True).stations.add(array)
