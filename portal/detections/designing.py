"""Keeping a beam table in step with what its station records: by design, or by checking a person's edits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from django.db import transaction

from portal.archive.index import latest_channels
from portal.jobs.ledger import fingerprint
from portal.stations.beam_contents import by_name
from portal.stations.beam_editing import Edit, Saved, apply
from portal.stations.beam_tables import current_version, replace_beams
from portal.stations.metadata import station_metadata
from portal.stations.models import BeamTable, Station
from processing.detection.beams import Beam
from processing.detection.checking import Equipment
from processing.detection.design import design_beams
from processing.detection.layout import Layout, expected_traces, layout_of_metadata, layout_of_traces
from processing.detection.long_period.table import design_long_period_beams
from processing.errors import BeamTableError
from processing.waveforms.trace import Trace

_DESIGNED = "Designed from the geometry and the sampling rate"


@dataclass(frozen=True)
class _Design:
    """What decides a table. The short-period beams take long to design, so only their layout is kept."""

    layout: Layout | None
    long_period: list[Beam]

    def beams(self) -> list[Beam]:
        return [*(design_beams(self.layout) if self.layout else []), *self.long_period]


def update_design(station: Station) -> None:
    """Design the station's beams, unless a person has chosen them or nothing has changed."""
    table, _ = BeamTable.objects.get_or_create(station=station)
    if not table.designed or (design := _design(station)) is None:
        return
    if (digest := fingerprint(design)) == table.design_fingerprint:
        return
    beams = design.beams()
    with transaction.atomic():
        if locked := BeamTable.objects.select_for_update().filter(pk=table.pk, designed=True).first():
            locked.design_fingerprint = digest
            replace_beams(locked, beams)
            current_version(station, action=_DESIGNED)


def begin_edit(station: Station, author: str, **options: Any) -> Edit:
    """For the functions of portal.stations.beam_editing. The options are the other fields of `Edit`."""
    update_design(station)
    return Edit(station=station, equipment=station_equipment(station), author=author, **options)


def return_to_design(edit: Edit) -> Saved:
    """Replace all beams with designed ones, which follow the station from then on."""
    if (design := _design(edit.station)) is None:
        raise BeamTableError(f"{edit.station} has no channel of ground motion to design beams for. Ingest some data.")
    beams, digest = by_name(design.beams()), fingerprint(design)
    return apply(edit, _DESIGNED, lambda now: replace(now, beams=beams, design=digest))


def station_equipment(station: Station) -> Equipment:
    """Before there are data, only what the station file says in so many words is taken to be known."""
    metadata = station_metadata(station)
    equipment = Equipment(station=station.code, elements=frozenset(site.code for site in metadata.sites))
    layout = recorded = layout_of_traces(_headers(station), metadata)
    named = [epoch for epoch in metadata.channels if epoch.channel != "*"]
    if not recorded and {epoch.site for epoch in named} == equipment.elements:
        layout = layout_of_metadata(metadata)
    if layout is None:
        return equipment
    rate_is_known = recorded or all(epoch.sampling_rate_hz for epoch in named)
    return replace(
        equipment,
        vertical=frozenset(one.code for one in layout.elements if one.vertical),
        horizontal=frozenset(one.code for one in layout.elements if one.horizontal),
        oriented=frozenset(one.code for one in layout.elements if one.oriented),
        sampling_rate_hz=layout.sampling_rate_hz if rate_is_known else None,
    )


def _design(station: Station) -> _Design | None:
    """From the archive, since metadata often list channels and rates that the data do not have."""
    metadata = station_metadata(station)
    headers = _headers(station) or expected_traces(metadata)
    design = _Design(layout_of_traces(headers, metadata), design_long_period_beams(headers, metadata))
    return design if design.layout or design.long_period else None


def _headers(station: Station) -> list[Trace]:
    return [
        Trace(
            network=channel.network,
            site=channel.site,
            location=channel.location,
            channel=channel.channel,
            start_s=channel.end_s - 1 / channel.sampling_rate_hz,
            sampling_rate_hz=channel.sampling_rate_hz,
            samples=np.empty(0),
            azimuth_deg=channel.azimuth_deg,
            dip_deg=channel.dip_deg,
        )
        for channel in latest_channels(station)
    ]
