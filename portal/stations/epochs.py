"""Merging imported channel epochs with those that an element already has."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from portal.reporting import Reporter
from portal.stations.metadata import channel_fields, epoch_of
from portal.stations.models import Channel, Element
from processing.times import format_time
from processing.waveforms.metadata import ChannelEpoch

_LONGEST_CODE = 8


def store_epochs(element: Element, epochs: Sequence[ChannelEpoch], reporter: Reporter) -> None:
    """An epoch with the codes and the start of a stored one updates it. Any other is added."""
    rows = {_key(epoch_of(row, element)): row for row in Channel.objects.filter(element=element)}
    stored = {key: epoch_of(row, element) for key, row in rows.items()}
    imported: dict[tuple, ChannelEpoch] = {}
    for given in epochs:
        epoch = replace(given, network=element.network)
        name = f"{element}.{epoch.location}.{epoch.channel}"
        if max(len(epoch.location), len(epoch.channel)) > _LONGEST_CODE:
            reporter.skip(f"The codes of {name} are too long. Give at most {_LONGEST_CODE} characters for each.")
        elif not name.isprintable():
            reporter.skip(f"The codes of {name!a} are not plain text. Mend the station file.")
        elif epoch.end_s <= epoch.start_s:
            reporter.warn(f"An epoch of {name} does not end after its start, so it was left out. Check its dates.")
        else:
            if imported.get(_key(epoch), epoch) != epoch:
                reporter.warn(f"{name} has two different epochs with one start. The last one listed is used.")
            imported[_key(epoch)] = epoch
    merged = {key: _filled(epoch, stored[key]) if key in stored else epoch for key, epoch in imported.items()}
    for key in merged.keys() & stored.keys():
        if merged[key] != stored[key]:
            Channel.objects.filter(pk=rows[key].pk).update(**channel_fields(merged[key]))
    Channel.objects.bulk_create(
        Channel(element=element, **channel_fields(epoch)) for key, epoch in merged.items() if key not in stored
    )
    _warn_of_overlaps(element, [*(stored | merged).values()], reporter)


def _key(epoch: ChannelEpoch) -> tuple:
    """Formats keep different fractions of a second. Epochs for a whole site say different things, so may overlap."""
    start_s = math.floor(epoch.start_s) if math.isfinite(epoch.start_s) else epoch.start_s
    return epoch.location, epoch.channel, start_s, epoch.channel == "*" and epoch.response is None


def _filled(new: ChannelEpoch, old: ChannelEpoch) -> ChannelEpoch:
    """A poorer file takes nothing away: station text, say, repeats a sensitivity without its poles and zeros."""
    response = new.response or old.response
    if new.response and old.response and not new.response.poles_rad_s and new.response.unit == old.response.unit:
        response = replace(new.response, poles_rad_s=old.response.poles_rad_s, zeros_rad_s=old.response.zeros_rad_s)
    return replace(
        new,
        azimuth_deg=old.azimuth_deg if new.azimuth_deg is None else new.azimuth_deg,
        dip_deg=old.dip_deg if new.dip_deg is None else new.dip_deg,
        sampling_rate_hz=new.sampling_rate_hz or old.sampling_rate_hz,
        response=response,
    )


def _warn_of_overlaps(element: Element, epochs: Sequence[ChannelEpoch], reporter: Reporter) -> None:
    ends_s: dict[tuple[str, str], float] = defaultdict(lambda: -math.inf)
    overlaps = []
    for epoch in sorted(epochs, key=lambda one: (one.start_s, one.location, one.channel)):
        codes = epoch.location, epoch.channel
        if epoch.channel != "*" and epoch.start_s < ends_s[codes]:
            overlaps.append(epoch)
        ends_s[codes] = max(ends_s[codes], epoch.end_s)
    if overlaps:
        names = ", ".join(dict.fromkeys(epoch.channel for epoch in overlaps))
        reporter.warn(
            f"{element} has overlapping epochs of {names}, first at {format_time(overlaps[0].start_s)}. "
            "Where they overlap, the one that starts later is used."
        )
