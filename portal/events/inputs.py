"""What the associator reads from the database."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Q

from portal.archive.index import archived_channels, recorded_spans
from portal.detections.models import IMPORTED_DETECTOR, NETWORK_FLAGS, Detection
from portal.detections.planning import KIND as DETECTION_KIND
from portal.events import models
from portal.events.corrections import load_corrections
from portal.events.kinds import REGIONAL, EventKind
from portal.jobs.ledger import fingerprint
from portal.jobs.models import Job
from portal.jobs.remembering import once_per_job, reading_ahead
from portal.stations.models import Station
from portal.stations.places import NetworkStation, load_stations
from processing.association.logs import StationLog, spans_around
from processing.association.parameters import AssociationParameters
from processing.association.readings import hears_regional_phases
from processing.association.screening import ScreeningRule
from processing.attributes.phase_class import PhaseClass
from processing.detection import result
from processing.detection.spectrogram.rules import SpectrogramRules, suits
from processing.earth.corrections import Corrections
from processing.earth.regions import ModelRegion, model_regions
from processing.errors import ParameterError
from processing.source.magnitudes import LocalScale
from processing.times import Span, common_spans, merge_spans, to_datetime

_NUMBERS = (
    "time_uncertainty_s", "snr", "threshold", "backazimuth_deg", "backazimuth_uncertainty_deg", "slowness_s_per_km",
    "slowness_uncertainty_s_per_km", "fk_quality", "period_s",
)  # fmt: skip
_COLUMNS = "time", "id", "station_id", "detector", "phase_class", "component", *_NUMBERS


@dataclass(frozen=True, kw_only=True)
class Setup:
    """All that the events depend on, apart from detections and uptime.

    `digest` changes when any of it does, except that each station's corrections have a digest of their own.
    """

    stations: list[NetworkStation]
    regions: tuple[ModelRegion, ...]
    rules: list[ScreeningRule]
    corrections: Corrections | None
    correction_digests: dict[str, str]
    parameters: AssociationParameters
    digest: str


@once_per_job
def load_regions() -> tuple[ModelRegion, ...]:
    return model_regions([row.as_region() for row in models.ModelRegion.objects.filter(active=True)])


@once_per_job
def load_scales() -> list[LocalScale]:
    return [row.as_scale() for row in models.MagnitudeRegion.objects.filter(active=True)]


@once_per_job
def load_setup() -> Setup:
    stations = load_stations()
    try:
        regions, rules = load_regions(), [row.as_rule() for row in models.ScreeningRule.objects.filter(active=True)]
    except ParameterError as error:
        raise ParameterError(f"A model region or screening rule is faulty. Mend it under /admin/. {error}") from None
    (corrections, correction_digests), parameters = load_corrections(regions), AssociationParameters()
    return Setup(
        stations=stations,
        regions=regions,
        rules=rules,
        corrections=corrections,
        correction_digests=correction_digests,
        parameters=parameters,
        digest=fingerprint(regions, rules, parameters),
    )


def detection_rows(start: datetime | None, end: datetime | None, kind: EventKind) -> Iterator[tuple[Any, ...]]:
    """(time, id, station id, detector, ...) of each detection that can bear on such events, in time order."""
    found = Detection.objects.filter(detector__in=kind.detectors).between(start, end).order_by("time", "id")
    for *row, flags in found.values_list(*_COLUMNS, "flags").iterator():
        yield *row, tuple(flag for flag in flags if flag not in NETWORK_FLAGS)


def slowness_in(row: Sequence[Any]) -> float | None:
    return row[_COLUMNS.index("slowness_s_per_km")]


def listens_to_the_region(station: NetworkStation, start_s: float, end_s: float, setup: Setup) -> bool:
    """A large array does so by spectrogram beams, if enough of its sites are sampled fast enough for them."""
    if hears_regional_phases("beam", station.aperture_km, setup.parameters):
        return True
    channels, rules = archived_channels(station.row, start_s, end_s), SpectrogramRules()
    return suits(station.aperture_km, len({one.site for one in channels if rules.band_hz(one.sampling_rate_hz)}))


def searched_spans(start_s: float, end_s: float, setup: Setup, kind: EventKind) -> dict[str, list[Span]]:
    """By station code: when it had data, and a detector that can hear such events has been through them."""
    hearing = [
        one.row for one in setup.stations if kind != REGIONAL or listens_to_the_region(one, start_s, end_s, setup)
    ]
    searched = _searched(start_s, end_s, tuple(hearing))
    return {code: common_spans(spans, [(start_s, end_s)]) for code, spans in searched.items()}


def load_logs(
    start_s: float, end_s: float, setup: Setup, kind: EventKind = REGIONAL
) -> tuple[list[StationLog], dict[str, list[int]]]:
    """The log of each station that has anything to tell, and the ids of its detections."""
    by_station = _detections(start_s, end_s, kind)
    logs, ids, searched = [], {}, searched_spans(start_s, end_s, setup, kind)
    for station in setup.stations:
        own = {key: one for key, one in by_station.get(station.row.pk, ()) if start_s <= one.time_s < end_s}
        detections = list(own.values())
        # Nothing but its detections tells when another system's station worked.
        spans = searched.get(station.place.code, []) + spans_around(
            one.time_s for one in detections if one.detector == IMPORTED_DETECTOR
        )
        if detections or spans:
            place, width_km = station.place, station.aperture_km
            logs.append(StationLog(place=place, detections=detections, working_spans=spans, aperture_km=width_km))
            ids[place.code] = list(own)
    return logs, ids


@reading_ahead
def _searched(start_s: float, end_s: float, stations: tuple[Station, ...]) -> dict[str, list[Span]]:
    # While a window waits to run again, its earlier detections stand.
    succeeded = Q(state=Job.State.DONE) | Q(finished__isnull=False, error="")
    by_code = {station.code: station for station in stations}
    jobs = Job.objects.filter(succeeded, kind=DETECTION_KIND, subject__in=by_code)
    jobs, windows = jobs.touching(to_datetime(start_s), to_datetime(end_s)), defaultdict(list)
    for code, start, end in jobs.values_list("subject", "start", "end"):
        windows[code].append((start.timestamp(), end.timestamp()))
    return {
        code: common_spans(merge_spans(spans), recorded_spans(by_code[code], start_s, end_s))
        for code, spans in windows.items()
    }


@reading_ahead
def _detections(start_s: float, end_s: float, kind: EventKind) -> dict[int, list[tuple[int, result.Detection]]]:
    """By station id, each with its own id."""
    by_station = defaultdict(list)
    for row in detection_rows(to_datetime(start_s), to_datetime(end_s), kind):
        by_station[row[2]].append((row[1], _detection(row)))
    return by_station


def _detection(row: Sequence[Any]) -> result.Detection:
    time, _, _, detector, phase_class, component, *numbers, flags = row
    return result.Detection(
        time_s=time.timestamp(),
        detector=detector,
        phase_class=PhaseClass(phase_class) if phase_class else None,
        flags=flags,
        component=component or None,
        **dict(zip(_NUMBERS, numbers, strict=True)),
    )
