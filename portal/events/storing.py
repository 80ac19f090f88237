"""Replacing the automatic events of one kind in a window.

A window owns the events whose origin time lies inside it. Neighbouring windows see the same detections around their
edge, and so agree on the events there. Should they ever differ, the earlier window keeps the disputed detections,
whichever of the two is stored first. A regional event keeps its detections against a teleseism.
"""

from collections.abc import Sequence

from portal.detections.models import Detection
from portal.events.kinds import REGIONAL, EventKind
from portal.events.matching import FoundEvent, StoredEvent, load_events, match_events
from portal.events.models import Arrival, Event, Origin, Site
from portal.events.origins import choose_preferred_origin, lock_events
from portal.jobs.models import Job
from portal.jobs.windows import Window, window_at
from processing.times import to_datetime


def store_events(window: Window, found: Sequence[FoundEvent], kind: EventKind) -> None:
    """`found` also has the events around the window. What an analyst has decided is never changed."""
    lock_events()
    if not any(_within(new, window, 0) for new in found) and not _owns_any(window, kind):
        return
    start_s, end_s = kind.search_span(window.start_s, window.end_s)
    stored, sites = load_events(start_s, end_s, kind), list(Site.objects.all())
    pairs = match_events(found, stored)
    owned = {old for old in stored if _window_of(old) == window}
    ours = [
        new
        for new in found
        if _within(new, window, 0) or (pairs.get(new) in owned and _within(new, window, kind.longest_move_s))
    ]
    replaced = owned | {pairs[new] for new in ours if new in pairs}
    settled = _settled_windows(start_s, end_s, kind)
    holders = {key: old for old in stored if old.reviewed or old not in replaced for key in old.detections}
    available = set(Detection.objects.between(to_datetime(start_s), to_datetime(end_s)).values_list("pk", flat=True))
    available -= {key for key, old in holders.items() if _prevails(old, window, settled)}

    if rewritten := [old.row for old in replaced if not old.reviewed]:
        Arrival.objects.filter(event__in=rewritten, phase__in=kind.phases).delete()
    arrivals: dict[int, Arrival] = {}
    for new in ours:
        old = pairs.get(new)
        if old and old.reviewed:
            if old.foreign:
                continue
            if old.origin is None:
                _set_verdict(old.row, new)
            _save_origin(new, old.row, old.origin)
            choose_preferred_origin(old.row, sites)
        elif 2 * len(new.defining & available) > len(new.defining):
            event = _save_event(new, old, sites)
            arrivals |= {key: _arrival(event, key, new) for key in sorted(new.arrivals.keys() & available)}
        else:
            continue
        owned.discard(old)
    if taken := set(arrivals):
        Arrival.objects.filter(detection__in=taken).delete()
        Arrival.objects.bulk_create(arrivals.values())
    robbed = {holders[key] for key in taken if key in holders}
    ruined = {
        old for old in robbed if _window_of(old) in settled and 2 * len(old.defining & taken) >= len(old.defining)
    }
    for old in owned | ruined:
        if not old.reviewed:
            _withdraw(old, sites)


def _owns_any(window: Window, kind: EventKind) -> bool:
    return Origin.objects.filter(method__in=kind.methods, time__gte=window.start, time__lt=window.end).exists()


def _window_of(old: StoredEvent) -> Window | None:
    return window_at(old.origin.time.timestamp()) if old.origin else None


def _within(new: FoundEvent, window: Window, margin_s: float) -> bool:
    return window.start_s - margin_s <= new.origin.time.timestamp() < window.end_s + margin_s


def _settled_windows(start_s: float, end_s: float, kind: EventKind) -> set[Window]:
    """The windows whose events are up to date. Those of any other are about to be replaced."""
    jobs = Job.objects.filter(kind=kind.job, state=Job.State.DONE).touching(to_datetime(start_s), to_datetime(end_s))
    return jobs.windows()


def _prevails(old: StoredEvent, window: Window, settled: set[Window]) -> bool:
    """Whether an event keeps its detections against the claims of this window's events."""
    if old.foreign and old.kind == REGIONAL:
        return old.reviewed
    home = _window_of(old)
    return old.reviewed or home is None or (home < window and home in settled)


def _save_event(new: FoundEvent, old: StoredEvent | None, sites: Sequence[Site]) -> Event:
    event = old.row if old else Event.objects.create()
    _set_verdict(event, new)
    _save_origin(new, event, old.origin if old else None)
    choose_preferred_origin(event, sites, None if old else [new.origin])
    return event


def _arrival(event: Event, key: int, new: FoundEvent) -> Arrival:
    arrival = new.arrivals[key]
    return Arrival(
        event=event,
        detection_id=key,
        phase=arrival.phase,
        defining=not arrival.coda,
        coda=arrival.coda,
        distance_km=arrival.residuals.distance_km,
        azimuth_deg=arrival.residuals.azimuth_deg,
        time_residual_s=arrival.residuals.time_s,
        backazimuth_residual_deg=arrival.residuals.backazimuth_deg,
        slowness_residual_s_per_km=arrival.residuals.slowness_s_per_km,
    )


def _set_verdict(event: Event, new: FoundEvent) -> None:
    event.grade, event.screened_by = new.result.grade, new.result.screened_by[:200]
    event.probability = new.result.probability


def _save_origin(new: FoundEvent, event: Event, previous: Origin | None) -> None:
    new.origin.event, new.origin.pk = event, previous.pk if previous else None
    new.origin.grade, new.origin.screened_by = new.result.grade, new.result.screened_by[:200]
    new.origin.save()


def _withdraw(old: StoredEvent, sites: Sequence[Site]) -> None:
    """Take back what association said of an event. It lives on if it has another origin."""
    origin, event = old.origin, old.row
    assert origin is not None
    if not any(other.status == Origin.Status.AUTOMATIC for other in old.origins if other is not origin):
        event.grade, event.screened_by, event.probability = "", "", None
    Arrival.objects.filter(event=event, phase__in=old.kind.phases).delete()
    Origin.objects.filter(pk=origin.pk).delete()
    choose_preferred_origin(event, sites)
