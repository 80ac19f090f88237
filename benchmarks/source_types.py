"""The discriminants and the classifier on two small sets of real events, each event left out in turn.

Neither set gives positions, so each event counts as a place. Both are below the size at which the portal would train,
so that limit is lowered. All else is at its default. The picks are automatic.
"""

import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
from numpy.typing import NDArray
from scipy import ndimage

from benchmarks.recordings import recording_folder
from processing.attributes.onset import pick_onset
from processing.source.discriminants.measuring import measure
from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.values import STRONG_MODULATION, Discriminants, combine
from processing.source.source_type.classifier import Case
from processing.source.source_type.examples import Example
from processing.source.source_type.names import EARTHQUAKE, EXPLOSION
from processing.source.source_type.parameters import FEATURES, TrainingRules
from processing.source.source_type.training import train
from processing.waveforms.filters import band_filter
from processing.waveforms.response import Response

RULES = TrainingRules(least_events=3, least_places=3, folds=100)
P_BAND_HZ, S_BAND_HZ = (2.0, 12.0), (2.0, 8.0)
FENNOSCANDIA_RATE_HZ = 40.0


def onset_s(rows: NDArray, rate_hz: float, band_hz: tuple[float, float], from_s: float, to_s: float) -> float | None:
    """The time of the onset that leads up to the strongest second of a span, in the mean power of the rows."""
    band = band_filter(*band_hz, 3, rate_hz)
    power = np.mean([band.apply(np.diff(row, prepend=row[0])) ** 2 for row in np.atleast_2d(rows)], axis=0)
    first = round(from_s * rate_hz)
    peak = first + ndimage.uniform_filter1d(power, round(rate_hz))[first : round(to_s * rate_hz)].argmax()
    onset = pick_onset(power[first : peak + round(rate_hz / 2)], first / rate_hz, from_s, peak / rate_hz, band)
    return onset.time_s if onset else None


def french_station(path: Path) -> Discriminants | None:
    """The records start about 10 s before P. Their sensors are broadband ones, and so taken as flat to velocity."""
    stream = obspy.read(path)
    vertical, length = stream.select(component="Z")[0], min(map(len, stream))
    horizontals = np.array([one.data[:length] for one in stream if one is not vertical], dtype=float)
    rate_hz = vertical.stats.sampling_rate
    if (p_s := onset_s(vertical.data.astype(float), rate_hz, P_BAND_HZ, 5, 13)) is None:
        return None
    s_s = onset_s(horizontals, rate_hz, S_BAND_HZ, p_s + 2, p_s + 30)
    return measure(vertical.data, rate_hz, p_s, s_s, response=Response(sensitivity=1.0))


def france() -> Iterator[tuple[str, Discriminants]]:
    folder = recording_folder("source-types") / "france"
    for row in csv.DictReader((folder / "labels.csv").read_text().splitlines()):
        stations = filter(None, map(french_station, sorted((folder / row["time"]).glob("*.mseed"))))
        yield EXPLOSION if row["label_cat"] == "1" else EARTHQUAKE, combine(list(stations))


def fennoscandia() -> Iterator[tuple[str, Discriminants]]:
    """Each record is a cut around P and then one around S, with next to no noise before P and no known response.

    Only the P/S ratio is read across the join.
    """
    table = np.genfromtxt(recording_folder("source-types") / "fennoscandia-p-and-s.csv", delimiter=",", names=True)
    rate_hz, half, parameters = FENNOSCANDIA_RATE_HZ, len(table) // 2, DiscriminantParameters(least_noise_s=0)
    for name in table.dtype.names:
        if kind := {"EQ": EARTHQUAKE, "EX": EXPLOSION}.get(name[:2]):
            samples, join_s = table[name], half / rate_hz
            p_s = onset_s(samples[:half], rate_hz, P_BAND_HZ, 0, 6) or 0.0
            s_s = join_s + (onset_s(samples[half:], rate_hz, S_BAND_HZ, 0, 15) or 0.0)
            found = measure(samples[:half], rate_hz, max(p_s, 0.0), parameters=parameters)
            ratio = measure(samples, rate_hz, max(p_s, 0.0), s_s, parameters=parameters).values["p_s_ratio"]
            yield kind, replace(found, values={**found.values, "p_s_ratio": ratio})


def examples_of(events: Iterator[tuple[str, Discriminants]]) -> list[Example]:
    return [Example(case=Case(values=one.values), type=kind, place=row) for row, (kind, one) in enumerate(events)]


def report(title: str, examples: list[Example]) -> None:
    training = train(examples, RULES)
    found = training.validation
    measured = {name: sum(one.case.values[name] is not None for one in examples) for name in FEATURES}
    print(f"{title}: {len(examples)} events. Events with each value: {measured}")
    for row, name in enumerate(found.types):
        peaks = [one.case.values["cepstral_peak"] or 0 for one in examples if one.type == name]
        print(
            f"  {found.events[row]} of type {name}: {sum(peak >= STRONG_MODULATION for peak in peaks)} modulated; "
            f"answers {dict(zip((*found.types, 'unknown'), found.confusion[row], strict=True))}; "
            f"{found.forced[row][row]} right if it must choose"
        )
    verdict = "beats chance" if training.classifier.beats_chance else "does not beat chance, so it would say unknown"
    print(f"  Balanced accuracy {found.accuracy:.0%}, p = {found.p_value:.3f}: it {verdict}.")


def run() -> None:
    report("France", examples_of(france()))
    report("Fennoscandia", examples_of(fennoscandia()))
