"""Made-up recordings, put through the real intake."""

import json

import numpy as np

from portal.archive.intake import store_traces
from portal.exchange.export_command import Export, export_lines
from portal.reporting import Reporter
from processing.waveforms.trace import Trace
from tests.portal.rows import at

DAY = "2020-03-01"
START_S = at(DAY).timestamp()


def trace(from_s, to_s, site="NOR0", channel="BHZ", rate_hz=0.1, network="XX", origin_s=START_S):
    """Samples that depend only on their time, so that overlaps agree, and that never repeat their neighbour."""
    steps = round(from_s * rate_hz) + np.arange(round((to_s - from_s) * rate_hz))
    codes = {"network": network, "site": site, "channel": channel}
    return Trace(start_s=origin_s + from_s, sampling_rate_hz=rate_hz, samples=(steps % 7).astype(np.int32), **codes)


def archive(*traces):
    store_traces(traces, reporter := Reporter())
    assert not reporter.skipped


def exported(start=None, end=None, period="day", station=None):
    export = Export(subject="uptime", start=start and at(start), end=end and at(end), station=station, period=period)
    return json.loads("".join(export_lines(export, Reporter())))


def percents(*span, **options):
    return [(row["uptime_percent"], row["channel_weighted_percent"]) for row in exported(*span, **options)]
