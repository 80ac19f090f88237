"""Storing each channel's noise, and reading it back."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from portal.monitoring.models import NoiseDay, NoiseHour
from portal.monitoring.series import HOUR_S, cells_between, packed, read_series, unpacked, write_series
from portal.stations.models import Station
from processing.waveforms.noise_levels import NOISE_BANDS_HZ, NOISE_STEP_S
from processing.waveforms.quality import median_of_known

DAY_S = 86400

_READINGS_PER_UNIT = 100  # A count is stored as it stands, in a row that keeps hundredths.


class NoiseKey(NamedTuple):
    channel: str
    unit: str
    vertical: bool
    band_hz: tuple[float, float]

    @classmethod
    def named(cls, name: str) -> "NoiseKey":
        channel, unit, axis, band = name.rsplit(" ", 3)
        return cls(channel, unit, axis == "Z", NOISE_BANDS_HZ[int(band)])


def noise_series(by_channel: Mapping[tuple[str, str, bool], NDArray]) -> dict[str, NDArray]:
    return {
        f"{channel} {unit} {'Z' if vertical else 'H'} {band}": np.log10(np.where(rms > 0, rms, np.nan))
        for (channel, unit, vertical), bands in by_channel.items()
        for band, rms in enumerate(bands)
    }


def store_noise(station: Station, cells: range, series: Mapping[str, NDArray]) -> None:
    """The cells lie in one day, whose summary is made anew."""
    if not cells:
        return
    write_series(NoiseHour, {"station": station}, NOISE_STEP_S, cells, series)
    day_s = cells.start * NOISE_STEP_S // DAY_S * DAY_S
    NoiseDay.objects.filter(station=station, hour=day_s // HOUR_S).delete()
    if summary := _summary(station, day_s, day_s + DAY_S):
        NoiseDay.objects.create(station=station, hour=day_s // HOUR_S, **packed(summary))


def noise_readings(station: Station, start_s: float, end_s: float) -> dict[str, NDArray]:
    """The logarithm of each reading in the span, by the name of its NoiseKey."""
    cells = cells_between(start_s, end_s, NOISE_STEP_S)
    found = read_series(NoiseHour.objects.filter(station=station), NOISE_STEP_S, cells)
    return {name: logs for name, logs in found.items() if not np.isnan(logs).all()}


def daily_noise(station: Station, start_s: float, end_s: float) -> dict[int, dict[str, tuple[float, int]]]:
    """By day since 1970 and name: the median logarithm, and the number of readings. Only part days read the hours."""
    rows = NoiseDay.objects.filter(station=station, hour__gt=start_s / HOUR_S - 24, hour__lt=-(-end_s // HOUR_S))
    days = {}
    for hour, names, values in rows.order_by("hour").values_list("hour", "names", "values"):
        span_s = max(hour * HOUR_S, start_s), min(hour * HOUR_S + DAY_S, end_s)
        summary = unpacked(names, values) if span_s[1] - span_s[0] == DAY_S else _summary(station, *span_s)
        days[hour // 24] = {
            name: (median, round(count * _READINGS_PER_UNIT))
            for name, (median, count) in zip(summary, np.array(list(summary.values())).tolist(), strict=True)
        }
    return days


def _summary(station: Station, start_s: float, end_s: float) -> dict[str, NDArray]:
    if not (readings := noise_readings(station, start_s, end_s)):
        return {}
    logs = np.array(list(readings.values()))
    values = np.column_stack([median_of_known(logs), np.isfinite(logs).sum(axis=1) / _READINGS_PER_UNIT])
    return dict(zip(readings, values, strict=True))
