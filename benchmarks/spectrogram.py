"""Spectrogram beams of 42 channels for an hour at 40 Hz, beside the same computation with SciPy and NumPy."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, signal

from benchmarks.timing import fastest_in_turns_s, fastest_s, report
from processing.detection.parameters import DetectorParameters
from processing.detection.spectrogram.beams import Band, deployment, highest_scores, site_contrasts
from processing.detection.spectrogram.detector import detect_by_spectrogram
from processing.detection.spectrogram.spectra import analysis_for
from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.stations import large_array
from processing.waveforms.assembly import assemble_block

RATE_HZ, STEP, LENGTH = 40.0, 8, 120
PARAMETERS = DetectorParameters()


def peer_scores(samples: NDArray, shifts: NDArray, bands: list[Band]) -> NDArray:
    """[band, step]. It works in float32, and calls the FFT directly, which is quicker than `signal.spectrogram`."""
    tapers = signal.windows.dpss(LENGTH, 2.5, 4).astype(np.float32)
    sections = signal.butter(4, 1.8, "highpass", output="sos", fs=RATE_HZ)
    means, pad = [], int(np.abs(shifts).max())
    for row in samples:
        windows = sliding_window_view(signal.sosfilt(sections, row - row[0]).astype(np.float32), LENGTH)[::STEP]
        spectra = (fft.rfft(windows * taper)[:, 6:49:3] for taper in tapers)
        logs = 0.5 * np.log10(sum(one.real**2 + one.imag**2 for one in spectra))
        contrast = logs[LENGTH // STEP :] - logs[: -LENGTH // STEP]
        means.append([contrast[:, band.chosen].mean(axis=1) / np.float32(band.deviation) for band in bands])
    padded, count = np.pad(np.array(means), ((0, 0), (0, 0), (pad, pad))), len(contrast)
    highest = np.full((len(bands), count), -np.inf, np.float32)
    for delays in shifts:
        beam = np.zeros_like(highest)
        for site, delay in zip(padded, delays, strict=True):
            beam += site[:, pad + delay : pad + delay + count]
        np.maximum(highest, beam, out=highest)
    return highest / np.sqrt(len(samples))


def run() -> None:
    station = large_array("XSTOR", 61.0, 12.0)
    quake = Source(name="quake", kind=SourceKind.EARTHQUAKE, time_s=1800, latitude=63.5, longitude=9, magnitude=1.5)
    scenario = Scenario(stations=(station,), sources=(quake,), start_s=0, end_s=3600, bursts_per_hour=6)
    block = assemble_block(record(scenario, station), scenario.metadata(), 0, 3600)
    analysis = analysis_for(PARAMETERS.spectrogram, RATE_HZ)
    assert block is not None
    assert analysis is not None
    contrasts = site_contrasts(block, block.select("Z"), analysis)
    vectors = deployment(block.offsets_km, contrasts.window_s, PARAMETERS.spectrogram.slowest_s_per_km)
    shifts = np.rint(contrasts.delays(vectors)).astype(np.int64)
    ours, peers = (
        highest_scores(contrasts, shifts, 0, contrasts.length),
        peer_scores(block.samples, shifts, contrasts.bands),
    )
    miss = np.abs(ours - peers)[:, 200:-200].max()
    print(f"Equal answers: the highest of {len(vectors)} beams in {len(ours)} bands is within {miss:.1g} deviations")
    assert miss < 0.01
    times_s = fastest_in_turns_s(
        lambda: highest_scores(site_contrasts(block, block.select("Z"), analysis), shifts, 0, contrasts.length),
        lambda: peer_scores(block.samples, shifts, contrasts.bands),
        3,
    )
    report("Spectra and beams", *times_s, 5)
    count = len(list(detect_by_spectrogram(block, PARAMETERS)))
    whole_s = fastest_s(lambda: list(detect_by_spectrogram(block, PARAMETERS)), 5)
    print(f"With the noise, the reduction and the measurement of {count} detections: {1000 * whole_s:.0f} ms")
