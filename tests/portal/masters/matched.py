"""Masters with made-up matches, and a simulated array that records a repeating source."""

from dataclasses import replace

import numpy as np

from portal.events.new_masters import MasterChoice, add_master
from portal.masters.models import Master, Match, Template
from portal.reporting import Reporter
from portal.stations.models import Station
from processing.times import to_datetime
from processing.waveforms.metadata import ChannelEpoch
from processing.waveforms.response import Response
from tests.planted import T0, Scene, burst
from tests.portal.detections.test_processing import archive
from tests.portal.planted_events import MINE, NOON

# 200 km from the scene's array, at a back-azimuth of 180 degrees.
SOURCE = {"latitude": 58.204, "longitude": 10.0}
FIRST_S = 60.0


def add_bare_master(name="mine", place=MINE, **fields):
    """Its templates have no waveforms, which is all that stations without any need."""
    master = Master.objects.create(name=name, time=NOON, latitude=place[0], longitude=place[1], depth_km=0, **fields)
    for station in Station.objects.all():
        Template.objects.create(master=master, station=station, from_s=50, to_s=110, low_hz=2, high_hz=8, channels=9)
    return master


def add_match(master, time=NOON, station="NORTH", *, later_s=0.0, correlation=0.5, **fields):
    origin_s = time.timestamp() + later_s
    usual = {"snr": 40 * correlation, "threshold": 6.5, "channels": 9, "amplitude_ratio": 0.1, "fk": "passed"}
    return Match.objects.create(
        template=master.templates.get(station__code=station), time_s=origin_s + 50, origin_s=origin_s,
        signal_s=origin_s + 90, correlation=correlation, low_hz=2, high_hz=8, **usual | fields,
    )  # fmt: skip


def record_repeats(sizes, length_s=600.0, start_s=0.0):
    """Archive the same P and S for each origin time after the start, at the size given for it. The noise is 1."""
    scene, rng = Scene(rate_hz=20, length_s=length_s), np.random.default_rng(5)
    p_wave, s_wave = burst(rng, 20, decay_s=3.0), burst(rng, 20, decay_s=4.0)
    for origin_s, size in sizes.items():
        scene.plant(origin_s + 30.5, 180, 7.8, size, wave=p_wave).plant(origin_s + 56, 180, 4.0, 2 * size, wave=s_wave)
    response = Response(sensitivity=1e7, unit="m/s")
    scene.describe(
        *(ChannelEpoch(network="XX", site=one.code, channel="BHZ", response=response) for one in scene.metadata.sites)
    )
    archive(scene, [replace(one, start_s=one.start_s + start_s) for one in scene.traces()])


def cut_master(name="quarry", origin_s=FIRST_S, **choice):
    return add_master(MasterChoice(name=name, time=to_datetime(T0 + origin_s), **SOURCE | choice), Reporter())[0]
