"""The database's events and the archive's recordings, as the two-station method takes them."""

from collections.abc import Iterator

import numpy as np
from django.db.models import Max

from portal.archive.index import station_channels, united
from portal.archive.models import Segment
from portal.archive.reading import read_channels
from portal.events.models import Event
from portal.reporting import Reporter
from portal.stations.metadata import epoch_of, site_of
from portal.stations.models import Element
from portal.structure.ends import channels_at
from processing.structure.choosing import Source
from processing.structure.paths import Recorder
from processing.structure.records import one_sensor
from processing.structure.sensor_codes import ranked_sensors
from processing.waveforms.sensors import Sensor

_ORIGIN = "time", "latitude", "longitude", "depth_km", "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg"


def known_sources() -> list[Source]:
    """Each event that is not in doubt, with its largest magnitude: ML and mb fall short for the events that matter."""
    events = Event.objects.undoubted().filter(preferred_origin__isnull=False).annotate(size=Max("magnitudes__value"))
    rows = events.values_list("pk", "size", *(f"preferred_origin__{name}" for name in _ORIGIN))
    return [
        Source(key, time.timestamp(), latitude, longitude, depth_km, size, None if None in ellipse else tuple(ellipse))
        for key, size, time, latitude, longitude, depth_km, *ellipse in rows.iterator()
    ]


def recorder_of(element: Element, reporter: Reporter) -> Recorder:
    site, channels = site_of(element), channels_at(element, station_channels(element.station))
    epochs = [epoch_of(row, element) for row in element.channels.all()]

    def sensors(start_s: float, end_s: float) -> Iterator[Sensor]:
        for sensor_key in ranked_sensors((one.location, one.code) for one in channels.values()):
            own = {key: one for key, one in channels.items() if (one.location, one.code[:-1]) == sensor_key}
            traces = read_channels(own, start_s, end_s, notes := list[str](), element.code)
            for note in notes:
                reporter.skip(note)
            if sensor := one_sensor(traces, site, epochs):
                yield sensor

    segments = Segment.objects.filter(file__channel__in=channels)
    spans = united(segments.values_list("start_s", "end_s", "sampling_rate_hz").distinct())
    return Recorder(site=site, spans_s=np.reshape(spans, (-1, 3))[:, :2], sensors=sensors)
