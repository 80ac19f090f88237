"""The detector of Rayleigh waves, which runs where the beam table has long-period beams."""

from functools import partial

from portal.archive.index import station_channels
from portal.archive.reading import read_channels
from portal.detections.detector import Detector, Needs
from portal.detections.planning import LONG_PERIOD_KIND
from portal.detections.storing import Ownership, outcome_of
from portal.jobs.ledger import Outcome
from portal.jobs.models import Job
from portal.stations.beam_tables import current_version
from portal.stations.metadata import station_metadata
from portal.stations.models import Beam, BeamTableVersion, Station
from portal.stations.places import station_named
from processing.detection import beams
from processing.detection.long_period.detector import LEAD_IN_S, TAIL_S, detect_long_periods
from processing.detection.long_period.measuring import DETECTOR as NAME
from processing.detection.long_period.rules import LongPeriodRules
from processing.detection.parameters import parameters_from
from processing.waveforms.long_period import may_serve_long_periods
from processing.waveforms.trace import Trace

# The search in the window that an event predicts keeps its own detections.
_OWNS = Ownership(detectors=(NAME,), same_onset_s=30.0, without_flag="directed")


def long_period_beams(version: BeamTableVersion) -> list[beams.Beam]:
    return [beam for row in version.beams if (beam := beams.Beam(**row)).long_period]


def long_period_rules(version: BeamTableVersion) -> LongPeriodRules:
    return parameters_from(version.parameters).long_period


def read_broadband(station: Station, start_s: float, end_s: float, notes: list[str]) -> list[Trace]:
    """Like `read_traces`, without the channels whose code rules them out."""
    channels = {key: one for key, one in station_channels(station).items() if may_serve_long_periods(one.code)}
    return read_channels(channels, start_s, end_s, notes, station.code)


def _run(job: Job) -> Outcome:
    station, window, notes = station_named(job.subject), job.window, list[str]()
    version = current_version(station)
    found = detect_long_periods(
        partial(read_broadband, station, notes=notes),
        station_metadata(station),
        window.start_s,
        window.end_s,
        long_period_beams(version),
        long_period_rules(version),
        notes,
    )
    return outcome_of(_OWNS, station, version, window, found, notes)


def _needs(station: Station) -> Needs | None:
    rows = Beam.objects.filter(table__station=station, high_hz__lte=beams.LONG_PERIOD_UP_TO_HZ)
    if not rows.exists() or not (table := long_period_beams(version := current_version(station))):
        return None
    return Needs(lead_in_s=LEAD_IN_S, tail_s=TAIL_S, settings=(table, long_period_rules(version)))


DETECTOR = Detector(
    kind=LONG_PERIOD_KIND,
    description="Detecting surface waves",
    owns=_OWNS,
    needs=_needs,
    run=_run,
    spread_s=(TAIL_S, LEAD_IN_S),
)
