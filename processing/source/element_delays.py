"""Learning an array's time corrections from the P waves of known events.

Only the event's place and the waveforms are used. Detections rest on the corrections, and so cannot teach them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from processing.attributes.beampacking import WIDE_BAND_HZ, beampack
from processing.earth.distant_phases import DEEPEST_KM, distant_index, distant_table
from processing.earth.geodesy import KM_PER_DEG, distance_and_azimuth
from processing.source.observations import Place
from processing.source.robust import median_and_spread
from processing.waveforms.block import Block
from processing.waveforms.filters import band_filter, fit_band
from processing.waveforms.geometry import Geometry, backazimuth_of, slowness_vector
from processing.waveforms.metadata import CorrectionNode, Site
from processing.waveforms.packs import Pack
from processing.waveforms.steering import filtered_rows
from processing.waveforms.time_corrections import FULL_S_PER_KM, without_plane

BEFORE_S, AFTER_S = 90.0, 60.0  # What is read around a P wave.
LATEST_S = 1200.0  # No wave that is used travels longer.
LEAST_EVENTS = 3

# Elsewhere, branches with other slownesses come too close to the first.
_CLEAN_DEG = {"P": (25.0, 97.0), "PKPdf": (118.0, 140.0)}
_SEARCH_S, _SEARCH_S_PER_KM = 6.0, 0.015
_WINDOW_S, _LEAD_S, _NOISE_S = 4.5, 1.0, 20.0
_LONGEST_LAG_S = 0.7
_ROUNDS = 4
_LEAST_CORRELATION, _LEAST_RISE, _FEWEST_ELEMENTS = 0.7, 1.4, 5
_WIDEST_SPREAD_S = 0.1


@dataclass(frozen=True, kw_only=True)
class KnownWave:
    """A first arrival by ak135. An event that is not `independent` was located mostly by this array's own slowness."""

    time_s: float
    backazimuth_deg: float
    slowness_s_per_km: float
    independent: bool = True

    @property
    def vector_s_per_km(self) -> NDArray:
        return slowness_vector(self.backazimuth_deg, self.slowness_s_per_km)


@dataclass(frozen=True, kw_only=True)
class DelayReading:
    """By how much one wave reached each element later than its plane would."""

    wave: KnownWave
    delays_s: tuple[tuple[str, float], ...]


def known_waves(place: Place, origins: Sequence[tuple[float, float, float, float, bool]]) -> list[KnownWave]:
    """In time order, from (time, latitude, longitude, depth, independent). Two origins of one event give one wave."""
    times_s, latitudes, longitudes, depths_km, independent = np.reshape(origins, (-1, 5)).T
    distances_km, backazimuths_deg = distance_and_azimuth(place.latitude, place.longitude, latitudes, longitudes)
    waves = []
    for phase, (nearest_deg, farthest_deg) in _CLEAN_DEG.items():
        rows = np.flatnonzero((distances_km >= nearest_deg * KM_PER_DEG) & (distances_km <= farthest_deg * KM_PER_DEG))
        if len(rows):
            rays = distant_table().look_up(
                distant_index(phase), distances_km[rows], depths_km[rows].clip(0, DEEPEST_KM)
            )
            waves += [
                KnownWave(
                    time_s=round(float(times_s[row] + travel_s), 1),
                    backazimuth_deg=round(float(backazimuths_deg[row]), 2),
                    slowness_s_per_km=round(float(slowness_s_per_km), 5),
                    independent=bool(independent[row]),
                )
                for row, travel_s, slowness_s_per_km in zip(rows, *rays, strict=True)
            ]
    kept: list[KnownWave] = []
    for wave in sorted(waves, key=lambda one: (one.time_s, one.backazimuth_deg, one.slowness_s_per_km)):
        if not kept or wave.time_s - kept[-1].time_s > 2 * _SEARCH_S:
            kept.append(wave)
        elif wave.independent > kept[-1].independent:
            kept[-1] = wave
    return kept


def measure_delays(block: Block, wave: KnownWave) -> DelayReading | None:
    """By correlating each element with the beam of the others. None unless the wave is clear at half of them."""
    if (band_hz := fit_band(*WIDE_BAND_HZ, block.sampling_rate_hz)) is None:
        return None
    band, expected = band_filter(*band_hz, 4, block.sampling_rate_hz), wave.vector_s_per_km
    span_s = wave.time_s - BEFORE_S / 2, wave.time_s + AFTER_S / 2
    traces = filtered_rows(replace(block, corrections=None), block.select("Z", (), band_hz[1]), band, *span_s)
    if len(traces) < _FEWEST_ELEMENTS:
        return None
    loudest_s = wave.time_s, wave.time_s + _WINDOW_S - 2 * _LEAD_S
    packed = beampack(traces, loudest_s, band_hz, expected, _SEARCH_S_PER_KM, slack_s=_SEARCH_S, around_guess=True)
    if packed is None:
        return None
    aligned, start_s = packed.window.pack.traces.aligned(packed.fk.vector_s_per_km), packed.start_s - _LEAD_S
    signal, noise = aligned.cut(start_s, start_s + _WINDOW_S), aligned.cut(start_s - _NOISE_S, start_s - _LEAD_S)
    if not np.median(signal.samples.std(axis=1)) > _LEAST_RISE * np.median(noise.samples.std(axis=1)):
        return None
    windows, lags_s = _lagged_windows(Pack.of(aligned, band_hz[1]), start_s)
    # Large delays smear the first beam, and then one good trace is the better start.
    middles, best = windows[:, len(lags_s) // 2], np.argsort(-signal.samples.std(axis=1))[:3]
    tries = [_align(windows, pilot) for pilot in (middles.sum(axis=0), *middles[best])]
    places, correlations = max(tries, key=lambda found: found[1].mean())
    clear = (correlations >= _LEAST_CORRELATION) & (places > 0) & (places < len(lags_s) - 1)
    if clear.sum() < max(len(traces) / 2, _FEWEST_ELEMENTS):
        return None
    delays_s = (lags_s[places] + aligned.delays_s(packed.fk.vector_s_per_km - expected))[clear]
    codes = [block.rows[row].element for row in aligned.rows[clear]]
    return DelayReading(
        wave=wave, delays_s=tuple(zip(codes, (delays_s - delays_s.mean()).round(3).tolist(), strict=True))
    )


def _lagged_windows(pack: Pack, start_s: float) -> tuple[NDArray, NDArray]:
    """Each trace's window at each lag, as [trace, lag, sample] with a norm of 1, and the lags."""
    fractions = pack.phases.shape[1]
    fine, fine_hz = pack.phases.transpose(0, 2, 1).reshape(len(pack.phases), -1), pack.rate_hz * fractions
    lags = np.arange(-(reach := round(_LONGEST_LAG_S * fine_hz)), reach + 1)
    places = round((start_s - pack.traces.start_s) * fine_hz) + fractions * np.arange(round(_WINDOW_S * pack.rate_hz))
    windows = fine[:, lags[:, None] + places].astype(float)
    return windows / np.maximum(np.linalg.norm(windows, axis=2, keepdims=True), 1e-300), lags / fine_hz


def _align(windows: NDArray, pilot: NDArray) -> tuple[NDArray, NDArray]:
    """The number of each trace's best lag, and its correlation with the others there."""
    places = (windows @ pilot).argmax(axis=1)
    for _ in range(_ROUNDS):
        # All may have drifted together, which would push some to the end of the lags.
        places = np.clip(places - int(np.median(places)) + windows.shape[1] // 2, 0, windows.shape[1] - 1)
        chosen = windows[np.arange(len(windows)), places]
        others = chosen.sum(axis=0) - chosen
        others /= np.maximum(np.linalg.norm(others, axis=1, keepdims=True), 1e-300)
        correlations = np.einsum("tls,ts->tl", windows, others)
        places = correlations.argmax(axis=1)
    return places, correlations.max(axis=1)


def learn_time_corrections(readings: Sequence[DelayReading], sites: Sequence[Site]) -> tuple[CorrectionNode, ...]:
    """A node for each group of three or more waves from one direction, the largest group first."""
    readings = sorted(readings, key=lambda one: one.wave.time_s)
    vectors = np.reshape([one.wave.vector_s_per_km for one in readings], (-1, 2))
    free, geometry, nodes = np.arange(len(readings)), Geometry.of(sites), []
    while len(free) >= LEAST_EVENTS:
        tree = scipy.spatial.KDTree(vectors[free])
        centre = tree.query_ball_point(vectors[free], FULL_S_PER_KM, return_length=True).argmax()
        members = free[sorted(tree.query_ball_point(vectors[free[centre]], FULL_S_PER_KM))]
        if len(members) < LEAST_EVENTS:
            break
        nodes.append(_node([readings[number] for number in members], vectors[members].mean(axis=0), geometry))
        free = np.setdiff1d(free, members)
    return tuple(node for node in nodes if node.delays_s)


def _node(readings: Sequence[DelayReading], vector_s_per_km: NDArray, geometry: Geometry) -> CorrectionNode:
    """An error in an event's place tilts its delays, so the tilts and the rest each have their own median."""
    given = [dict(one.delays_s) for one in readings]
    rows = np.array([[one.get(code, np.nan) for code in geometry.elements] for one in given])
    tilts, rests_s = map(np.array, zip(*(without_plane(geometry.offsets_km, row) for row in rows), strict=True))
    trusted = tilts[[one.wave.independent for one in readings]]
    tilt = np.median(trusted, axis=0) if len(trusted) >= LEAST_EVENTS else np.zeros(2)
    delays_s = []
    for code, offset_km, column_s in zip(geometry.elements, geometry.offsets_km, rests_s.T, strict=True):
        if len(known_s := column_s[np.isfinite(column_s)]) >= LEAST_EVENTS - 1:
            median_s, spread_s = median_and_spread(known_s)
            if spread_s < _WIDEST_SPREAD_S:
                delays_s.append((code, round(float(median_s - offset_km @ tilt), 3)))
    return CorrectionNode(
        backazimuth_deg=round(backazimuth_of(vector_s_per_km), 2),
        slowness_s_per_km=round(float(np.hypot(*vector_s_per_km)), 5),
        delays_s=tuple(delays_s),
    )
