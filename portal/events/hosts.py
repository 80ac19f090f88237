"""Which of the bulletin's events a correlation origin belongs to."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from statistics import fmean

from django.db.models import QuerySet

from portal.events.inputs import Setup
from portal.events.kinds import REGIONAL, TELESEISMIC
from portal.events.models import Arrival, Origin
from portal.events.origins import ANALYST_STATUSES, disagreement
from portal.events.predicting import place_of, prediction_at
from processing.association.result import CODA_PHASES
from processing.times import to_datetime

HOST_REACH_S = TELESEISMIC.longest_move_s


def other_origins(start_s: float, end_s: float) -> QuerySet[Origin]:
    """Those that speak for their events, and owe nothing to a master."""
    rows = Origin.objects.filter(time__gte=to_datetime(start_s), time__lt=to_datetime(end_s), secondary=False)
    return rows.exclude(method=Origin.Method.CORRELATION)


def find_hosts(repeats: Sequence[Origin], taken: Collection[int], setup: Setup) -> dict[int, int]:
    """Event ids by the number of the origin, one to one. The `taken` events already have their match.

    The two agree within their uncertainties, or the origin explains most of the event's defining arrivals: one array
    that takes Pg for Pn puts an event far outside its own ellipse.
    """
    if not repeats:
        return {}
    times_s = [one.time.timestamp() for one in repeats]
    rows = other_origins(min(times_s) - HOST_REACH_S, max(times_s) + HOST_REACH_S).exclude(event__in=taken)
    origins, arrivals = defaultdict[int, list[Origin]](list), defaultdict[int, list[Arrival]](list)
    for origin in rows:
        origins[origin.event_id].append(origin)
    defining = Arrival.objects.filter(event__in=rows.values("event"), defining=True)
    for arrival in defining.select_related("detection__station"):
        arrivals[arrival.event_id].append(arrival)
    claims = [
        (rank, repeat.time, number, key)
        for number, repeat in enumerate(repeats)
        for key, own in origins.items()
        if (rank := _claim(repeat, own, arrivals[key], setup))
    ]
    hosts: dict[int, int] = {}
    for *_, number, key in sorted(claims):
        if number not in hosts and key not in hosts.values():
            hosts[number] = key
    return hosts


def _claim(
    repeat: Origin, origins: Sequence[Origin], arrivals: Sequence[Arrival], setup: Setup
) -> tuple[float, ...] | None:
    """The least is the best. An event that only reference bulletins have comes late: it will join the winner."""
    apart_s = min(abs((one.time - repeat.time).total_seconds()) for one in origins)
    if apart_s > (TELESEISMIC if any(map(TELESEISMIC.made, origins)) else REGIONAL).longest_move_s:
        return None
    misses_s = list(_misses_s(repeat, arrivals, setup))
    explained = len(misses_s) >= 2 and 2 * len(misses_s) > len(arrivals)
    if not explained and all(disagreement(repeat, one) > 1 for one in origins):
        return None
    decisions = sorted((one.pk, one.status) for one in origins if one.status in ANALYST_STATUSES)
    standing = 1 if not decisions else 0 if decisions[-1][1] == Origin.Status.REVIEWED else 2
    return standing, -len(misses_s), fmean(misses_s) if misses_s else 0.0, apart_s


def _misses_s(repeat: Origin, arrivals: Sequence[Arrival], setup: Setup) -> Iterator[float]:
    """The time residual of each arrival that can be a phase from the master's place, under any name."""
    predictions = {place: prediction_at(repeat, place, setup) for place in set(map(place_of, arrivals))}
    for arrival in arrivals:
        prediction, measured = predictions[place_of(arrival)], arrival.measurements()
        if (phase := prediction.likeliest_phase(measured)) not in CODA_PHASES:
            yield abs(measured.time_s - prediction.times_s[phase])
