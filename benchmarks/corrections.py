"""How much path corrections shrink the location error of simulated events that they were not learnt from.

    python -m benchmarks.corrections [--figure docs/corrections.svg]

Each path from a mining district to an array is faster or slower than the model by a share of its own.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.simulated_detections import NORDIC_ARRAYS, START_S
from processing.association.associator import associate
from processing.association.logs import StationLog
from processing.attributes.phase_class import PhaseLimits, classify_slowness
from processing.detection.result import Detection
from processing.earth.corrections import Corrections, NetworkCorrections
from processing.earth.geodesy import destination, distance_and_azimuth
from processing.earth.models import earth_model
from processing.earth.travel_times import slowness_s_per_km, travel_time_s
from processing.source.observations import Hypocentre
from processing.source.pairing import pair_events
from processing.source.path_learning import KnownEvent, expected_phases, learn_path_corrections

DISTRICTS = ((67.8, 20.2), (64.7, 30.7), (59.3, 27.5), (63.9, 15.9), (69.4, 30.8))

_MODEL = earth_model("FESCAN")
_DISTRICT_RADIUS_KM = 30.0
_PATH_ANOMALY = 0.015
_ONSET_ERRORS_S = {"Pn": 0.3, "Sn": 0.6, "Lg": 0.9}
_RANGE_KM = (200.0, 1100.0)
_DETECTED_SHARE = 0.85
_FALSE_PER_DAY = 600
_INTERVAL_S = 600.0


@dataclass(frozen=True, kw_only=True)
class Trial:
    """The error of each held-out event in km. It is infinite for one that was not found."""

    plain_km: np.ndarray
    corrected_km: np.ndarray


def run_trial(seed: int, known_per_district: int = 10, held_out_per_district: int = 10) -> Trial:
    random = np.random.default_rng(seed)
    anomalies = random.normal(0, _PATH_ANOMALY, (len(DISTRICTS), len(NORDIC_ARRAYS), len(_ONSET_ERRORS_S)))
    logs, known = _simulate(random, anomalies, known_per_district)
    corrections = NetworkCorrections(paths=learn_path_corrections([_known_event(one, logs) for one in known]))
    logs, held_out = _simulate(random, anomalies, held_out_per_district)
    return Trial(plain_km=_errors_km(logs, held_out, None), corrected_km=_errors_km(logs, held_out, corrections))


def _simulate(
    random: np.random.Generator, anomalies: np.ndarray, per_district: int
) -> tuple[list[StationLog], list[Hypocentre]]:
    sources, detections = [], [[] for _ in NORDIC_ARRAYS]
    for number in range(per_district * len(DISTRICTS)):
        district = number % len(DISTRICTS)
        spot = destination(*DISTRICTS[district], random.uniform(0, 360), _DISTRICT_RADIUS_KM * random.random() ** 0.5)
        time_s = START_S + _INTERVAL_S * (number + random.uniform(0.2, 0.4))
        sources.append(Hypocentre(time_s=time_s, latitude=float(spot[0]), longitude=float(spot[1]), depth_km=0.0))
        for place, found, shares in zip(NORDIC_ARRAYS, detections, anomalies[district], strict=True):
            distance_km, backazimuth_deg = distance_and_azimuth(place.latitude, place.longitude, *spot)
            for (phase, error_s), share in zip(_ONSET_ERRORS_S.items(), shares, strict=True):
                if _RANGE_KM[0] < distance_km < _RANGE_KM[1] and random.random() < _DETECTED_SHARE:
                    onset_s = time_s + (1 + share) * travel_time_s(_MODEL, phase, distance_km)
                    slowness = slowness_s_per_km(_MODEL, phase, distance_km) * random.normal(1, 0.08)
                    direction_deg = random.normal(backazimuth_deg, 5)
                    found.append(_detection(random.normal(onset_s, error_s), direction_deg, slowness, 15.0))
    length_s = _INTERVAL_S * len(sources)
    for found in detections:
        for time_s in START_S + random.uniform(0, length_s, round(_FALSE_PER_DAY * length_s / 86400)):
            found.append(_detection(time_s, random.uniform(0, 360), random.uniform(0.03, 0.48), 5.0))
    logs = [
        StationLog(place=place, detections=sorted(found, key=lambda one: one.time_s))
        for place, found in zip(NORDIC_ARRAYS, detections, strict=True)
    ]
    return logs, sources


def _detection(time_s: float, backazimuth_deg: float, slowness: float, snr: float) -> Detection:
    return Detection(
        time_s=float(time_s),
        detector="imported",
        snr=snr,
        backazimuth_deg=float(backazimuth_deg % 360),
        slowness_s_per_km=float(slowness),
        phase_class=classify_slowness(float(slowness), PhaseLimits()),
    )


def _known_event(source: Hypocentre, logs: Sequence[StationLog]) -> KnownEvent:
    residuals_s = {
        (log.place.code, phase): residual_s
        for log in logs
        if (expected := expected_phases(source, log.place, _MODEL))
        for phase, residual_s in expected.residuals_s(log.detections).items()
    }
    return KnownEvent(latitude=source.latitude, longitude=source.longitude, residuals_s=residuals_s)


def _errors_km(logs: list[StationLog], truth: list[Hypocentre], corrections: Corrections | None) -> np.ndarray:
    located = [event.location for event in associate(logs, corrections=corrections) if event.grade != "C"]
    found = [
        Hypocentre(time_s=one.time_s, latitude=one.latitude, longitude=one.longitude, depth_km=0) for one in located
    ]
    pairs = pair_events(truth, found, within_km=100, within_s=20)
    return np.array([pairs[number][1] if number in pairs else np.inf for number in range(len(truth))])


def _draw(errors_km: dict[str, np.ndarray], path: str) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes, limits_km = figure.subplots(), np.linspace(0, 40, 81)
    for (name, values), colour in zip(errors_km.items(), ("#c24e00", "#0b6fb8"), strict=True):
        shares = 100 * (values[:, None] <= limits_km).mean(axis=0)
        axes.plot(limits_km, shares, color=colour, label=f"{name}: median {np.median(values):.1f} km")
    axes.set(xlim=(0, 40), ylim=(0, 100), xlabel="Location error (km)", ylabel="Events within it (%)")
    axes.set_title(f"{len(values)} simulated events, none used for learning", fontsize=10)
    axes.grid(color="#dfe4ea")
    axes.legend(loc="lower right")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "corrections"}):
        figure.savefig(path, metadata={"Date": None} if path.endswith(".svg") else None)


def run(figure: str | None = None) -> None:
    trials = [run_trial(seed) for seed in range(1, 6)]
    errors_km = {
        "Model alone": np.concatenate([trial.plain_km for trial in trials]),
        "With path corrections": np.concatenate([trial.corrected_km for trial in trials]),
    }
    for name, values in errors_km.items():
        median_km, worst_km = np.median(values), np.percentile(values, 90, method="higher")
        found = f"{np.isfinite(values).sum()} of {len(values)} simulated events found"
        print(f"{name}: {found}, median error {median_km:.1f} km, 90% within {worst_km:.1f} km")
    if figure:
        _draw(errors_km, figure)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--figure", metavar="FILE", help="also draw the errors")
    run(parser.parse_args().figure)
