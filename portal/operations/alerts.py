"""Noticing what an operator wants to be told of. Each thing is told once."""

from datetime import timedelta

from django.utils import timezone

from portal.events.evidence import evidence
from portal.events.models import Event
from portal.operations.latency import station_latencies
from portal.operations.models import Alert
from portal.spelling import latitude, longitude, moment

_NEWS = timedelta(days=1)  # A backlog raises no alerts for older events.
_SAME_EVENT = timedelta(seconds=30)


def raise_alerts() -> None:
    _station_alerts()
    _event_alerts()


def _station_alerts() -> None:
    for one in station_latencies():
        station, last = one.station, Alert.objects.filter(station=one.station).order_by("pk").last()
        told_silent, label = last is not None and last.kind == Alert.Kind.STATION_SILENT, _label(station.simulated)
        if one.state == "silent" and not told_silent and one.last_sample:
            text = f"{label}{station.code} is silent: its last useful sample is from {moment(one.last_sample)} UTC."
            Alert.objects.create(kind=Alert.Kind.STATION_SILENT, station=station, text=text)
        elif one.state == "live" and told_silent:
            text = f"{label}{station.code} sends data again."
            Alert.objects.create(kind=Alert.Kind.STATION_BACK, station=station, text=text)


def _event_alerts() -> None:
    now = timezone.now()
    events = Event.objects.believable().between(now - _NEWS, now).filter(site__isnull=False, alert=None)
    for event in events.with_evidence().in_time_order():
        origin, site = event.preferred_origin, event.site
        if origin is None or site is None or origin.status == origin.Status.REJECTED:
            continue
        # While its phases arrive, an event may be withdrawn and formed again under another id.
        span = origin.time - _SAME_EVENT, origin.time + _SAME_EVENT
        if twin := Alert.objects.filter(event=None, site=site.name, origin_time__range=span).first():
            Alert.objects.filter(pk=twin.pk).update(event=event)
            continue
        sizes = "".join(f", {one.type} {one.value:.1f}" for one in list(event.magnitudes.all())[:1])
        text = (
            f"{_label(evidence(event).simulated)}Event near {site.name} at {moment(origin.time)} UTC: "
            f"{latitude(origin.latitude)} {longitude(origin.longitude)}{sizes}, grade {event.grade}, {origin.status}."
        )
        Alert.objects.create(
            kind=Alert.Kind.EVENT_AT_SITE, event=event, site=site.name, origin_time=origin.time, text=text
        )


def _label(simulated: bool) -> str:
    return "SIMULATED: " if simulated else ""
