"""500 beams on 25 channels for an hour at 40 Hz, beside the same detector in NumPy, SciPy and ObsPy."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray
from obspy.signal.filter import bandpass
from scipy import signal

from benchmarks import scenes
from benchmarks.timing import fastest_in_turns_s, fastest_s, report
from processing.detection.beams import Beam
from processing.detection.detector import detect
from processing.detection.sta_lta import StaLta
from processing.detection.triggers import find_triggers
from processing.waveforms.assembly import assemble_block
from processing.waveforms.beamforming import HALF_SAMPLE_ABOVE, HALF_SAMPLE_TAPS

RATE_HZ = 40.0
STEP = 8
BANDS_HZ = ((1.0, 3.0), (2.0, 4.0), (3.0, 5.0), (4.0, 8.0), (8.0, 16.0))
SETTINGS = StaLta()
SETTLED_S = 240.0  # The peer has no warm-up, so the answers are compared from here on.


def beam_table() -> list[Beam]:
    return [
        Beam(name=f"{low_hz}-{speed}-{turn}", low_hz=low_hz, high_hz=high_hz, velocity_km_s=speed, backazimuth_deg=turn)
        for low_hz, high_hz in BANDS_HZ
        for speed in (15.0, 8.0, 6.0, 4.5, 3.5)
        for turn in range(0, 360, 18)
    ]


def peer_triggers(samples: NDArray, offsets_km: NDArray, beams: list[Beam]) -> list[tuple[str, int, float]]:
    """(beam, step, SNR). It filters once for each band, sums the same samples in float32, and averages in steps."""
    by_band, found, pad = defaultdict(list), [], 64
    for beam in beams:
        by_band[beam.low_hz, beam.high_hz].append(beam)
    memory = np.exp(-STEP / RATE_HZ / SETTINGS.lta_s)
    for (low_hz, high_hz), members in by_band.items():
        shifts = [np.array([bandpass(row, low_hz, high_hz, RATE_HZ, corners=3) for row in samples])]
        if high_hz > HALF_SAMPLE_ABOVE * RATE_HZ:
            shifts.append(np.array([np.convolve(row, HALF_SAMPLE_TAPS)[8:-7] for row in shifts[0]]))
        padded = np.pad(np.array(shifts, dtype=np.float32), ((0, 0), (0, 0), (pad, pad)))
        stride = 2 if 2.5 * high_hz <= RATE_HZ / 2 else 1
        # Each shift's even and odd samples lie apart, so that the sums read them in one run.
        phases = [np.ascontiguousarray(padded[..., phase::stride]) for phase in range(stride)]
        for beam in members:
            ticks = np.round(-offsets_km @ beam.slowness_vector_s_per_km * RATE_HZ * len(shifts)).astype(int)
            total = np.zeros(samples.shape[1] // stride, dtype=np.float32)
            for row, (whole, half) in enumerate(zip(*np.divmod(ticks, len(shifts)), strict=True)):
                first, phase = divmod(pad + whole, stride)
                total += phases[phase][half, row, first : first + len(total)]
            level = np.abs(total).reshape(-1, STEP // stride) @ np.ones(STEP // stride, dtype=np.float32)
            sta = np.convolve(level, np.ones(5))[: len(level)]
            lta = signal.lfilter([1 - memory], [1, -memory], np.pad(sta, (20, 0), mode="reflect")[: len(sta)])
            found += [(beam.name, step, snr) for step, snr in _peer_scan(sta, sta / lta, beam.threshold)]
    return found


def _peer_scan(sta: NDArray, snr: NDArray, threshold: float) -> list[tuple[int, float]]:
    found, resume = [], 0
    for i in np.flatnonzero(snr >= threshold):
        released = not found or (snr[resume:i] < SETTINGS.release_share * threshold).any()
        if i >= max(resume, 150) and (released or sta[i] >= SETTINGS.retrigger_ratio * sta[i - 15 : i - 4].max()):
            found.append((int(i), float(snr[i : i + 10].max())))
            resume = i + 10
    return found


def run() -> None:
    metadata, offsets_km = scenes.ring_array()
    samples, beams = scenes.noisy_hour(offsets_km, RATE_HZ, arrivals=40), beam_table()
    traces, span_s = scenes.as_traces(metadata, samples, RATE_HZ), (scenes.START_S, scenes.START_S + 3600)
    block = assemble_block(traces, metadata, *span_s)
    assert block is not None

    ours = {
        (one.beam.name, round((one.time_s - scenes.START_S) * RATE_HZ / STEP) - 1): one.snr
        for one in find_triggers(block, beams, SETTINGS)
    }
    peer = {(name, step): snr for name, step, snr in peer_triggers(samples, block.offsets_km, beams)}
    ours, peer = ({key: snr for key, snr in one.items() if key[1] * STEP > SETTLED_S * RATE_HZ} for one in (ours, peer))
    same = sum(abs(ours[key] / peer[key] - 1) < 1e-3 for key in ours.keys() & peer.keys())
    print(f"Equal answers: {same} of {len(ours.keys() | peer.keys())} triggers have the same beam, step and SNR (0.1%)")
    assert same >= 0.99 * len(ours.keys() | peer.keys()) > 0

    report(
        f"{len(beams)} beams, {len(samples)} channels, 1 h at {RATE_HZ:g} Hz",
        *fastest_in_turns_s(
            lambda: find_triggers(block, beams, SETTINGS), lambda: peer_triggers(samples, block.offsets_km, beams), 12
        ),
        required=6,
    )
    count = len(detect(traces, metadata, *span_s, beams).detections)
    whole_s = fastest_s(lambda: detect(traces, metadata, *span_s, beams), 3)
    print(f"With the masks, and all attributes of its {count} detections: {1000 * whole_s:.0f} ms")
