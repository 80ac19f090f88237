"""How period, velocity and direction change along a wave train."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.attributes.fk import FkResult
from processing.detection.beams import Beam
from processing.detection.long_period.beamforming import Bank
from processing.detection.long_period.measuring import Piece

BAND_HZ = (0.016, 0.07)
WINDOW_S, STEP_S = 120, 30


class Stretch(NamedTuple):
    """One window. `size` is the rms of its f-k beam."""

    time_s: float
    period_s: float
    size: float
    fk: FkResult


def follow_train(bank: Bank, elements: tuple[str, ...], span_s: tuple[float, float], guess: NDArray) -> list[Stretch]:
    """f-k in overlapping windows of one wide band. The period is the beam's rms over that of its slope."""
    filtered = bank.filtered(Beam(name="train", low_hz=BAND_HZ[0], high_hz=BAND_HZ[1], order=5, elements=elements))
    found = []
    for time_s in np.arange(*span_s, STEP_S).tolist():
        if not (piece := Piece.of(filtered, time_s, WINDOW_S)):
            continue
        start = round(time_s - piece.first_s - WINDOW_S / 2)
        if start < 0 or not (fk := piece.fk(start, start + WINDOW_S, guess)):
            continue
        beam = piece.beam(fk.vector_s_per_km)[start : start + WINDOW_S]
        if np.isfinite(beam).all() and (size := float(beam.std())) > 0:
            period_s = np.pi / np.arcsin(min(np.diff(beam).std() / size / 2, 1.0))
            found.append(Stretch(time_s=time_s, period_s=float(period_s), size=size, fk=fk))
    return found
