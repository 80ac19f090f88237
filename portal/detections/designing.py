"""Keeping a designed beam table in step with what its station records."""

import numpy as np
from django.db import transaction

from portal.archive.index import latest_channels
from portal.jobs.ledger import fingerprint
from portal.stations.beam_tables import replace_beams
from portal.stations.metadata import station_metadata
from portal.stations.models import BeamTable, Station
from processing.detection.design import design_beams
from processing.detection.layout import Layout, layout_of_metadata, layout_of_traces
from processing.waveforms.trace import Trace


def update_design(station: Station) -> None:
    """Design the station's beams, unless a person has chosen them or nothing has changed."""
    table, _ = BeamTable.objects.get_or_create(station=station)
    if not table.designed or (layout := _layout(station)) is None:
        return
    if (digest := fingerprint(layout)) == table.design_fingerprint:
        return
    beams = design_beams(layout)
    with transaction.atomic():
        if locked := BeamTable.objects.select_for_update().filter(pk=table.pk, designed=True).first():
            locked.design_fingerprint = digest
            replace_beams(locked, beams)


def _layout(station: Station) -> Layout | None:
    """From the archive, since metadata often list channels and rates that the data do not have."""
    metadata = station_metadata(station)
    headers = [
        Trace(
            network=channel.network,
            site=channel.site,
            location=channel.location,
            channel=channel.channel,
            start_s=time_s,
            sampling_rate_hz=channel.sampling_rate_hz,
            samples=np.empty(0),
            azimuth_deg=channel.azimuth_deg,
            dip_deg=channel.dip_deg,
        )
        for channel in latest_channels(station)
        for time_s in [channel.end_s - 1 / channel.sampling_rate_hz]
    ]
    return layout_of_traces(headers, metadata) if headers else layout_of_metadata(metadata)
