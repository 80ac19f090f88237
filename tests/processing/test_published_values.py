"""The defaults, beside the tables and numbers of the reports that docs/methods.md cites."""

from dataclasses import asdict

import pytest

from processing.association.distant.parameters import TeleseismParameters
from processing.association.event_boxes import BoxParameters
from processing.attributes.direction import FkRules
from processing.attributes.phase_class import PhaseLimits
from processing.detection.long_period.rules import STEP_S, LongPeriodRules, middle_period_s
from processing.detection.presets import PRESETS
from processing.detection.spectrogram.rules import SpectrogramRules
from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.path_learning import PathLimits
from processing.structure.parameters import PERIODS_S, RULES
from tests.long_waves import BEAMS

# Schweitzer (1994), table 7.4.1: the first beam of each twelve, its corners, its order and its threshold.
HORIZONTAL_BEAMS = """
    FR01 0.7 2.0 4 3.8   FR13 3.5 5.5 3 3.5   FR25 2.0  4.0 3 3.5
    FS01 3.5 5.5 3 3.0   FS13 1.0 4.0 3 3.0   FS25 5.0 10.0 3 3.0
    FT01 0.7 2.0 4 3.8   FT13 3.5 5.0 3 3.5   FT25 2.0  4.0 3 3.5
    GR01 0.7 2.0 4 3.5   GR13 1.0 3.0 4 3.5   GR25 2.0  4.0 3 3.5
    GS01 0.7 2.0 4 3.0   GS13 1.0 4.0 3 3.0   GS25 6.0 10.0 3 3.0
    GT01 0.7 2.0 4 3.5   GT13 1.0 3.0 4 3.5   GT25 2.0  4.0 3 3.5
    NR01 0.7 2.0 4 3.8   NR13 3.5 5.5 3 3.5   NR25 2.0  4.0 3 3.5
    NS01 3.5 5.5 3 3.0   NS13 1.0 4.0 3 3.0   NS25 5.0 10.0 3 3.0
    NT01 0.7 2.0 4 3.8   NT13 3.5 5.0 3 3.5   NT25 2.0  4.0 3 3.5
"""
KINDS = {"R": "radial", "S": "incoherent_horizontal", "T": "transverse"}

# Celli, Schweitzer and Fyen (2015), table 6.2.1: f1, f2, T1, T2 and the phase velocity.
LONG_PERIOD_BANDS = [
    (0.05, 0.1, 20, 10, 3.4),
    (0.04, 0.08, 25, 12.5, 3.5),
    (0.033, 0.066, 30, 15, 3.6),
    (0.028, 0.057, 35, 17.5, 3.7),
    (0.025, 0.05, 40, 20, 3.8),
    (0.020, 0.04, 50, 25, 3.9),
]


def test_every_beam_of_table_7_4_1_is_a_preset_and_no_other_is():
    published = {"N998": ("vertical", 100, 2.8, 2, 3, 2, 3.5), "N999": ("vertical", 100, 2.8, 3, 4, 2, 3.5)}
    words = HORIZONTAL_BEAMS.split()
    for name, *numbers in (words[at : at + 5] for at in range(0, len(words), 5)):
        for turn in range(12):
            published[f"{name[:2]}{int(name[2:]) + turn:02}"] = KINDS[name[1]], 30 * turn, 4, *map(float, numbers)
    fields = "kind", "backazimuth_deg", "velocity_km_s", "low_hz", "high_hz", "order", "threshold"
    beams = [beam for own in PRESETS.values() for beam in own]
    assert {beam.name: tuple(getattr(beam, field) for field in fields) for beam in beams} == published
    assert [beam.name for beam in beams if beam.noise] == ["N998", "N999"]


@pytest.mark.parametrize(("low_hz", "high_hz", "longest_s", "shortest_s", "velocity_km_s"), LONG_PERIOD_BANDS)
def test_each_band_of_table_6_2_1_has_its_beams_and_averages(low_hz, high_hz, longest_s, shortest_s, velocity_km_s):
    beams = [beam for beam in BEAMS if (beam.low_hz, beam.high_hz) == (low_hz, high_hz)]
    assert [beam.backazimuth_deg for beam in beams] == list(range(0, 360, 10))
    assert {(beam.velocity_km_s, beam.order, beam.threshold) for beam in beams} == {(velocity_km_s, 3, 4.5)}
    # The table's periods are rounded: 0.028 Hz is 35.7 s.
    averages = LongPeriodRules().sta_lta(beams[0])
    assert (averages.sta_s, averages.delay_s) == pytest.approx((2 * longest_s, 4 * longest_s), rel=0.025)
    assert middle_period_s(beams[0]) == pytest.approx((longest_s + shortest_s) / 2, rel=0.025)
    assert STEP_S == 2


@pytest.mark.parametrize(
    ("defaults", "published"),
    [
        (FkRules(), {"slowest_km_s": 2, "prefilter_share": 0.2, "weak_power": 0.2}),
        (PhaseLimits(), {"teleseismic_km_s": 12}),
        (TeleseismParameters(), {"mask_margin_s": 20}),
        (PathLimits(), {"cluster_radius_km": 100, "least_events": 5, "widest_spread_s": 1.4}),
        (DiscriminantParameters(), {"cepstrum_s": 40, "transform_s": 4, "segment_s": 3, "overlap_share": 0.25}),
        (DiscriminantParameters(), {"band_snr_db": 3, "energy_s": 2.5, "p_band_hz": (2, 12), "s_band_hz": (2, 8)}),
        (DiscriminantParameters(), {"complexity_s": (2, 5, 7), "moment_band_hz": (0, 5)}),
        (RULES, {"most_angle_deg": 7}),
        (SpectrogramRules(), {"window_s": 3, "low_hz": 2, "high_hz": 16}),
        (LongPeriodRules(), {"sigma": 5, "group_periods": 3, "new_signal_periods": 4, "fk_periods": 6}),
        (LongPeriodRules(), {"backtrack_periods": 4, "onset_noise_ratio": 2, "onset_peak_share": 0.6}),
        (LongPeriodRules(), {"slowest_km_s": 3.1, "fastest_km_s": 4.5, "lr_period_s": 35}),
        (BoxParameters(), {"slowest_km_s": 2.8, "fastest_km_s": 4.1, "half_width_deg": 25}),
    ],
)
def test_the_defaults_are_the_published_values(defaults, published):
    assert {name: asdict(defaults)[name] for name in published} == published


def test_spectrograms_are_high_passed_at_1_8_hz():
    assert SpectrogramRules().high_pass_hz == pytest.approx(1.8)


def test_dispersion_runs_from_5_to_100_millihertz_and_has_the_80_of_the_published_map():
    millihertz = (1000 / PERIODS_S).tolist()
    assert (min(millihertz), max(millihertz), 80 in millihertz) == (5, 100, True)
