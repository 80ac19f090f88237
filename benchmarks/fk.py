"""f-k analysis of 25 channels, 2.5 s and 2 to 8 Hz, beside ObsPy's `array_processing` on a 201 x 201 grid."""

import numpy as np
from numpy.typing import NDArray
from obspy import Stream, Trace, UTCDateTime
from obspy.core import AttribDict
from obspy.signal.array_analysis import array_processing

from benchmarks import scenes
from benchmarks.timing import fastest_s, report
from processing.attributes.fk import Spectra, fk_grid, search_fk, window_spectra
from processing.waveforms.geometry import slowness_vector

RATE_HZ, LENGTH, BAND_HZ = 40.0, 100, (2.0, 8.0)
LIMIT_S_PER_KM, POINTS = 0.4, 100
STEP_S_PER_KM = LIMIT_S_PER_KM / POINTS


def simulated_windows(offsets_km: NDArray, count: int) -> list[NDArray]:
    """Plane waves from a third of the noise in their band, which only the array can find, to ten times it."""
    rng, windows = np.random.default_rng(2), []
    for _ in range(count):
        samples = rng.standard_normal((len(offsets_km), 600))
        delays_s = scenes.delays_s(offsets_km, rng.uniform(0, 360), 1 / rng.uniform(0.03, 0.35))
        size = np.sqrt(6 / 20) * np.exp(rng.uniform(np.log(1 / 3), np.log(10)))
        scenes.plant(samples, RATE_HZ, scenes.wavelet(rng, RATE_HZ, BAND_HZ, 1.0), 2.5 + delays_s, size)
        windows.append(samples[:, 80 : 80 + LENGTH + 2].copy())
    return windows


def peer_peak(window: NDArray, offsets_km: NDArray) -> tuple[NDArray, float]:
    stream = Stream([Trace(row, {"sampling_rate": RATE_HZ}) for row in window])
    for trace, (east_km, north_km) in zip(stream, offsets_km, strict=True):
        trace.stats.coordinates = AttribDict(x=east_km, y=north_km, elevation=0.0)
    grid = dict.fromkeys(["sll_x", "sll_y"], -LIMIT_S_PER_KM) | dict.fromkeys(["slm_x", "slm_y"], LIMIT_S_PER_KM)
    rows = array_processing(
        stream, win_len=LENGTH / RATE_HZ, win_frac=1.0, **grid, sl_s=STEP_S_PER_KM, semb_thres=-1e9, vel_thres=-1e9,
        frqlow=BAND_HZ[0], frqhigh=BAND_HZ[1], stime=UTCDateTime(0), etime=UTCDateTime((LENGTH + 1) / RATE_HZ),
        prewhiten=0, coordsys="xy", timestamp="julsec",
    )  # fmt: skip
    ((_, power, _, backazimuth_deg, slowness_s_per_km),) = rows
    return slowness_vector(backazimuth_deg, slowness_s_per_km), power


def spectra(window: NDArray, offsets_km: NDArray) -> Spectra:
    found = window_spectra(window[:, :LENGTH], RATE_HZ, offsets_km, *BAND_HZ)
    assert found is not None
    return found


def grid_peak(window: NDArray, offsets_km: NDArray) -> tuple[NDArray, float]:
    power = fk_grid(spectra(window, offsets_km), LIMIT_S_PER_KM, POINTS)
    place = divmod(int(power.argmax()), len(power))
    return (np.array(place) - POINTS) * STEP_S_PER_KM, float(power[place])


def searched_peak(window: NDArray, offsets_km: NDArray) -> NDArray:
    return search_fk(spectra(window, offsets_km), LIMIT_S_PER_KM).vector_s_per_km


def run() -> None:
    _, offsets_km = scenes.ring_array()
    windows = simulated_windows(offsets_km, 2000)
    peers = [peer_peak(window, offsets_km) for window in windows[:20]]
    grids = [grid_peak(window, offsets_km) for window in windows]
    equal = sum(
        np.abs(ours[0] - peer[0]).max() < STEP_S_PER_KM / 2 and abs(ours[1] - peer[1]) < 0.005
        for ours, peer in zip(grids, peers, strict=False)
    )
    print(
        f"Equal answers: the full grid has ObsPy's peak and its power within 0.005 in {equal} of {len(peers)} windows"
    )
    near = sum(
        np.abs(searched_peak(window, offsets_km) - vector).max() <= STEP_S_PER_KM
        for window, (vector, _) in zip(windows, grids, strict=True)
    )
    print(f"The search ends within a grid step of the full grid's peak in {near} of {len(windows)} windows")
    assert equal >= 0.9 * len(peers)
    assert near >= 0.99 * len(windows)

    peer_s = fastest_s(lambda: peer_peak(windows[0], offsets_km), 5)
    for name, find, required in (("Full grid", grid_peak, 250), ("As the pipeline searches", searched_peak, 500)):
        ours_s = fastest_s(lambda find=find: [find(window, offsets_km) for window in windows[:100]], 5) / 100
        report(name, ours_s, peer_s, required)
