"""The network's upper limit at each site, from the stations' stored beam levels."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from portal.events.models import Site
from portal.jobs.ledger import Outcome
from portal.jobs.models import Job
from portal.monitoring.models import BeamHour, LimitHour, SiteCalibration
from portal.monitoring.series import cells_between, joined, locked, read_series, within, write_series
from portal.monitoring.targets import Watch, load_watches
from processing.source.thresholds import SHARED_ERROR, SIGMA, STEP_S, cells_needed, upper_limit, wave_magnitudes


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """What one wave at one station says of each cell of origin time, before any calibration."""

    watch: Watch
    wave: str
    magnitudes: NDArray
    calibration: SiteCalibration | None

    @property
    def calibrated(self) -> NDArray:
        return self.magnitudes + (self.calibration.correction if self.calibration else 0.0)


def estimates(watches: Sequence[Watch], origins: range) -> Iterator[Estimate]:
    if not watches:
        return
    cells = cells_needed([beam for watch in watches for beam in watch.beams], origins)
    pairs = {"station__in": {one.station.pk for one in watches}, "site__in": {one.site.pk for one in watches}}
    rows = defaultdict(list)
    for site_id, station_id, hour, names, values in within(BeamHour.objects.filter(**pairs), STEP_S, cells).values_list(
        "site", "station", "hour", "names", "values"
    ):
        rows[site_id, station_id].append((hour, names, values))
    calibrations = {
        (row.site_id, row.station_id, row.wave, row.place): row for row in SiteCalibration.objects.filter(**pairs)
    }
    for watch in watches:
        series = joined(rows[pair := (watch.site.pk, watch.station.pk)], STEP_S, cells)
        levels = {beam.phase: series[watch.series_name(beam)] for beam in watch.beams}
        for wave, magnitudes in wave_magnitudes(watch.beams, levels, len(origins)).items():
            calibration = calibrations.get((*pair, wave, watch.place))
            yield Estimate(watch=watch, wave=wave, magnitudes=magnitudes, calibration=calibration)


def limit_window(job: Job) -> Outcome:
    origins, by_site = cells_between(job.window.start_s, job.window.end_s, STEP_S), defaultdict(list)
    for estimate in estimates(load_watches(), origins):
        by_site[estimate.watch.site.pk].append(estimate)
    series = {site_id: _network_series(found) for site_id, found in by_site.items()}

    def store() -> None:
        for site_id in locked(Site.objects.all()):
            write_series(LimitHour, {"site_id": site_id}, STEP_S, origins, series.get(site_id, {}))

    return Outcome(store=store)


def _network_series(found: Sequence[Estimate]) -> dict[str, NDArray]:
    sigmas = [one.calibration.sigma if one.calibration else SIGMA for one in found]
    limits, heard = upper_limit([one.calibrated for one in found], sigmas) + SHARED_ERROR, dict[int, NDArray]()
    for one in found:
        heard[one.watch.station.pk] = np.isfinite(one.magnitudes) | heard.get(one.watch.station.pk, False)
    return {"limit": limits, "stations": np.where(np.isnan(limits), np.nan, sum(heard.values()))}


def stored_limits(site: Site, origins: range) -> tuple[NDArray, NDArray]:
    """The limit and the number of stations behind it. Both are NaN where no station had data."""
    series = read_series(LimitHour.objects.filter(site=site), STEP_S, origins)
    return series["limit"], series["stations"]
