"""Refining each beam's magnitude correction by the events at its site."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
from django.db import transaction

from portal.events.models import Event, Magnitude, Site
from portal.monitoring.limits import Estimate, estimates
from portal.monitoring.models import SiteCalibration
from portal.monitoring.series import cells_between
from portal.monitoring.targets import Watch, load_watches
from portal.reporting import Reporter, counted
from processing.errors import ArraywatchError
from processing.source.robust import median_and_spread
from processing.source.thresholds import SIGMA, STEP_S

LEAST_EVENTS = 3

_LATEST_EVENTS = 200
_NOISE_S = 300
_CLEAR_OF_NOISE = 0.4


def calibrate_sites(reporter: Reporter, start: datetime | None = None, end: datetime | None = None) -> None:
    """Replace all calibrations by those that the events of this span give."""
    if not (sites := list(Site.objects.all())):
        raise ArraywatchError("There is no site of interest. Add one under /admin/, and run `arraywatch process`.")
    rows = [row for site in sites for row in _calibrations(site, start, end)]
    with transaction.atomic():
        SiteCalibration.objects.all().delete()
        SiteCalibration.objects.bulk_create(rows)
    for row in rows:
        events = counted(row.event_count, "event")
        reporter.note(f"{row}: {row.correction:+z.2f}, sigma {row.sigma:.2f}, from {events}.")
    reporter.note(
        f"Calibrated {len({row.site for row in rows})} of {counted(len(sites), 'site')}. A wave needs {LEAST_EVENTS} "
        "events with a magnitude that stand clear of the noise. `arraywatch process` works the limits out again."
    )


def _calibrations(site: Site, start: datetime | None, end: datetime | None) -> Iterator[SiteCalibration]:
    watches, misses = load_watches(site=site), defaultdict(list)
    events = Event.objects.filter(site=site).undoubted()
    for event in events.between(start, end).in_time_order().reverse().with_evidence()[:_LATEST_EVENTS]:
        for estimate, miss in _misses(event, watches):
            misses[estimate.watch, estimate.wave].append(miss)
    for (watch, wave), values in misses.items():
        if len(values) >= LEAST_EVENTS:
            median, spread = median_and_spread(values)
            yield SiteCalibration(
                site=site,
                station=watch.station,
                wave=wave,
                place=watch.place,
                correction=round(median, 2),
                sigma=round(max(spread, SIGMA), 2),
                event_count=len(values),
            )


def _misses(event: Event, watches: Sequence[Watch]) -> Iterator[tuple[Estimate, float]]:
    """The event's magnitude less each wave's. A wave that is lost in noise tells nothing of it."""
    assert event.preferred_origin is not None
    origin_s = event.preferred_origin.time.timestamp() // STEP_S * STEP_S
    for estimate in estimates(watches, cells_between(origin_s - _NOISE_S, origin_s + STEP_S, STEP_S)):
        magnitude = _magnitude(event, estimate.watch.beams[0].magnitude_type)
        level, before = estimate.magnitudes[-1], estimate.magnitudes[:-1]
        if magnitude and np.isfinite(before).any() and level >= np.nanpercentile(before, 25) + _CLEAR_OF_NOISE:
            yield estimate, magnitude.value - float(level)


def _magnitude(event: Event, magnitude_type: str) -> Magnitude | None:
    """Ours comes first, and then a reference bulletin's."""
    return next((one for one in event.magnitudes.all() if one.type.casefold() == magnitude_type.casefold()), None)
