"""What the page of a station's channels shows for a period."""

from collections import Counter, defaultdict
from datetime import datetime
from typing import Any

import numpy as np

from portal.monitoring.figures import noise_figure
from portal.monitoring.noise import DAY_S, NoiseKey, noise_readings
from portal.monitoring.summaries import ChannelNoise, channel_health, noise_levels
from portal.pages.maps import Figure
from portal.stations.models import Station
from processing.attributes.channel_checks import LEAST_ELEMENTS
from processing.waveforms.noise_levels import NOISE_BANDS_HZ, NOISE_STEP_S

_MOST_DAYS_IN_DETAIL = 7


def channel_context(station: Station, start: datetime, end: datetime, band: int | None) -> dict[str, Any]:
    """Without a band, the highest in which there are readings."""
    levels, health = (
        noise_levels(station, start, end),
        {one.channel: one for one in channel_health(station, start, end)},
    )
    band_hz = (
        NOISE_BANDS_HZ[band] if band is not None else max((one.band_hz for one in levels), default=NOISE_BANDS_HZ[-1])
    )
    levels = [one for one in levels if one.band_hz == band_hz]
    by_channel = defaultdict[str, list[ChannelNoise | None]](list)
    for level in levels:
        by_channel[level.channel].append(level)
    flags = [(channel, flag) for channel, one in health.items() for flag in one.flags]
    return {
        "bands_hz": NOISE_BANDS_HZ,
        "band_hz": band_hz,
        "rows": [
            (channel, level, health.get(channel))
            for channel in sorted(by_channel.keys() | health.keys())
            for level in by_channel.get(channel) or [None]
        ],
        "flags": sorted(flags, key=lambda pair: (pair[1].cleared is not None, -pair[1].last.timestamp())),
        "arrivals": max((one.arrivals for one in health.values()), default=0),
        "checkable": station.elements.count() >= LEAST_ELEMENTS,
        "least_elements": LEAST_ELEMENTS,
        "compared": sum(one.vertical for one in levels) >= 3,
        "noise": _figure(station, levels, start, end) if levels else None,
    }


def _figure(station: Station, levels: list[ChannelNoise], start: datetime, end: datetime) -> Figure:
    """Of the channels in the commonest unit: each reading if they span few days, and otherwise each day's median."""
    unit = Counter(one.unit for one in levels).most_common(1)[0][0]
    levels = sorted((one for one in levels if one.unit == unit), key=lambda one: (not one.vertical, one.channel))
    first, last = min(one.days[0] for one in levels), max(one.days[-1] for one in levels)
    start_s, days = start.timestamp() + (first - start.date()).days * DAY_S, (last - first).days + 1
    if days <= _MOST_DAYS_IN_DETAIL:
        readings = noise_readings(station, start_s, min(start_s + days * DAY_S, end.timestamp()))
        by_key = {NoiseKey.named(name): logs for name, logs in readings.items()}
        keys = [NoiseKey(one.channel, one.unit, one.vertical, one.band_hz) for one in levels]
        return noise_figure(start_s, NOISE_STEP_S, {(key.channel, key.vertical): by_key[key] for key in keys}, unit)
    logs = {(one.channel, one.vertical): np.full(days, np.nan) for one in levels}
    for one in levels:
        logs[one.channel, one.vertical][[(day - first).days for day in one.days]] = np.log10(one.daily_rms)
    return noise_figure(start_s, DAY_S, logs, unit)
