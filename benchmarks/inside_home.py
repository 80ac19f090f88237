"""What no command does or prints. `Home.inside` calls these in a home, and gets their answers as JSON."""

import time

import numpy as np

from portal.detections.designing import begin_edit
from portal.events.models import Site
from portal.monitoring.capability import listeners
from portal.monitoring.limits import stored_limits
from portal.monitoring.models import BeamHour, LimitHour, NoiseHour
from portal.monitoring.series import cells_between
from portal.stations.beam_drafts import create_draft
from portal.stations.models import Station
from portal.tuning.models import Trial
from portal.tuning.trials import next_trial, start_trial, take_step
from processing.source.thresholds import STEP_S
from processing.times import to_datetime


def add_site(name: str, latitude: float, longitude: float) -> None:
    Site.objects.create(name=name, latitude=latitude, longitude=longitude)


def upper_limits(name: str, start_s: float, end_s: float) -> list[tuple[int, float]]:
    """Each cell of origin time that has a limit, and that limit."""
    origins = cells_between(start_s, end_s, STEP_S)
    limits, _ = stored_limits(Site.objects.get(name=name), origins)
    return [(cell, limit) for cell, limit in zip(origins, limits, strict=True) if np.isfinite(limit)]


def capability_corrections(start_s: float, end_s: float) -> dict[str, float]:
    """By station: its threshold as fitted to its detections, less the one that stands in without them."""
    listening = listeners(list(Station.objects.all()), start_s, end_s)
    return {one.station.code: one.correction for one in listening if one.event_count}


def largest_hours_kb() -> dict[str, float]:
    """The size of a full hour's values. Hours at the ends of the data are smaller."""
    models = {"an array's noise": NoiseHour, "a station's levels at a site": BeamHour, "a site's limits": LimitHour}
    return {name: max(len(row.values) for row in model.objects.all()) / 1e3 for name, model in models.items()}


def try_table(code: str, start_s: float, end_s: float) -> str:
    """Try an unchanged draft of the station's beam table."""
    station = Station.objects.get(code=code)
    begin_edit(station, "benchmark")
    draft, started_s = create_draft(station, "benchmark", "benchmark"), time.process_time()
    trial = start_trial(draft, to_datetime(start_s), to_datetime(end_s), "benchmark")
    while waiting := next_trial():
        take_step(waiting)
    trial.refresh_from_db()
    assert trial.state == Trial.State.DONE, trial.error
    return (
        f"A trial of {(end_s - start_s) / 3600:g} h of {code}, with {len(draft.beams):,} beams: "
        f"{time.process_time() - started_s:.1f} s"
    )
