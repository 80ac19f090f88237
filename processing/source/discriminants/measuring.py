"""All discriminants of one event at one station."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.errors import ParameterError
from processing.source.discriminants.cepstrum import Cepstrum, cepstrum
from processing.source.discriminants.energies import complexities, p_s_ratio
from processing.source.discriminants.p_spectrum import (
    Displacement,
    TwoLines,
    displacement,
    earthquake_fit,
    p_spectra,
    third_moment_hz,
)
from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.records import Record, filtered, velocity_filter
from processing.source.discriminants.values import NAMES, Discriminants, Reason, UnmeasurableError, unmeasured
from processing.waveforms.quality import find_clipping
from processing.waveforms.response import Response
from processing.waveforms.useful import true_runs, useful_samples

_LEAST_NYQUIST_HZ = 4.0
_FIT = "spectral_misfit", "low_slope", "high_slope", "corner_hz"


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """The values, and what they were read from. `velocity` is the record after the high-pass."""

    result: Discriminants
    velocity: Record | None = None
    cepstrum: Cepstrum | None = None
    displacement: Displacement | None = None
    fit: TwoLines | None = None


def measure(
    samples: ArrayLike,
    sampling_rate_hz: float,
    p_s: float,
    s_s: float | None = None,
    *,
    response: Response | None = None,
    parameters: DiscriminantParameters | None = None,
) -> Discriminants:
    """From one vertical, or from a row for each of some like sensors close together. NaN is a gap.

    The onsets are in seconds after the first sample. Only the shape of the `response` matters.
    """
    rows = np.atleast_2d(np.ma.filled(np.ma.array(samples, dtype=np.float64, copy=True), np.nan))
    if rows.ndim != 2 or not 0 < sampling_rate_hz < math.inf:
        raise ParameterError("Give one trace, or a row for each sensor, and a sampling rate above 0.")
    check_onsets(p_s, s_s)
    clipped = np.zeros(rows.shape, dtype=bool)
    for row, marks in zip(rows, clipped, strict=True):
        row[~useful_samples(row, sampling_rate_hz)] = np.nan
        for start, stop in true_runs(np.isfinite(row)):
            marks[start:stop] = find_clipping(row[start:stop], sampling_rate_hz)
    record = Record(
        samples=rows,
        clipped=clipped,
        sampling_rate_hz=sampling_rate_hz,
        nyquist_hz=sampling_rate_hz / 2,
        responses=(response,) * len(rows),
        p_s=p_s,
        s_s=s_s,
        p_delays_s=np.zeros(len(rows)),
        s_delays_s=np.zeros(len(rows)),
    )
    return analyse(record, parameters or DiscriminantParameters()).result


def check_onsets(p_s: float, s_s: float | None) -> None:
    if not (math.isfinite(p_s) and (s_s is None or p_s < s_s < math.inf)):
        raise ParameterError("Give the time of P, and a later time for S or none.")


def analyse(record: Record | None, parameters: DiscriminantParameters) -> Analysis:
    if record is None or not np.isfinite(record.samples).any():
        return Analysis(result=unmeasured(Reason.NO_DATA))
    if record.nyquist_hz < _LEAST_NYQUIST_HZ:
        return Analysis(result=unmeasured(Reason.LOW_RATE))
    sections = velocity_filter(record, parameters.high_pass_hz)
    velocity = filtered(record, sections)
    if not np.isfinite(velocity.samples).any():
        return Analysis(result=unmeasured(Reason.SHORT_RECORD))
    values: dict[str, float | None] = dict.fromkeys(NAMES)
    reasons: dict[str, Reason] = {}

    @contextmanager
    def measuring(*names: str) -> Iterator[list[float]]:
        found: list[float] = []
        try:
            yield found
        except UnmeasurableError as error:
            reasons.update(dict.fromkeys(names, error.reason))
        else:
            values.update(zip(names, found, strict=False))

    ripple = ground = fit = None
    with measuring("cepstral_peak", "cepstral_lag_s") as found:
        ripple = cepstrum(velocity, parameters)
        found += ripple.peak, ripple.lag_s
    with measuring("p_s_ratio") as found:
        found.append(p_s_ratio(velocity, parameters))
    with measuring("complexity_s1", "complexity_s2") as found:
        found += complexities(velocity, parameters)
    with measuring("third_moment_hz", *_FIT):
        spectra = p_spectra(velocity, parameters)
        with measuring("third_moment_hz") as found:
            found.append(third_moment_hz(velocity, spectra, parameters))
        with measuring(*_FIT) as found:
            ground = displacement(velocity, spectra, sections, parameters)
            fit = earthquake_fit(velocity, ground, parameters)
            found += fit.misfit, fit.low_slope, fit.high_slope, fit.corner_hz
    for name in ("corner_hz", f"{fit.stub}_slope") if fit and fit.stub else ():
        values[name], reasons[name] = None, Reason.NO_CORNER
    result = Discriminants(values=values, reasons=reasons)
    return Analysis(result=result, velocity=velocity, cepstrum=ripple, displacement=ground, fit=fit)
