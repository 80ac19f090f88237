"""Which stations saw an event, and so can size it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from django.db.models import Exists, OuterRef, Prefetch, Q

from portal.archive.index import station_channels
from portal.detections.models import Detection
from portal.events.evidence import onsets
from portal.events.inputs import load_regions, load_scales
from portal.events.kinds import kind_of
from portal.events.models import OWN_AGENCY, Arrival, Event, Magnitude, Origin
from portal.events.models.magnitudes import RELATIVE_SCALE
from portal.events.origins import hypocentre_of
from portal.masters.models import Master
from portal.stations.models import Station
from portal.stations.places import NetworkStation, load_stations
from processing.association.readings import ONSET_DETECTORS
from processing.detection import result
from processing.earth.regions import region_index
from processing.source.magnitudes import local_scale
from processing.source.sizing import Sightline, sightline
from processing.times import to_datetime

_FIRST_P_PHASES = ("P", "Pn", "Pg")
_S_PHASES = ("Sn", "Sg", "Lg")


@dataclass(frozen=True, kw_only=True)
class Sighting:
    """A station that saw an event. `p_wave` has the time and the direction of P, if P was detected."""

    station: Station
    line: Sightline
    detection_id: int
    p_wave: result.Detection | None
    s_directions: list[tuple[float, float]]


class Survey:
    """The settings and the stations with waveforms, read once for many events."""

    def __init__(self) -> None:
        self.stations = [station for station in load_stations() if station_channels(station.row)]
        self._regions, self._scales = load_regions(), load_scales()

    def line(self, origin: Origin, station: NetworkStation) -> Sightline | None:
        region = self._regions[int(region_index(self._regions, origin.latitude, origin.longitude))]
        scale = local_scale(self._scales, origin.latitude, origin.longitude)
        return sightline(
            hypocentre_of(origin, region.depth_km), station.place, station.aperture_km, region.model, scale
        )

    def relative_magnitude(self, event: Event) -> Magnitude | None:
        """From the amplitudes of its match and the magnitude of its master. It is not saved yet."""
        if not (match := event.match) or match.magnitude_difference is None:
            return None
        if match.master_id is None:  # A reviewed event outlives its master.
            return next((one for one in event.magnitudes.all() if one.relative), None)
        magnitude_type, value = self._masters.get(match.master_id, ("", None))
        return (
            None
            if value is None
            else Magnitude(
                event=event,
                origin=match,
                type=magnitude_type,
                value=value + match.magnitude_difference,
                agency=OWN_AGENCY,
                measured=True,
                scale=RELATIVE_SCALE + match.master_name,
            )
        )

    @cached_property
    def _masters(self) -> dict[int, tuple[str, float | None]]:
        return {
            key: (name, value) for key, name, value in Master.objects.values_list("pk", "magnitude_type", "magnitude")
        }

    def sightings(self, event: Event) -> Iterator[Sighting]:
        origin = event.preferred_origin
        if origin is None or origin.status == Origin.Status.REJECTED:
            return
        heard = onsets(event.arrivals.all())
        for station in self.stations:
            arrivals = [one for one in heard if one.detection.station_id == station.row.pk]
            # The associator has already given its own event every detection that fits.
            # An analyst who located it has chosen its stations. And a repeat may lie far below the noise.
            chosen = kind_of(origin) or (origin.author and origin.held != Origin.Held.HYPOCENTRE) or event.match
            if (chosen and not arrivals) or (line := self.line(origin, station)) is None:
                continue
            named = min(
                (one for one in arrivals if one.phase in _FIRST_P_PHASES), key=lambda one: one.time, default=None
            )
            onset = (named.measurements(), named.detection_id) if named else _unclaimed_p(event, station, line)
            if onset or (arrivals and line.scale):
                yield Sighting(
                    station=station.row,
                    line=line,
                    detection_id=onset[1] if onset else min(one.detection_id for one in arrivals),
                    p_wave=replace(onset[0], flags=()) if onset else None,
                    s_directions=sorted(
                        (one.backazimuth_deg, one.slowness_s_per_km)
                        for one in arrivals
                        if one.phase in _S_PHASES and one.direction_defining
                        if one.backazimuth_deg is not None and one.slowness_s_per_km is not None
                    ),
                )


def events_between(start: datetime | None, end: datetime | None) -> Iterator[Event]:
    """With what a survey needs: their origins, and their arrivals without the stations and in no order of time."""
    events = Event.objects.filter(preferred_origin__isnull=False).between(start, end).in_time_order()
    arrivals = Prefetch("arrivals", Arrival.objects.select_related("detection").order_by("id"))
    return events.select_related("preferred_origin").prefetch_related(arrivals, "origins").iterator(chunk_size=500)


def _unclaimed_p(event: Event, station: NetworkStation, line: Sightline) -> tuple[result.Detection, int] | None:
    """The detection of P and its id, unless a believable other event explains it."""
    rows = Detection.objects.filter(station=station.row, detector__in=ONSET_DETECTORS)
    undoubted = Event.objects.undoubted().filter(pk=OuterRef("arrival__event"))
    free = Q(arrival__event=event) | ~Exists(undoubted)
    found = list(rows.between(*map(to_datetime, line.onset_span_s)).filter(free))
    index = line.first_p([row.measurements() for row in found])
    return None if index is None else (found[index].measurements(), found[index].pk)
