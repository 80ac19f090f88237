"""All that the database says of the surface waves of a span's events. No waveform is read.

Whose a detection is depends only on the events and on the analysts, never on who holds it now. So neighbouring
windows agree, in whatever order they run.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from django.db.models import F
from django.utils import timezone

from portal.detections.models import Detection, DetectionQuerySet
from portal.detections.planning import LONG_PERIOD_KIND
from portal.events.models import Arrival, Event, Origin
from portal.jobs.ledger import fingerprint
from portal.jobs.models import Job
from portal.jobs.windows import windows_touching
from portal.stations.models import Station
from portal.surface_waves.models import Verdict
from portal.surface_waves.sources import KnownEvent, known_events
from processing.association.event_boxes import DIRECTED, LR, BoxParameters, EventBox, event_box, likeliest_box
from processing.association.search_parameters import SearchParameters, why_not_searched
from processing.attributes.phase_class import PhaseClass
from processing.detection import result
from processing.times import to_datetime

DETECTOR = "long_period"
BOXES, SEARCH = BoxParameters(), SearchParameters()
# A detection this near to one that an analyst removed is the same wave, detected anew.
SAME_WAVE_S = 60.0


@dataclass(frozen=True, kw_only=True)
class Crossing:
    """One event's waves at one array. Detections are listed under their ids.

    `won` are the detector's that fall to this event, and `kept` its LR arrivals that an analyst has saved. `others`
    are the remaining LR detections around, and `rivals` the other boxes that overlap this one. `detected` has the
    fingerprints of the detector's jobs there. It is `overruled` if an analyst has removed an LR, and `closed` once its
    last wave has come.
    """

    event: KnownEvent
    station: Station
    box: EventBox
    won: dict[int, result.Detection]
    kept: dict[int, result.Detection]
    others: list[result.Detection]
    rivals: list[EventBox]
    detected: list[str] = field(repr=False)
    why_not_searched: str
    overruled: bool
    closed: bool

    @property
    def searched(self) -> bool:
        return not self.why_not_searched

    @property
    def has_work(self) -> bool:
        return bool(self.won or self.kept or self.searched)


class Scene:
    """The events with an origin from `start_s` up to `end_s`, among their rivals."""

    def __init__(self, start_s: float, end_s: float) -> None:
        reach_s = BOXES.longest_travel_s
        self._all = known_events(Event.objects.between(to_datetime(start_s - reach_s), to_datetime(end_s + reach_s)))
        self._times_s = [one.source.time_s for one in self._all]
        self.events = [one for one in self._all if start_s <= one.source.time_s < end_s]
        self._boxes: dict[tuple[int, int], EventBox] = {}
        self._waves: dict[int, list[tuple[float, int, result.Detection]]] = defaultdict(list)
        self._kept: dict[tuple[int, int], dict[int, result.Detection]] = defaultdict(dict)
        self._removed: dict[tuple[int, int], list[Verdict]] = defaultdict(list)
        self._spoken_for: set[int] = set()
        self._jobs: dict[tuple[str, int], str] = {}
        self.arrays: list[Station] = []
        if self.events:
            self._load(start_s - SEARCH.lead_in_s, end_s + reach_s + SEARCH.lead_in_s)

    def _load(self, start_s: float, end_s: float) -> None:
        start, end = to_datetime(start_s), to_datetime(end_s)
        jobs = Job.objects.filter(kind=LONG_PERIOD_KIND).touching(start, end)
        for code, first, digest in jobs.values_list("subject", "start", "fingerprint"):
            self._jobs[code, round(first.timestamp())] = digest
        for row in rayleigh_waves().between(start, end):
            if DIRECTED not in row.flags:
                self._waves[row.station_id].append((row.time.timestamp(), row.pk, row.measurements()))
        last = {
            (one.event_id, one.detection_id): one for one in Verdict.objects.standing().filter(time__range=(start, end))
        }
        for verdict in last.values():
            if not verdict.kept:
                self._removed[verdict.event_id, verdict.station_id].append(verdict)
        arrivals = Arrival.objects.filter(detection__time__range=(start, end), detection__detector=DETECTOR)
        status = F("event__preferred_origin__status")
        for arrival in arrivals.select_related("detection").annotate(status=status):
            said = last.get((arrival.event_id, arrival.detection_id))
            if arrival.status != Origin.Status.REJECTED and (arrival.phase != LR or (said and said.kept)):
                self._spoken_for.add(arrival.detection_id)
                if arrival.phase == LR:
                    own = self._kept[arrival.event_id, arrival.detection.station_id]
                    own[arrival.detection_id] = arrival.measurements()
        codes, keys = {code for code, _ in self._jobs}, {*self._waves, *(key for _, key in self._kept)}
        self.arrays = [one for one in Station.objects.all() if one.code in codes or one.pk in keys]

    def crossings(self, event: KnownEvent) -> list[Crossing]:
        return [self._crossing(event, station) for station in self.arrays]

    def is_spoken_for(self, detection_id: int) -> bool:
        """Whether an analyst has given it its place, in an event that stands."""
        return detection_id in self._spoken_for

    def _crossing(self, event: KnownEvent, station: Station) -> Crossing:
        box, pair = self._box(event, station), (event.source.key, station.pk)
        waves = self._waves[station.pk]
        first, stop = (
            bisect_left(waves, time_s, key=lambda wave: wave[0])
            for time_s in (box.start_s - SEARCH.same_train_s, box.end_s + SEARCH.same_train_s)
        )
        around = {key: measured for _, key, measured in waves[first:stop]}
        detected = [
            digest
            for window in windows_touching(box.start_s - SEARCH.lead_in_s, box.end_s + SEARCH.tail_s)
            if (digest := self._jobs.get((station.code, window.start_s))) is not None
        ]
        recorded = any((station.code, one.start_s) in self._jobs for one in windows_touching(box.start_s, box.end_s))
        unfit = why_not_searched(box, SEARCH)
        rivals = self._rivals(box, station) if around or not unfit else []
        won = {
            key: measured
            for key, measured in around.items()
            if key not in self._spoken_for and box.holds(measured)
            if likeliest_box(measured, self._open_to(key, measured, [box, *rivals], station), BOXES) is box
        }
        kept = self._kept.get(pair, {})
        closed = box.end_s + SEARCH.tail_s <= timezone.now().timestamp()
        reasons = (
            "it has an LR detection" * bool(won or kept),
            "an analyst has removed its LR" * bool(self._removed.get(pair)),
            unfit,
            "its waves are still to come" * (not closed),
            "there are no data" * (not recorded),
        )
        return Crossing(
            event=event,
            station=station,
            box=box,
            won=won,
            kept=kept,
            others=[measured for key, measured in around.items() if key not in won and key not in kept],
            rivals=rivals,
            detected=detected,
            why_not_searched=next(filter(None, reasons), ""),
            overruled=bool(self._removed.get(pair)),
            closed=closed,
        )

    def _box(self, event: KnownEvent, station: Station) -> EventBox:
        if (pair := (event.source.key, station.pk)) not in self._boxes:
            self._boxes[pair] = event_box(event.source, station.place, BOXES)
        return self._boxes[pair]

    def _rivals(self, box: EventBox, station: Station) -> list[EventBox]:
        first = bisect_left(self._times_s, box.start_s - BOXES.longest_travel_s)
        boxes = (self._box(one, station) for one in self._all[first : bisect_right(self._times_s, box.end_s)])
        return [one for one in boxes if one is not box and one.start_s <= box.end_s and box.start_s <= one.end_s]

    def _open_to(
        self, key: int, measured: result.Detection, boxes: Iterable[EventBox], station: Station
    ) -> list[EventBox]:
        """Without the events from which an analyst has taken this wave."""
        return [
            box
            for box in boxes
            if not any(
                one.detection_id == key or abs(one.time.timestamp() - measured.time_s) <= SAME_WAVE_S
                for one in self._removed.get((box.source.key, station.pk), ())
            )
        ]


def rayleigh_waves() -> DetectionQuerySet:
    return Detection.objects.filter(phase_class=PhaseClass.LR, detector=DETECTOR)


def event_digest(event: KnownEvent, crossings: Sequence[Crossing]) -> str:
    """Changes whenever what is stored for the event may have to."""
    busy = [(one.station.pk, one) for one in crossings if one.has_work]
    return fingerprint(event.source.key, event.origin_id, [BOXES, SEARCH, busy] if busy else None)
