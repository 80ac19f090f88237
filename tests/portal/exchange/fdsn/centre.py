"""Filling an archive, and asking the FDSN services."""

import io

import numpy as np
import obspy
from obspy import UTCDateTime

from portal.archive.intake import store_traces
from portal.reporting import Reporter
from portal.stations.importing import import_stations
from processing.waveforms.trace import Trace

T0 = UTCDateTime(2020, 2, 28, 23, 50)


def ramp(count, first=0):
    """Each sample tells its own number."""
    return np.arange(first, first + count, dtype=np.int32)


def record(name, from_s, to_s, rate_hz=10.0, samples=None, **header):
    """Archive a channel from `from_s` up to `to_s` after T0. By default, sample n lies n intervals after T0."""
    codes = dict(zip(("network", "site", "location", "channel"), name.split("."), strict=True))
    samples = ramp(round((to_s - from_s) * rate_hz), round(from_s * rate_hz)) if samples is None else samples
    trace = Trace(**codes, start_s=T0.timestamp + from_s, sampling_rate_hz=rate_hz, samples=samples, **header)
    store_traces([trace], Reporter())


def import_text(folder, text):
    (path := folder / "stations.txt").write_text(text)
    return import_stations([path], Reporter())


def ask(client, resource, body=None, **parameters):
    """`resource` is like "station" or "availability/extent". The answer's body is read into `body`."""
    service, _, method = resource.partition("/")
    url, query = f"/fdsnws/{service}/1/{method or 'query'}", {name: str(value) for name, value in parameters.items()}
    if body is None:
        answer = client.get(url, query)
    else:
        answer = client.post(url, body, "application/x-www-form-urlencoded", query_params=query)
    answer.body = answer.getvalue()
    return answer


def lines(answer):
    assert answer.status_code in (200, 204), answer.body
    return [line for line in answer.body.decode().splitlines() if not line.startswith("#")]


def waveforms(client, body=None, **parameters):
    answer = ask(client, "dataselect", body, **parameters)
    assert answer.status_code in (200, 204), answer.body
    return obspy.read(io.BytesIO(answer.body), "MSEED") if answer.body else obspy.Stream()


def inventory(client, body=None, **parameters):
    """Read by ObsPy, after a check against the schema."""
    from obspy.io.stationxml.core import validate_stationxml

    answer = ask(client, "station", body, **parameters)
    assert answer.status_code == 200, answer.body
    if parameters.get("format") == "text":
        return obspy.read_inventory(io.BytesIO(answer.body), "STATIONTXT")
    valid, faults = validate_stationxml(io.BytesIO(answer.body))
    assert valid, faults
    return obspy.read_inventory(io.BytesIO(answer.body), "STATIONXML")
