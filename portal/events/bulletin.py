"""The daily bulletin: which events it holds, which days have one, and its plain text."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby

from portal.detections.models import Detection
from portal.events.completeness import failed_jobs, why_provisional
from portal.events.evidence import by_station, evidence
from portal.events.models import MATCH_PHASE, Arrival, Event, EventQuerySet, Origin
from portal.events.origins import ANALYST_STATUSES
from portal.pages.text import one_line
from portal.reporting import counted
from portal.spelling import bearing, clock, latitude, longitude, number, signed
from portal.stations.models import Station

SIMULATED_LABEL = "SIMULATED DATA"

_PHASE_ROW = "    {:<{width}} {:<6} {:<11} {:>7} {:>6} {:>7} {:>6} {:>6}"
_PHASE_HEADINGS = ("Station", "Phase", "Onset", "Dist km", "Res s", "Baz deg", "V km/s", "SNR")
_KEY = (
    "Grade A is believable by itself; B is plausible. The ellipse gives semi-axes at 90%.\n"
    "Res is observed minus predicted time; Baz and V are the measured back-azimuth and apparent velocity.\n"
    "A phase in brackets was not used in the location."
)


def graded_events() -> EventQuerySet:
    """The events of the automatic bulletin. One that only a reference bulletin knows has no grade."""
    return Event.objects.filter(preferred_origin__isnull=False).exclude(grade="")


def bulletin_kind(decided: int, waiting: int) -> str:
    """By the number of events that analysts have decided on, and of those in the bulletin that wait for it."""
    return "Automatic bulletin" if not decided else "Partly reviewed bulletin" if waiting else "Reviewed bulletin"


def day_span(day: date) -> tuple[datetime, datetime]:
    start = datetime.combine(day, time(), UTC)
    return start, start + timedelta(days=1)


def day_before(day: date | None = None) -> date | None:
    """The last earlier day that has a detection or an event; without a day, the last of all."""
    end = day_span(day)[0] if day else None
    return max(_edge_days(None, end, "-"), default=None)


def day_after(day: date) -> date | None:
    """The first later day that has a detection or an event."""
    return min(_edge_days(day_span(day)[1], None, ""), default=None)


def _edge_days(start: datetime | None, end: datetime | None, direction: str) -> list[date]:
    tables = (
        (Detection.objects.between(start, end), "time"),
        (graded_events().between(start, end), "preferred_origin__time"),
    )
    edges = (rows.order_by(direction + field).values_list(field, flat=True).first() for rows, field in tables)
    return [edge.date() for edge in edges if edge]


def bulletin_text(start: datetime | None = None, end: datetime | None = None, *, only_reviewed: bool = False) -> str:
    """The bulletin's events by day, each with its phases. Those of grade C and the rejected are only counted."""
    events = graded_events().between(start, end)
    shown = events.believable().with_evidence().in_time_order()
    waiting = shown.exclude(preferred_origin__status=Origin.Status.REVIEWED).count() if only_reviewed else 0
    if only_reviewed:
        shown = shown.filter(preferred_origin__status=Origin.Status.REVIEWED)
    paragraphs = []
    for day, found in groupby(shown.iterator(chunk_size=200), lambda event: _origin(event).time.date()):
        of_day = list(found)
        decided = events.between(*day_span(day)).filter(preferred_origin__status__in=ANALYST_STATUSES).count()
        kind = bulletin_kind(decided, sum(_origin(event).status not in ANALYST_STATUSES for event in of_day))
        title = f"{kind} for {day.isoformat()} (UTC): {counted(len(of_day), 'event')}"
        paragraphs.append("\n".join([title, "=" * len(title), *caveats(*day_span(day))]))
        paragraphs += ("\n".join(map(one_line, _event_lines(event))) for event in of_day)
    if paragraphs:
        paragraphs.append(_KEY)
    else:
        why = "No analyst has accepted an event." if waiting else _why_empty(start, end)
        paragraphs.append("\n".join([why, *(caveats(start, end) if start and end else [])]))
    if waiting:
        paragraphs.append(f"Not shown: {counted(waiting, 'event')} that no analyst has reviewed yet.")
    if hidden := events.filter(grade=Event.Grade.C).exclude(preferred_origin__status__in=ANALYST_STATUSES).count():
        paragraphs.append(
            f"Not shown: {counted(hidden, 'event')} of grade C (probably false). See `arraywatch export events`."
        )
    if rejected := events.filter(preferred_origin__status=Origin.Status.REJECTED).count():
        paragraphs.append(f"Not shown: {counted(rejected, 'event')} that an analyst rejected.")
    if simulated := list(Station.objects.filter(simulated=True).values_list("code", flat=True)):
        paragraphs.insert(0, f"{SIMULATED_LABEL}: the signals and events of {', '.join(simulated)} are not real.")
    return "\n\n".join(paragraphs) + "\n"


def caveats(start: datetime, end: datetime) -> list[str]:
    """What a reader of this span's bulletin must know."""
    found = [f"Provisional: {reason}."] if (reason := why_provisional(start, end)) else []
    failed = failed_jobs(start, end)
    return found + [f"Events may be missing: {counted(failed, 'job')} failed."] * bool(failed)


def _origin(event: Event) -> Origin:
    assert event.preferred_origin is not None
    return event.preferred_origin


def _event_lines(event: Event) -> Iterator[str]:
    origin, arrivals = _origin(event), list(event.arrivals.all())
    own = [magnitude for magnitude in event.magnitudes.all() if magnitude.measured]
    headline = [
        clock(origin.time, 1),
        f"{latitude(origin.latitude)} {longitude(origin.longitude)}",
        origin.region + (f", near {event.site.name}" if event.site else ""),
        *(str(next(one for one in own if one.type == name)) for name in dict.fromkeys(one.type for one in own)),
        origin.event_type if origin.author else "",
        "reviewed" if origin.status == Origin.Status.REVIEWED else f"grade {event.grade}",
        f"event {event.pk}",
        "SIMULATED" if evidence(event).simulated else "",
    ]
    yield "  ".join(filter(None, headline))
    yield "    " + ", ".join(_qualities(origin))
    if (automatic := event.automatic_origin) and automatic.pk != origin.pk:
        place = f"{latitude(automatic.latitude)} {longitude(automatic.longitude)}"
        yield f"    automatic origin: {clock(automatic.time, 1)}  {place}, " + ", ".join(_qualities(automatic))
    yield from _phase_lines([arrival for arrival in arrivals if arrival.phase != MATCH_PHASE])
    if matched := [arrival.detection.station.code for arrival in arrivals if arrival.phase == MATCH_PHASE]:
        yield f"    matched at {', '.join(sorted(matched))}"
    for magnitude in own:
        if magnitude.relative:
            yield f"    {magnitude} is {magnitude.scale}"
        else:
            values = ", ".join(f"{row.station} {number(row.value, 1)}" for row in magnitude.station_values.all())
            yield f"    {magnitude.type} ({magnitude.scale}): {values}"


def _qualities(origin: Origin) -> Iterator[str]:
    match = f" {number(origin.correlation, 2)} with master {origin.master_name}" if origin.master_name else ""
    yield origin.get_method_display().lower() + match
    if origin.status != Origin.Status.AUTOMATIC:
        yield (
            origin.status
            + (f" from {origin.agency or origin.source}" if origin.source else "")
            + f" by {origin.author}" * bool(origin.author)
        )
    if origin.depth_km is not None:
        yield f"depth {number(origin.depth_km)} km" + (" (fixed)" if origin.depth_fixed else "")
    if origin.ellipse_major_km is not None:
        yield f"ellipse {number(origin.ellipse_major_km)} x {number(origin.ellipse_minor_km)} km"
    if origin.azimuthal_gap_deg is not None:
        yield f"gap {number(origin.azimuthal_gap_deg)} deg"
    if origin.rms_s is not None:
        yield f"rms {number(origin.rms_s, 1)} s"


def _phase_lines(arrivals: Sequence[Arrival]) -> Iterator[str]:
    phases = [arrival for at_station in by_station(arrivals).values() for arrival in at_station if not arrival.coda]
    if phases:
        width = max(len("Station"), *(len(arrival.detection.station.code) for arrival in phases))
        yield _PHASE_ROW.format(*_PHASE_HEADINGS, width=width)
        yield from (_PHASE_ROW.format(*_phase_cells(arrival), width=width) for arrival in phases)
    if codas := len(arrivals) - len(phases):
        yield f"    and {counted(codas, 'detection')} in the coda"


def _phase_cells(arrival: Arrival) -> list[str]:
    detection = arrival.detection
    cells = [
        detection.station.code,
        arrival.phase if arrival.defining else f"({arrival.phase})",
        clock(arrival.time, 2),
        number(arrival.distance_km),
        signed(arrival.time_residual_s, 1),
        bearing(arrival.backazimuth_deg),
        number(arrival.velocity_km_s, 1),
        number(detection.snr, 1),
    ]
    return [cell or "-" for cell in cells]


def _why_empty(start: datetime | None, end: datetime | None) -> str:
    where = " in this span" if start or end else ""
    if detections := Detection.objects.between(start, end).count():
        return (
            f"No event of grade A or B was located from the {counted(detections, 'detection')}{where}.\n"
            "An event needs P and S at one array, or phases at several stations. See `arraywatch export detections`."
        )
    if not Station.objects.exists():
        return "No events: there are no stations yet. Give `arraywatch run` a station file with the waveforms."
    return (
        f"No events, and no detections{where}.\n"
        "If you expected some, check the warnings of `arraywatch ingest` and `arraywatch process`."
    )
