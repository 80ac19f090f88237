"""What a detection's page says in words, and where it leads."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from django.db.models import Q
from django.urls import reverse

from portal.detections.models import Detection
from portal.waveforms.marks import arrival_of
from portal.waveforms.panels import panels_of
from processing.times import format_time

_FLAGS = {
    "spike": "the trigger rests on a few loud elements, or on a glitch in all at once",
    "subarray": "the trigger comes from one subarray, and the beam of the others shows no wave",
    "sidelobe": "the coda of an earlier wave has triggered a beam that points elsewhere",
    "ambiguous": "another direction fits within 1 dB",
    "parted": "one of a P and an S that shared a trigger",
    "grid_edge": "the peak lies outside the searched slownesses",
    "gap": "most channels have a gap or a spike at the onset, so its time is less sure and the wave has no amplitude",
    "clipped": "the wave is clipped, so it has no amplitude",
    "tapered": "the record fades in here, so the wave has no amplitude",
}
_QUALITIES = {1: "6 dB or more", 2: "4 to 6 dB", 3: "1 to 4 dB", 4: "under 1 dB"}


def detection_details(detection: Detection) -> dict[str, Any]:
    others, time = Detection.objects.filter(station=detection.station_id), detection.time
    slowness, doubt = detection.slowness_s_per_km, detection.slowness_uncertainty_s_per_km
    fixed_slowness = detection.fixed_band_slowness_s_per_km
    return {
        "detection": detection,
        "station": detection.station,
        "arrival": arrival_of(detection),
        "previous": others.filter(Q(time__lt=time) | Q(pk__lt=detection.pk), time__lte=time).last(),
        "next": others.filter(Q(time__gt=time) | Q(pk__gt=detection.pk), time__gte=time).first(),
        # The velocity's error is far from normal where that of the slowness is large.
        "velocity_uncertainty_km_s": doubt / slowness**2 if slowness and doubt and doubt < slowness / 3 else None,
        "fixed_band_velocity_km_s": 1 / fixed_slowness if fixed_slowness else None,
        "next_peak": _QUALITIES.get(detection.fk_quality or 0),
        "flags": [(flag, _FLAGS.get(flag)) for flag in detection.flags],
        "panels": panels_of(detection),
        "viewer_url": _viewer_url(detection),
    }


def _viewer_url(detection: Detection) -> str:
    measured, time = arrival_of(detection) or detection, detection.time.replace(microsecond=0)
    query: dict[str, Any] = {"station": detection.station.code}
    if 1 < time.year < 9999:
        query |= {"start": format_time(time - timedelta(minutes=1)), "end": format_time(time + timedelta(minutes=2))}
    if detection.low_hz and detection.high_hz:
        query |= {"low_hz": f"{detection.low_hz:.4g}", "high_hz": f"{detection.high_hz:.4g}"}
    if measured.backazimuth_deg is not None:
        query["backazimuth_deg"] = f"{measured.backazimuth_deg:.1f}"
        if measured.velocity_km_s:
            query["velocity_km_s"] = f"{measured.velocity_km_s:.4g}"
        if detection.component in ("radial", "transverse"):
            query["component"] = detection.component
    return f"{reverse('waveforms')}?{urlencode(query, safe=':')}"
