"""A simulated source that repeats, and shorthand for cutting and searching."""

from dataclasses import replace

import numpy as np

from processing.detection.correlation.detector import search
from processing.detection.correlation.templates import cut_template
from processing.waveforms.gridding import cut
from tests.planted import T0, burst

WINDOW_S, BAND_HZ = (8.0, 28.0), (2.0, 8.0)


def fire(scene, origin_s, size, *, source=0, backazimuth_deg=60.0, phases="PS"):
    """P comes 10 s after the origin and S 8 s later. Events of one `source` have the same waveforms."""
    rng = np.random.default_rng([source, 99])
    for phase, after_s, velocity_km_s, share in ("P", 10, 7.0, 1.0), ("S", 18, 4.0, 1.5):
        for motion in "up", "radial", "transverse":
            wave = burst(rng, 40.0, decay_s=2.0)
            if scene.rate_hz != 40:
                wave = np.fft.irfft(np.fft.rfft(wave), round(len(wave) * scene.rate_hz / 40)) * scene.rate_hz / 40
            if phase in phases:
                scene.plant(origin_s + after_s, backazimuth_deg, velocity_km_s, wave=wave, **{motion: size * share})
    return scene


def template_of(scene, origin_s, traces=None, *, master="mine", window_s=WINDOW_S, band_hz=BAND_HZ, notes=None):
    choice = {"origin_s": T0 + origin_s, "window_s": window_s, "band_hz": band_hz, "notes": notes}
    return cut_template(traces or scene.traces(), scene.metadata, master=master, station="SIM", **choice)


def matches_in(scene, templates, traces=None, *, span_s=None, notes=None, every=False):
    """Those that make an event alone, or `every` one. Their origin times are in seconds after T0."""
    traces, (start_s, end_s) = traces or scene.traces(), span_s or (-60, scene.length_s)

    def read(from_s, to_s):
        return [part for trace in traces if (part := cut(trace, from_s, to_s))]

    found = search(read, 400, scene.metadata, T0 + start_s, T0 + end_s, templates, notes=notes)
    return [replace(one, origin_s=one.origin_s - T0) for one in found if every or one.alone]


def origins_s(matches):
    return [one.origin_s for one in matches]
