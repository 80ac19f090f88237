"""What the page of threshold monitoring shows for one day."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from django.urls import reverse
from django.utils.http import urlencode

from portal.events.bulletin import day_span
from portal.events.models import Event, Site
from portal.monitoring.capability import capability, listeners
from portal.monitoring.capability_map import capability_map
from portal.monitoring.figures import limit_figure
from portal.monitoring.limits import Estimate, estimates, stored_limits
from portal.monitoring.noise import NoiseKey, daily_noise
from portal.monitoring.peaks import find_peaks
from portal.monitoring.series import HOUR_S, cells_between
from portal.monitoring.targets import element_places, load_watches, offsets_km
from portal.pages.maps import map_key
from portal.stations.models import Station
from processing.earth.geodesy import distance_and_azimuth
from processing.source.thresholds import REGIONAL_BAND_HZ, STEP_S, is_too_near
from processing.times import format_time
from processing.waveforms.noise_levels import GROUND_UNIT

_USUAL_STATIONS = 2


@dataclass(frozen=True, kw_only=True)
class Contribution:
    """A station's part in a site's trace. `reason` tells why it has none."""

    station: Station
    distance_km: float
    hours: float = 0.0
    medians: tuple[tuple[str, float], ...] = ()
    magnitude_type: str = ""
    calibrated_by: int = 0
    reason: str = ""


def day_context(day: date, site: Site | None, hour: int | None, least: int | None) -> dict[str, Any]:
    """`hour` and `least` choose the map: its noise, and how many stations must detect."""
    start_s, end_s = (time.timestamp() for time in day_span(day))
    origins, stations = cells_between(start_s, end_s, STEP_S), list(Station.objects.prefetch_related("elements"))
    links = {
        one: f"{reverse('thresholds')}?{urlencode({'day': day.isoformat(), 'site': one.name})}"
        for one in Site.objects.all()
    }
    span_s = (start_s, end_s) if hour is None else (start_s + hour * HOUR_S, start_s + (hour + 1) * HOUR_S)
    listening = listeners(stations, *span_s)
    least = least or max(min(_USUAL_STATIONS, len(listening)), 1)
    places = np.array([[one.latitude for one in links], [one.longitude for one in links]])
    events = Event.objects.between(*day_span(day)).undoubted().exclude(site=None)
    counts, rows = Counter(events.values_list("site", flat=True)), list[dict[str, Any]]()
    for (one, link), detectable in zip(links.items(), capability(listening, least, *places), strict=True):
        limits = stored_limits(one, origins)[0]
        known = limits[np.isfinite(limits)]
        row = {"site": one, "link": link, "hours": len(known) * STEP_S / HOUR_S, "detectable": detectable}
        row["events"] = counts[one.pk]
        rows.append(row | ({"median": np.median(known), "high": np.percentile(known, 99)} if len(known) else {}))
    if rows and not site:
        site = max(rows, key=lambda row: (row["hours"] > 0, row["events"], row.get("high", 0) - row.get("median", 0)))[
            "site"
        ]
    context: dict[str, Any] = {"sites": rows, "site": site, "least": least, "listening": listening, "hour": hour}
    context["least_choices"] = range(1, max(min(len(stations), 4), least) + 1)
    context["unfitted"] = [one.station.code for one in listening if not one.event_count]
    if listening:
        figure, bands = capability_map(stations, listening, least, links)
        marks = map_key({"data": [trace for trace in figure["data"] if "name" in trace]})
        context |= {"map": figure, "bands": bands, "marks": marks}
    return context | (_site_context(site, stations, origins) if site else {})


def limits_csv(site: Site, day: date) -> str:
    """A time without a limit has an empty cell and no stations."""
    start, end = day_span(day)
    origins = cells_between(start.timestamp(), end.timestamp(), STEP_S)
    return "origin_time,upper_limit,station_count\n" + "".join(
        f"{format_time(cell * STEP_S)},{',0' if np.isnan(limit) else f'{limit:z.2f},{count:.0f}'}\n"
        for cell, limit, count in zip(origins, *stored_limits(site, origins), strict=True)
    )


def _site_context(site: Site, stations: Sequence[Station], origins: range) -> dict[str, Any]:
    watches, by_station = load_watches(site=site), defaultdict(list)
    for estimate in estimates(watches, origins):
        by_station[estimate.watch.station].append(estimate)
    parts = [_contribution(site, station, by_station[station], origins) for station in stations]
    scale = " and ".join(sorted({one.magnitude_type for one in parts if one.hours})) or "magnitude"
    context: dict[str, Any] = {"contributions": sorted(parts, key=lambda one: one.distance_km), "scale": scale}
    limits, counts = stored_limits(site, origins)
    if np.isfinite(limits).any():
        peaks = find_peaks(site, [one for found in by_station.values() for one in found], origins)
        context |= {"peaks": peaks, "trace": limit_figure(origins, limits, counts, peaks, scale)}
    return context


def _contribution(site: Site, station: Station, found: Sequence[Estimate], origins: range) -> Contribution:
    distance_km = float(distance_and_azimuth(site.latitude, site.longitude, station.latitude, station.longitude)[0])
    if not found:
        near = is_too_near(distance_km, offsets_km(station.latitude, station.longitude, element_places(station)))
        reason = "the site is nearer than the array is wide" if near else "neither ML nor mb reaches this far"
        return Contribution(station=station, distance_km=distance_km, reason=reason)
    beam = found[0].watch.beams[0]
    if not (heard := [one for one in found if np.isfinite(one.magnitudes).any()]):
        return Contribution(
            station=station, distance_km=distance_km, reason=_why_silent(station, beam.band_hz, origins)
        )
    return Contribution(
        station=station,
        distance_km=distance_km,
        hours=float(np.isfinite([one.magnitudes for one in heard]).any(axis=0).sum()) * STEP_S / HOUR_S,
        medians=tuple((one.wave, float(np.nanmedian(one.calibrated))) for one in heard),
        magnitude_type=beam.magnitude_type,
        calibrated_by=max(one.calibration.event_count if one.calibration else 0 for one in heard),
    )


def _why_silent(station: Station, band_hz: tuple[float, float], origins: range) -> str:
    days = daily_noise(station, origins.start * STEP_S, origins.stop * STEP_S)
    if not (keys := [NoiseKey.named(name) for summary in days.values() for name in summary]):
        return "no processed waveforms"
    if not (keys := [key for key in keys if key.vertical]):
        return "no vertical channel"
    if not (keys := [key for key in keys if key.unit == GROUND_UNIT]):
        return "uncalibrated: its metadata give no sensitivity"
    if band_hz == REGIONAL_BAND_HZ and not any(key.band_hz == band_hz for key in keys):
        return "fewer than 10 samples a second"
    return "no beams were formed: its data are too short, not processed for this site, or expired"
