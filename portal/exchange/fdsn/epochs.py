"""A channel's epochs as the processing sees them: from the station files, then the waveform headers, then the code.

Samples that no named epoch covers get an epoch of their own, so whatever dataselect sends has a description.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from processing.waveforms.epochs import epochs_of, setting_at
from processing.waveforms.metadata import ChannelEpoch
from processing.waveforms.trace import Trace

DAY_S = 86400


@dataclass(frozen=True)
class Run:
    """A time in which a channel's files all say the same. `header` has no samples, and starts where the run does."""

    header: Trace
    end_s: float


def describe_channel(unrecorded: Trace, epochs: Sequence[ChannelEpoch], runs: Sequence[Run]) -> list[ChannelEpoch]:
    """`unrecorded` has only the channel's codes, `epochs` are all of its site's, and `runs` are in order of time."""
    own = epochs_of(unrecorded, epochs)
    described: list[ChannelEpoch] = []
    before = None
    for start_s, end_s, header, recorded_s in _periods(own, runs):
        open_epochs = [one for one in own if one.start_s <= start_s < one.end_s]
        named = next((one for one in open_epochs if one.channel != "*"), None)
        if named is None:
            if recorded_s is None:
                continue
            start_s = max(start_s, recorded_s // DAY_S * DAY_S)
        epoch = _epoch(header or unrecorded, open_epochs, start_s, end_s)
        if described and named is before and replace(described[-1], start_s=described[-1].end_s, end_s=end_s) == epoch:
            described[-1] = replace(described[-1], end_s=end_s)
        else:
            described.append(epoch)
        before = named
    return described


def _periods(
    epochs: Sequence[ChannelEpoch], runs: Sequence[Run]
) -> Iterator[tuple[float, float, Trace | None, float | None]]:
    """The spans in which nothing changes, each with the header in force, and with when its data start if it has any."""
    changes_s = [run.header.start_s for run in runs[1:]]
    edges_s = {-math.inf, math.inf, *changes_s, *(time_s for one in epochs for time_s in (one.start_s, one.end_s))}
    for start_s, end_s in pairwise(sorted(edges_s)):
        run = runs[bisect_right(changes_s, start_s)] if runs else None
        if run and run.header.start_s < end_s and run.end_s - 1 / run.header.sampling_rate_hz >= start_s - 1e-6:
            yield start_s, end_s, run.header, run.header.start_s
        else:
            yield start_s, end_s, run.header if run else None, None


def _epoch(header: Trace, open_epochs: Sequence[ChannelEpoch], start_s: float, end_s: float) -> ChannelEpoch:
    from processing.waveforms.gridding import nominal_rate_hz  # It loads numba.

    setting = setting_at(header, open_epochs, start_s)
    latitude, longitude = setting.position or (None, None)
    recorded_hz = nominal_rate_hz(header.sampling_rate_hz) if header.sampling_rate_hz else None
    return ChannelEpoch(
        network=header.network,
        site=header.site,
        location=header.location,
        channel=header.channel,
        start_s=start_s,
        end_s=end_s,
        azimuth_deg=setting.azimuth_deg,
        dip_deg=setting.dip_deg,
        sampling_rate_hz=next((one.sampling_rate_hz for one in open_epochs if one.sampling_rate_hz), recorded_hz),
        response=setting.response,
        latitude=latitude,
        longitude=longitude,
        elevation_m=next((one.elevation_m for one in open_epochs if one.elevation_m is not None), None),
    )
