"""Simulated noise with planted plane waves. Nothing here uses the product's geometry, filters or simulator."""

from dataclasses import replace
from functools import cache

import numpy as np
from obspy import Stream, UTCDateTime
from obspy import Trace as ObspyTrace
from obspy.core.inventory import Channel, Inventory, Network, Station
from scipy import signal

from processing.detection.design import design_beams
from processing.detection.detector import detect
from processing.detection.layout import layout_of_traces
from processing.waveforms.assembly import assemble_block
from processing.waveforms.metadata import Site, StationMetadata
from processing.waveforms.trace import Trace

T0 = 1_600_000_200.0  # 2020-09-13 12:30 UTC

_designed = cache(design_beams)


def rings(*counts_and_radii_km):
    """(east, north) offsets of a centre and its rings."""
    offsets_km = [(0.0, 0.0)]
    for count, radius_km in counts_and_radii_km:
        angles = 2 * np.pi * np.arange(count) / count + 0.3 * count
        offsets_km += zip(radius_km * np.sin(angles), radius_km * np.cos(angles), strict=True)
    return np.array(offsets_km)


SMALL = rings((3, 0.35), (5, 1.0))
ARCES_LIKE = rings((3, 0.16), (5, 0.33), (7, 0.70), (9, 1.51))
# Seven subarrays of six, 60 km across.
NOA_LIKE = (rings((6, 26.0))[:, None] + rings((5, 4.0))).reshape(-1, 2)
ONE_SITE = np.zeros((1, 2))


def sites_at(offsets_km, latitude=60.0, longitude=10.0, codes=None):
    """By the radii of curvature of WGS84. The first site is the reference."""
    squeeze = 1 - 0.00669438 * np.sin(np.radians(latitude)) ** 2
    north_km, east_km = 6335.439 / squeeze**1.5, 6378.137 / squeeze**0.5 * np.cos(np.radians(latitude))
    return tuple(
        Site(
            network="XX",
            code=codes[number] if codes else f"S{number:02}",
            latitude=float(latitude + np.degrees(north / north_km)),
            longitude=float((longitude + np.degrees(east / east_km) + 180) % 360 - 180),
            reference=number == 0,
        )
        for number, (east, north) in enumerate(offsets_km)
    )


def turn_deg(one_deg, other_deg):
    return abs((one_deg - other_deg + 180) % 360 - 180)


def burst(rng, rate_hz, band_hz=(2.0, 8.0), decay_s=1.5):
    """Band-limited noise that starts suddenly and dies away. Its first second has an rms of 1."""
    times_s = np.arange(round(6 * decay_s * rate_hz)) / rate_hz
    drive = rng.standard_normal(len(times_s)) * np.exp(-times_s / decay_s)
    wave = signal.sosfilt(signal.butter(2, band_hz, "bandpass", output="sos", fs=rate_hz), drive)
    return wave / np.sqrt(np.mean(wave[: round(rate_hz)] ** 2))


def tone(rate_hz, frequency_hz, length_s=4.0):
    """A sine of height 1 that fades in and out."""
    count = round(length_s * rate_hz)
    return np.sin(2 * np.pi * frequency_hz * np.arange(count) / rate_hz) * signal.windows.tukey(count, 0.4)


class Scene:
    """`up`, `north` and `east` have a row for each site. Only the sites in `horizontals` record the last two.

    All times are in seconds after T0.
    """

    def __init__(self, offsets_km=SMALL, *, rate_hz=40.0, length_s=120.0, noise=1.0, seed=0, horizontals=(), **place):
        self.offsets_km, self.rate_hz, self.length_s = np.array(offsets_km, dtype=float), rate_hz, length_s
        self.rng, self.horizontals = np.random.default_rng(seed), list(horizontals)
        self.metadata = StationMetadata(sites=sites_at(self.offsets_km, **place))
        shape = 3, len(self.offsets_km), round(length_s * rate_hz)
        self.up, self.north, self.east = noise * self.rng.standard_normal(shape)
        self.late_s = np.zeros(len(self.offsets_km))  # When each site's first sample was taken.
        self.delays_s, self.gains = np.zeros_like(self.late_s), np.ones_like(self.late_s)  # Of the next planted waves.

    def at(self, start_s, end_s):
        return slice(round(start_s * self.rate_hz), round(end_s * self.rate_hz))

    def plant(self, time_s, backazimuth_deg, velocity_km_s, up=0.0, *, radial=0.0, transverse=0.0, wave=None, **shape):
        """Radial motion is away from the source, and transverse motion to the right of that."""
        wave = burst(self.rng, self.rate_hz, **shape) if wave is None else wave
        towards = np.array([np.sin(np.radians(backazimuth_deg)), np.cos(np.radians(backazimuth_deg))])
        places = (time_s + self.delays_s - self.late_s - self.offsets_km @ towards / velocity_km_s) * self.rate_hz
        length = 2 * len(wave) + 64
        starts, fractions = np.divmod(places - 32, 1)
        turns = np.exp(-2j * np.pi * np.fft.rfftfreq(length) * (32 + fractions[:, None]))
        waves = self.gains[:, None] * np.fft.irfft(np.fft.rfft(wave, length) * turns, length)
        east, north = -radial * towards + transverse * np.array([-towards[1], towards[0]])
        for rows, size in (self.up, up), (self.north, north), (self.east, east):
            for row, start, shifted in zip(rows, starts.astype(int), waves, strict=True):
                row[start : start + length] += size * shifted[: len(row) - start]
        return self

    def trace(self, site, channel, samples, **changes):
        header = {"start_s": T0 + self.late_s[site], "sampling_rate_hz": self.rate_hz} | changes
        return Trace(network="XX", site=self.metadata.sites[site].code, channel=channel, samples=samples, **header)

    def traces(self):
        """The verticals come first, in the order of the sites."""
        found = [self.trace(site, "BHZ", row) for site, row in enumerate(self.up)]
        for site in self.horizontals:
            found += [self.trace(site, "BHN", self.north[site]), self.trace(site, "BHE", self.east[site])]
        return found

    def describe(self, *epochs):
        self.metadata = replace(self.metadata, channels=(*self.metadata.channels, *epochs))
        return self

    def block(self, traces=None, **options):
        return assemble_block(traces or self.traces(), self.metadata, T0, T0 + self.length_s, **options)

    def beams(self, traces=None):
        return _designed(layout_of_traces(traces or self.traces(), self.metadata))

    def detect(self, traces=None, beams=None, parameters=None):
        """The detections. Their warnings are left in `notes`."""
        traces = traces or self.traces()
        output = detect(traces, self.metadata, T0, T0 + self.length_s, beams or self.beams(traces), parameters)
        self.notes = output.notes
        return [replace(one, time_s=one.time_s - T0) for one in output.detections]

    def stream(self):
        return Stream(
            ObspyTrace(
                one.samples.astype(np.float32),
                {"network": "XX", "station": one.site, "channel": one.channel, "sampling_rate": one.sampling_rate_hz}
                | {"starttime": UTCDateTime(one.start_s)},
            )
            for one in self.traces()
        )

    def inventory(self):
        angles = {"BHZ": (0, -90), "BHN": (0, 0), "BHE": (90, 0)}
        stations = [
            Station(
                site.code,
                *(place := (site.latitude, site.longitude, 0)),
                channels=[Channel(code, "", *place, 0, *angles[code]) for code in angles],
            )
            for site in self.metadata.sites
        ]
        return Inventory([Network("XX", stations)])


def with_gap(trace, start_s, end_s):
    first, stop = (round((T0 + time_s - trace.start_s) * trace.sampling_rate_hz) for time_s in (start_s, end_s))
    later_s = trace.start_s + stop / trace.sampling_rate_hz
    return [
        replace(trace, samples=trace.samples[:first]),
        replace(trace, start_s=later_s, samples=trace.samples[stop:]),
    ]


def near(detections, time_s, within_s=1.0):
    """The one detection at this time."""
    found = [one for one in detections if abs(one.time_s - time_s) <= within_s]
    assert len(found) == 1, [(round(one.time_s, 2), one.beam, one.phase_class) for one in detections]
    return found[0]
