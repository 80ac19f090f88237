"""From known events and two stations' recordings to the dispersion curves of the path between them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from processing.structure.choosing import Candidate, Catalogue, Source
from processing.structure.curves import Curve, path_curve
from processing.structure.geometry import path_length_km, travelled_km
from processing.structure.parameters import PERIODS_S, RULES, WAVES, Wave
from processing.structure.phases import Delay, measure_delay
from processing.structure.results import REASONS, Dispersion, Verdict
from processing.structure.trains import Train, UnusableError, measure_train, train_span_s
from processing.waveforms.metadata import Site
from processing.waveforms.sensors import Sensor

_TRAINS_KEPT = 10_000  # About 140 MB.
_MARGIN_S = 100.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Recorder:
    """One end of a path. `spans_s` are rows of start and end in which it has data, in order and apart.

    `sensors` reads a span, and yields the best sensor first. The next is only asked for if that one has no data.
    """

    site: Site
    spans_s: NDArray = field(repr=False)
    sensors: Callable[[float, float], Iterable[Sensor]] = field(repr=False)

    @property
    def place(self) -> tuple[float, float]:
        return self.site.latitude, self.site.longitude


class Survey:
    """Measures any number of paths. A train is read once, however many of them it serves."""

    def __init__(self, sources: Sequence[Source], waves: Sequence[Wave] = WAVES) -> None:
        self._catalogue, self._waves = Catalogue(sources), waves
        self._trains = lru_cache(maxsize=_TRAINS_KEPT)(self._read_trains)

    def exceeds(self, most: int, first: Recorder, second: Recorder) -> bool:
        """Whether `measure` would read the trains of more than so many events."""
        suitable = self._catalogue.suitable(first.place, second.place, first.spans_s, second.spans_s)
        return any(islice(suitable, most, None))

    def measure(self, first: Recorder, second: Recorder) -> dict[Wave, Dispersion]:
        if fault := path_fault(first.place, second.place):
            return {wave: Dispersion(wave=wave, failure=fault) for wave in self._waves}
        candidates, unlisted = self._catalogue.candidates(first.place, second.place, first.spans_s, second.spans_s)
        trains = {
            one.source.id: [
                self._trains(end, one.source) for end in (first, second)[:: 1 if one.first_is_nearer else -1]
            ]
            for one in candidates
            if not one.reason
        }
        return {
            wave: _dispersion(wave, candidates, unlisted, {key: [one[wave] for one in trains[key]] for key in trains})
            for wave in self._waves
        }

    def _read_trains(self, recorder: Recorder, source: Source) -> dict[Wave, Train | UnusableError]:
        epicentre, found = (source.latitude, source.longitude), dict[Wave, Train | UnusableError]()
        start_s, end_s = train_span_s(source.time_s, path_length_km(recorder.place, epicentre))
        for sensor in recorder.sensors(start_s - _MARGIN_S, end_s + _MARGIN_S):
            for wave in (one for one in self._waves if not isinstance(found.get(one), Train)):
                try:
                    found[wave] = measure_train(sensor, wave, source.time_s, epicentre)
                except UnusableError as error:
                    found.setdefault(wave, _bare(error))
            if all(isinstance(one, Train) for one in found.values()):
                break
        nothing = UnusableError("data", f"{recorder.site.code} has no seismometer's record of it")
        return {wave: found.get(wave, nothing) for wave in self._waves}


def path_fault(first: tuple[float, float], second: tuple[float, float]) -> str | None:
    """Why no event could serve two places."""
    length_km = path_length_km(first, second)
    if RULES.shortest_path_km <= length_km <= RULES.longest_path_km:
        return None
    limits = f"{RULES.shortest_path_km:,.0f} to {RULES.longest_path_km:,.0f} km"
    return f"The distance between the stations is {length_km:,.1f} km, and must be {limits}."


def _bare(error: UnusableError) -> UnusableError:
    """Without the traceback, which would keep the samples in memory."""
    return UnusableError(error.reason, str(error))


def _dispersion(
    wave: Wave, candidates: list[Candidate], unlisted: Counter[str], trains: dict[int, list[Train | UnusableError]]
) -> Dispersion:
    delays: dict[int, Delay] = {}
    failures: dict[int, UnusableError] = {}
    for source in (one.source for one in candidates if not one.reason):
        near, far = trains[source.id]
        if isinstance(near, UnusableError) or isinstance(far, UnusableError):
            failures[source.id] = next(one for one in (near, far) if isinstance(one, UnusableError))
            continue
        try:
            way_km = travelled_km((source.latitude, source.longitude), near.position, far.position)
            delays[source.id] = measure_delay(near, far, wave, way_km)
        except UnusableError as error:
            failures[source.id] = _bare(error)
    curve = path_curve(delays)
    verdicts = [_verdict(one, curve, (failures | curve.failures).get(one.source.id)) for one in candidates]
    counts = unlisted + Counter(one.reason for one in verdicts if one.reason)
    left_out = {reason: counts[reason] for reason in REASONS if counts[reason]}
    used = [one for key in curve.singles_km_s for one in trains[key] if isinstance(one, Train)]
    return Dispersion(
        wave=wave,
        points=curve.points,
        verdicts=verdicts,
        left_out=left_out,
        warnings=_warnings(verdicts, used, len(curve.reversed)),
        failure=None if curve.points else _failure(verdicts, left_out),
    )


def _verdict(candidate: Candidate, curve: Curve, failure: UnusableError | None) -> Verdict:
    source = candidate.source
    own_km_s = curve.singles_km_s.get(source.id, np.full(len(PERIODS_S), np.nan))
    return Verdict(
        event=source.id,
        time_s=source.time_s,
        magnitude=source.magnitude,
        distance_km=candidate.distance_km,
        backazimuth_deg=candidate.backazimuth_deg,
        angle_deg=candidate.angle_deg,
        reason=failure.reason if failure else candidate.reason,
        message=str(failure) if failure else candidate.message,
        periods_s=PERIODS_S[np.isfinite(own_km_s)].tolist(),
        phase_velocities_km_s=own_km_s[np.isfinite(own_km_s)].tolist(),
    )


def _warnings(verdicts: list[Verdict], trains: list[Train], reversals: int) -> list[str]:
    used = [one for one in verdicts if not one.reason]
    warnings = []
    if unsized := sum(one.magnitude is None for one in used):
        warnings.append(f"No magnitude is known for {_some(unsized, len(used))}, so the signal alone has decided.")
    if unknown := sorted({one.sensor for one in trains if one.sensor_phase_rad is None}):
        warnings.append(
            f"No response with poles and zeros is known for {' and '.join(unknown)}. The sensors are taken to be "
            "alike, and the errors are widened. Import StationXML with their responses."
        )
    if reversals:
        warnings.append(
            f"One station's polarity is reversed for {_some(reversals, len(used))}. That was allowed for, but check "
            "the dips and azimuths in the station file."
        )
    for sensor in sorted({one.sensor for one in trains if one.turn_deg is not None}):
        turns = np.radians([one.turn_deg for one in trains if one.sensor == sensor and one.turn_deg is not None])
        azimuth_deg = round(-np.angle(np.exp(1j * turns).sum(), deg=True)) % 360
        warnings.append(
            f"The horizontals of {sensor} were oriented by the Rayleigh waves. What was taken for north points to "
            f"{azimuth_deg}°."
        )
    return warnings


def _some(count: int, total: int) -> str:
    return "the one event used" if total == 1 else f"{count} of the {total} events used"


def _failure(verdicts: list[Verdict], left_out: dict[str, int]) -> str:
    """Every reason, and then the story of the event that got furthest."""
    if not verdicts:
        return "No event is known. Import a bulletin that covers the recordings."
    order, total = list(REASONS), sum(left_out.values())
    best = max(verdicts, key=lambda one: (order.index(one.reason or ""), -one.angle_deg))
    if total == 1:
        return f"The only known event is not suitable: {best.message}."
    counts = ", ".join(f"{count:,} for {REASONS[reason]}" for reason, count in left_out.items())
    return f"All {total:,} known events were left out: {counts}. The best is event {best.event}: {best.message}."
