"""One reading of a station's window, for its channels' noise and health and for its beams at all sites."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from portal.archive.index import station_channels, touching
from portal.archive.models import Segment
from portal.archive.reading import read_traces
from portal.events.models import Site
from portal.jobs.ledger import Outcome
from portal.jobs.models import Job
from portal.jobs.remembering import once_per_job
from portal.jobs.windows import Window
from portal.monitoring.checks import check_row, strong_arrivals
from portal.monitoring.models import ArrivalCheck, BeamHour
from portal.monitoring.noise import noise_series, store_noise
from portal.monitoring.series import cells_between, locked, within, write_series
from portal.monitoring.targets import Watch, load_watches
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from portal.stations.places import station_named
from processing.attributes.channel_checks import LEAST_ELEMENTS, check_channels
from processing.source.target_levels import MARGIN_S, target_levels
from processing.source.thresholds import STEP_S
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.noise_levels import NOISE_STEP_S, channel_noise

_SAMPLES_AT_ONCE = 12e6
_SHORTEST_PIECE_S = 300.0


def survey_window(job: Job) -> Outcome:
    station, window = station_named(job.subject), job.window
    segments = Segment.objects.filter(**touching(station_channels(station), window.start_s, window.end_s))
    recorded = set(segments.values_list("file__channel", "sampling_rate_hz", "file__expired"))
    if any(expired for _, _, expired in recorded):  # Since the job was planned.
        return Outcome(store=lambda: None)
    metadata, watches = station_metadata(station), _watches(station)
    beams = [beam for watch in watches for beam in watch.beams]
    arrivals = strong_arrivals(station, job.start, job.end) if len(metadata.sites) >= LEAST_ELEMENTS else []
    noise, checks, levels = [], [], []
    for start_s, end_s in _pieces_s(window, sum(rate_hz for _, rate_hz, _ in recorded)):
        # The detector has already told of any file that cannot be read.
        traces = read_traces(station, start_s - MARGIN_S, end_s + MARGIN_S, [])
        cells = cells_between(start_s, end_s, NOISE_STEP_S)
        noise.append((cells, noise_series(channel_noise(traces, metadata, cells))))
        levels.append(target_levels(traces, metadata, beams, cells_between(start_s, end_s, STEP_S)))
        for time_s, _, *direction in (one for one in arrivals if start_s <= one.time_s < end_s):
            if found := check_channels(traces, metadata, time_s, slowness_vector(*direction)):
                checks.append(check_row(station, time_s, found))
    rows, by_site = iter(np.hstack(levels)), defaultdict[int, dict[str, NDArray]](dict)
    for watch in watches:
        by_site[watch.site.pk] = {watch.series_name(beam): next(rows) for beam in watch.beams}

    def store() -> None:
        if not locked(Station.objects.filter(pk=station.pk)):
            return
        for cells, series in noise:
            store_noise(station, cells, series)
        ArrivalCheck.objects.filter(station=station, time_s__gte=window.start_s, time_s__lt=window.end_s).delete()
        ArrivalCheck.objects.bulk_create(checks)
        cells = cells_between(window.start_s, window.end_s, STEP_S)
        earlier = within(BeamHour.objects.filter(station=station), STEP_S, cells).values_list("site", flat=True)
        site_ids = {*by_site, *earlier}
        for site_id in Site.objects.filter(pk__in=site_ids).values_list("pk", flat=True) if site_ids else ():
            write_series(BeamHour, {"station": station, "site_id": site_id}, STEP_S, cells, by_site[site_id])

    return Outcome(store=store)


@once_per_job
def _watches(station: Station) -> list[Watch]:
    return load_watches(station)


def _pieces_s(window: Window, samples_per_s: float) -> Iterator[tuple[float, float]]:
    """No more at once than fits in a worker's memory."""
    piece_s = max(_SAMPLES_AT_ONCE / max(samples_per_s, 1.0) - 2 * MARGIN_S, _SHORTEST_PIECE_S)
    count = math.ceil((window.end_s - window.start_s) / piece_s)
    return itertools.pairwise(np.linspace(window.start_s, window.end_s, count + 1).round().tolist())
