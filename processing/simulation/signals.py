"""The ground motion that one source makes at one station.

Each phase is random motion under an envelope, coloured by the source and the path. Its head is one plane wave. Its
coda is scattered: several plane waves from around the same direction, and a part that no two sites share. Across a
large array only teleseisms keep their shape: there a regional wave has one envelope, but no common waveform.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.earth.geodesy import KM_PER_DEG
from processing.simulation.phases import Phase, true_phases
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.stations import AXES, SENSOR, SimulatedStation
from processing.simulation.waves import anti_alias, delay_factors, p_radial_over_vertical, plane_wave
from processing.waveforms.geometry import slowness_vector

_LEAD_S = 10.0  # Room for the sites that a wave reaches before or after the reference.
_CODA_WAVES = 3
_CODA_STRENGTH = 0.4
_CODA_LENGTH = 5.0  # In decay times of the phase's head.
_CODA_SPREAD_DEG = 10.0
_CODA_SLOWNESS_SPREAD = 0.08
_REPEAT_CODA_MAGNITUDE = 2.5
_ROW_YIELD = 0.8  # Of the row before, which has loosened the rock.
_ROW_YIELD_SCATTER, _ROW_TIME_SCATTER = 0.1, 0.01  # Of the natural logarithm, and of the delay.
_UNSHARED = 0.25
_COHERENT_BELOW_HZ = 2.5  # Within a subarray: Gibbons and Ringdal (2005), section 6.2.1.
_SITE_GAIN_SCATTER = 0.3  # Of the natural logarithm.
_SUBARRAY_SCATTER_KM = 0.8  # How far a regional front is ahead at a subarray: 0.1 s for Pn, and 0.23 s for Lg.
_S_RADIAL, _S_TRANSVERSE = 1.0, 1.5
_WOOD_ANDERSON_POLE_RAD_S = -5.49779 + 5.60886j
_MB_WINDOW_S = 5.5
# Veith and Clawson (1972), for nm zero to peak: distance in degrees, and Q at depths of 0 and 100 km.
_MB_DISTANCES_DEG = (20, 24, 28, 30, 40, 60, 80, 85, 90, 95, 100)
_MB_Q_SURFACE = (3.07, 3.34, 3.72, 3.72, 3.62, 3.73, 3.85, 3.91, 4.06, 4.36, 4.76)
_MB_Q_100_KM = (2.78, 3.08, 3.37, 3.38, 3.29, 3.40, 3.50, 3.57, 3.72, 4.03, 4.43)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Canvas:
    """The stretch of a station's samples that a signal is drawn on."""

    times_s: NDArray
    frequencies_hz: NDArray
    rate_hz: float
    layout: tuple[NDArray, NDArray]
    random: np.random.Generator

    def burst(self, envelope: NDArray, rows: int = 1) -> NDArray:
        """Spectra of white noise under an envelope."""
        return fft.rfft(envelope.astype(np.float32) * self.random.standard_normal((rows, len(envelope)), np.float32))


def signal_counts(scenario: Scenario, source: Source, station: SimulatedStation) -> tuple[int, NDArray] | None:
    """The index of the first sample, from the scenario's start, and a row for each channel. None if out of reach."""
    phases = true_phases(scenario, source, station)
    if not phases:
        return None
    rate_hz = station.sampling_rate_hz
    exact = (phases[0].time_s - _LEAD_S - scenario.start_s) * rate_hz
    first = math.floor(exact)
    if source.repeat_correlation:
        # Repeats are drawn alike, on samples counted from the origin time, and then moved to their own time.
        phases = [replace(phase, time_s=phase.travel_time_s) for phase in phases]
    fading_s = max(_duration_s(source, phase) for phase in phases) + source.ripple_shots * source.ripple_delay_s
    span_s = phases[-1].time_s - phases[0].time_s + fading_s + 2 * _LEAD_S
    steps = np.arange(2 * fft.next_fast_len(round(span_s * rate_hz / 2), real=True))
    canvas = _Canvas(
        times_s=(
            phases[0].time_s - _LEAD_S + steps / rate_hz
            if source.repeat_correlation
            else scenario.start_s + (first + steps) / rate_hz
        ),
        frequencies_hz=fft.rfftfreq(len(steps), 1 / rate_hz),
        rate_hz=rate_hz,
        layout=station.layout(),
        random=scenario.random("signal", *source.path_key, station.code),
    )
    spectra = _source_spectra(canvas, source, phases, station)
    if share := source.repeat_correlation:
        own = replace(canvas, random=scenario.random("signal", source.name, source.time_s, station.code))
        spectra = math.sqrt(share) * spectra + math.sqrt(1 - share) * _source_spectra(own, source, phases, station)
        spectra *= delay_factors(canvas.frequencies_hz, np.array([(exact - first) / rate_hz]))
    if source.ripple_delay_s:
        spectra *= _ripple(scenario, source, canvas.frequencies_hz)
    if station.delays_s:
        spectra *= delay_factors(canvas.frequencies_hz, np.array(station.delays_s)[station.site_numbers()])
    magnitude = source.magnitude + canvas.random.normal(0, scenario.magnitude_scatter)
    measure = _body_wave_magnitude if source.kind == SourceKind.TELESEISM else _local_magnitude
    to_nm = 10 ** (magnitude - measure(canvas, spectra[0], source, phases))
    return first, fft.irfft(spectra * (to_nm * SENSOR.counts_per_nm(canvas.frequencies_hz)).astype(np.complex64))


def _duration_s(source: Source, phase: Phase) -> float:
    """A larger event's coda takes longer to sink into the noise. Repeats of any size have one coda."""
    magnitude = _REPEAT_CODA_MAGNITUDE if source.repeat_correlation else source.magnitude
    return max(2.0, 1 + 1.5 * magnitude) * _CODA_LENGTH * phase.decay_s


def _ripple(scenario: Scenario, source: Source, frequencies_hz: NDArray) -> NDArray:
    """The spectrum of the firing sequence, which every station sees alike."""
    random, rows = scenario.random("ripple", source.name, source.time_s), np.arange(source.ripple_shots)
    yields = _ROW_YIELD**rows * np.exp(random.normal(0, _ROW_YIELD_SCATTER, len(rows)))
    times_s = source.ripple_delay_s * (rows + random.normal(0, _ROW_TIME_SCATTER, len(rows)) * (rows > 0))
    return yields @ delay_factors(frequencies_hz, times_s)


def _source_spectra(canvas: _Canvas, source: Source, phases: list[Phase], station: SimulatedStation) -> NDArray:
    return np.sum([_phase_spectra(canvas, source, phase, station) for phase in phases], axis=0)


def _phase_spectra(canvas: _Canvas, source: Source, phase: Phase, station: SimulatedStation) -> NDArray:
    """Displacement, on a scale that the source's phases share."""
    after_s = np.maximum(canvas.times_s - phase.time_s, 0.0)
    head = -np.expm1(-after_s / phase.rise_s) * np.exp(-after_s / phase.decay_s)
    coda = _CODA_STRENGTH * -np.expm1(-after_s / phase.decay_s) * np.exp(-after_s / (_CODA_LENGTH * phase.decay_s))
    fading = np.clip(3 * (1 - after_s / _duration_s(source, phase)), 0, 1)
    head, coda = head * fading, coda * fading
    if station.subarrays and source.kind != SourceKind.TELESEISM:
        spectra = _incoherent_wave(canvas, phase, np.hypot(head, coda), station)
    else:
        spectra = _coherent_wave(canvas, phase, head, coda)
    colour = _colour(canvas, source, phase)
    colour *= phase.strength / np.linalg.norm(colour * _wood_anderson(canvas.frequencies_hz))
    return spectra * colour.astype(np.complex64)


def _coherent_wave(canvas: _Canvas, phase: Phase, head: NDArray, coda: NDArray) -> NDArray:
    after_s = np.maximum(canvas.times_s - phase.time_s, 0.0)
    spectra = _polarized_wave(canvas, phase, head, phase.backazimuth_deg, phase.slowness_s_per_km)
    for _ in range(_CODA_WAVES):
        backazimuth_deg = canvas.random.normal(phase.backazimuth_deg, _CODA_SPREAD_DEG)
        slowness_s_per_km = phase.slowness_s_per_km * canvas.random.normal(1, _CODA_SLOWNESS_SPREAD)
        spectra += _polarized_wave(canvas, phase, coda / math.sqrt(_CODA_WAVES), backazimuth_deg, slowness_s_per_km)
    # Scattering near the sites starts only once the wave has reached them all.
    crossing_s = float(np.linalg.norm(canvas.layout[0], axis=1).max()) * phase.slowness_s_per_km
    unshared = np.interp(after_s - crossing_s, after_s, _UNSHARED * (head + 2 * coda), left=0.0)
    return spectra + canvas.burst(unshared, len(spectra))


def _incoherent_wave(canvas: _Canvas, phase: Phase, envelope: NDArray, station: SimulatedStation) -> NDArray:
    """A curved and wrinkled front. The sites of a subarray share the low frequencies of their waveform."""
    (offsets_km, axes), sites, random = canvas.layout, station.site_numbers(), canvas.random
    groups = np.array(station.subarrays)[sites]
    shared = np.exp(-((canvas.frequencies_hz / _COHERENT_BELOW_HZ) ** 2)).astype(np.float32)
    spectra = canvas.burst(envelope, len(AXES) * (groups.max() + 1))[len(AXES) * groups + axes] * np.sqrt(shared)
    spectra += canvas.burst(envelope, len(groups)) * np.sqrt(1 - shared)
    across = p_radial_over_vertical(phase.slowness_s_per_km) if phase.is_p else math.hypot(_S_RADIAL, _S_TRANSVERSE)
    gains = np.exp(random.normal(0, _SITE_GAIN_SCATTER, sites.max() + 1))[sites]
    gains *= np.where(axes > 0, across / math.sqrt(2), 1.0) / np.where(sites == 0, gains, 1.0)
    source_km = slowness_vector(phase.backazimuth_deg, phase.distance_km)
    ahead_km = random.normal(0, _SUBARRAY_SCATTER_KM, groups.max() + 1)
    farther_km = np.linalg.norm(source_km - offsets_km, axis=1) - phase.distance_km - ahead_km[groups] * (groups > 0)
    spectra *= gains[:, None].astype(np.float32)
    return spectra * delay_factors(canvas.frequencies_hz, farther_km * phase.slowness_s_per_km)


def _polarized_wave(
    canvas: _Canvas, phase: Phase, envelope: NDArray, backazimuth_deg: float, slowness_s_per_km: float
) -> NDArray:
    """P moves up and away from the source together. SV has a quarter turn between the two, and SH is independent."""
    up, other = canvas.burst(envelope, 2)
    if phase.is_p:
        radial, transverse = p_radial_over_vertical(slowness_s_per_km) * up, 0 * other
    else:
        radial, transverse = 1j * _S_RADIAL * up, _S_TRANSVERSE * other
    motion = {"up": up, "radial": radial, "transverse": transverse}
    return plane_wave(canvas.frequencies_hz, canvas.layout, backazimuth_deg, slowness_s_per_km, **motion)


def _colour(canvas: _Canvas, source: Source, phase: Phase) -> NDArray:
    """An omega-square source, the path's attenuation and the digitizer, as a causal filter: nothing comes early."""
    frequencies_hz = canvas.frequencies_hz
    if source.kind == SourceKind.TELESEISM:
        corner_hz, lowest_hz, t_star_s = 1.5, 0.9, phase.travel_time_s / phase.quality
    else:
        corner_hz, lowest_hz = 12.0 * 10 ** (-0.33 * (source.magnitude - 2)), 1.5
        t_star_s = 0.01 + phase.travel_time_s / (phase.quality * np.maximum(frequencies_hz, 1.0) ** 0.3)
    if source.kind == SourceKind.MINE_BLAST:
        corner_hz /= 2
    gain = np.exp(-np.pi * frequencies_hz * t_star_s) / (1 + (frequencies_hz / corner_hz) ** 2)
    if source.repeat_correlation:
        # Through the cepstrum, the zero at 0 Hz leaves an echo of 0.4% half a canvas later. Only a correlator sees it.
        high_pass = (frequencies_hz / (frequencies_hz - 1j * lowest_hz)) ** 2
        return high_pass * _minimum_phase(gain * anti_alias(frequencies_hz, canvas.rate_hz))
    gain *= frequencies_hz**2 / (frequencies_hz**2 + lowest_hz**2) * anti_alias(frequencies_hz, canvas.rate_hz)
    return _minimum_phase(gain)


def _minimum_phase(gain: NDArray) -> NDArray:
    cepstrum = fft.irfft(np.log(np.maximum(gain, 1e-7 * gain.max())))
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.exp(fft.rfft(cepstrum))


def _wood_anderson(frequencies_hz: NDArray) -> NDArray:
    """For displacement, with a gain of 1."""
    s = 2j * np.pi * frequencies_hz
    return s**2 / ((s - _WOOD_ANDERSON_POLE_RAD_S) * (s - _WOOD_ANDERSON_POLE_RAD_S.conjugate()))


def _local_magnitude(canvas: _Canvas, vertical_nm: NDArray, source: Source, phases: list[Phase]) -> float:
    """Alsaker et al. (1991), from the largest vertical Wood-Anderson amplitude after the first S."""
    first_s = next((phase for phase in phases if not phase.is_p), phases[0])
    trace_nm = fft.irfft(vertical_nm * _wood_anderson(canvas.frequencies_hz))[canvas.times_s >= first_s.time_s]
    range_km = max(math.hypot(first_s.distance_km, source.depth_km), 1.0)
    return math.log10(np.abs(trace_nm).max()) + 0.91 * math.log10(range_km) + 0.00087 * range_km - 1.67


def _body_wave_magnitude(canvas: _Canvas, vertical_nm: NDArray, source: Source, phases: list[Phase]) -> float:
    """log(A/T) + Q, where A/T is the largest velocity over 2 pi. Q is that of 100 km for a deeper source."""
    velocity_nm_s = fft.irfft(vertical_nm * 2j * np.pi * canvas.frequencies_hz)
    peak_nm_s = np.abs(velocity_nm_s[canvas.times_s < phases[0].time_s + _MB_WINDOW_S]).max()
    distance_deg = phases[0].distance_km / KM_PER_DEG
    by_depth = [np.interp(distance_deg, _MB_DISTANCES_DEG, table) for table in (_MB_Q_SURFACE, _MB_Q_100_KM)]
    return math.log10(peak_nm_s / (2 * np.pi)) + float(np.interp(source.depth_km, (0, 100), by_depth))
