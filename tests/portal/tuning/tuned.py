"""Stations with small beam tables, for the tests of the admin and of trials."""

from dataclasses import replace

from portal.archive.intake import store_traces
from portal.reporting import Reporter
from portal.stations.beam_tables import replace_beams
from portal.stations.importing import store_metadata
from portal.stations.models import BeamTable
from portal.tuning.trials import next_trial, take_step
from processing.detection.beams import Beam
from processing.detection.fans import fan


def ring(name, velocity_km_s, step_deg=30, **fields):
    return fan(Beam(name=name, low_hz=2, high_hz=6, velocity_km_s=velocity_km_s, **fields), step_deg)


def add_array(code, scene, beams):
    sites = tuple(replace(site, array=code) for site in scene.metadata.sites)
    (station,) = store_metadata(replace(scene.metadata, sites=sites), Reporter())
    store_traces(scene.traces(), Reporter())
    replace_beams(BeamTable.objects.create(station=station, designed=False), beams)
    return station


def finish_trials():
    while trial_id := next_trial():
        take_step(trial_id)
