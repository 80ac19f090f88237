"""The short-period detectors, which run on every station."""

from portal.archive.index import archived_channels
from portal.archive.reading import read_traces
from portal.detections.designing import update_design
from portal.detections.detector import Detector, Needs
from portal.detections.planning import KIND
from portal.detections.storing import Ownership, outcome_of
from portal.jobs.ledger import Outcome
from portal.jobs.models import Job
from portal.jobs.remembering import once_per_job
from portal.stations.beam_tables import current_version
from portal.stations.metadata import station_metadata
from portal.stations.models import BeamTableVersion, Station
from portal.stations.places import station_named
from portal.stations.time_corrections import time_corrections
from processing.detection.beams import Beam
from processing.detection.detector import detect_in_pieces
from processing.detection.parameters import parameters_from

_OWNS = Ownership(detectors=("beam", "three_component", "spectrogram"), same_onset_s=1.5)
_MOST_KNOWN_TABLES = 16

_known_beams: dict[str, list[Beam]] = {}


def detect_window(job: Job) -> Outcome:
    station, window = station_named(job.subject), job.window
    version = _version(station)
    channels = archived_channels(station, window.start_s, window.end_s)
    beams, notes = _beams_of(version), list[str]()
    output = detect_in_pieces(
        lambda start_s, end_s: read_traces(station, start_s, end_s, notes),
        sum(channel.sampling_rate_hz for channel in channels),
        station_metadata(station),
        window.start_s,
        window.end_s,
        beams,
        parameters_from(version.parameters),
    )
    whole = not notes and not all(beam.long_period for beam in beams)  # Without beams, nothing is read.
    return outcome_of(_OWNS, station, version, window, output.detections, [*notes, *output.notes], read_whole=whole)


@once_per_job
def _version(station: Station) -> BeamTableVersion:
    update_design(station)
    return current_version(station)


def _beams_of(version: BeamTableVersion) -> list[Beam]:
    """One window after another has the same, and checking a thousand beams takes a while."""
    if (beams := _known_beams.get(version.fingerprint)) is None:
        if len(_known_beams) >= _MOST_KNOWN_TABLES:
            _known_beams.clear()
        beams = _known_beams[version.fingerprint] = [Beam(**row) for row in version.beams]
    return beams


def _needs(station: Station) -> Needs:
    version = _version(station)
    parameters = parameters_from(version.parameters)
    settings = version.fingerprint, time_corrections(station)
    return Needs(lead_in_s=parameters.lead_in_s, tail_s=parameters.tail_s, settings=settings)


# A window reads a little past its end, and some minutes before its start for the LTA.
DETECTOR = Detector(
    kind=KIND, description="Detecting", owns=_OWNS, needs=_needs, run=detect_window, spread_s=(600, 3600)
)
