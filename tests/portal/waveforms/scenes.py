"""Planted scenes in the archive."""

from dataclasses import replace

from portal.archive.intake import store_traces
from portal.reporting import Reporter
from portal.stations.importing import store_metadata


def archive(scene, traces=None, array="TEST"):
    sites = tuple(replace(site, array=array if len(scene.offsets_km) > 1 else None) for site in scene.metadata.sites)
    (station,) = store_metadata(replace(scene.metadata, sites=sites), Reporter())
    store_traces(traces or scene.traces(), Reporter())
    return station
