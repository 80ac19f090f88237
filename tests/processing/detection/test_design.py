from collections import defaultdict

import numpy as np
import pytest
from scipy.spatial import KDTree

from processing.detection.coverage import hexagonal_lattice, nearest_in_lattice
from processing.detection.design import design_beams
from processing.detection.layout import Element, Layout
from processing.detection.presets import PRESETS
from tests.planted import ARCES_LIKE, rings

RINGS_S_PER_KM = {"T": (0, 0.09), "P": (0, 0.17), "S": (0.17, 0.34)}
ARCES_CODES = [
    f"AR{ring}{n}" for ring, ns in zip("ABCD", ["0123", "12345", "1234567", "123456789"], strict=True) for n in ns
]
SHAPES = {
    "rings": rings((3, 0.1), (5, 0.25), (7, 0.5)),
    "cross": np.array(
        [(0, 0), *((x, 0) for x in (-0.6, -0.4, -0.2, 0.2, 0.4)), *((0, y) for y in (-0.2, 0.2, 0.4, 0.6))]
    ),
    "long": np.random.default_rng(1).uniform(-0.5, 0.5, (13, 2)) * [0.25, 1],
}


def layout(offsets_km, rate_hz=40.0, horizontals=(), codes=None):
    codes = codes or [f"S{number}" for number in range(len(offsets_km))]
    elements = [
        Element(code=code, offset_km=tuple(offset), horizontal=code in horizontals, oriented=code in horizontals)
        for code, offset in zip(codes, offsets_km, strict=True)
    ]
    return Layout(elements=tuple(elements), sampling_rate_hz=rate_hz)


def worst_loss_db(beams, offsets_km, ring_s_per_km):
    """Of random waves in the ring, each on its best beam, by summing the array's response over the band."""
    rng = np.random.default_rng(0)
    sizes = np.concatenate([rng.uniform(*ring_s_per_km, 60), np.repeat(ring_s_per_km, 20)])
    waves = sizes * np.exp(2j * np.pi * rng.random(100))
    steerings = np.array(
        [np.exp(1j * np.radians(one.backazimuth_deg)) / (one.velocity_km_s or np.inf) for one in beams]
    )
    turns = 2j * np.pi * np.linspace(beams[0].low_hz, beams[0].high_hz, 41)[1::2, None, None]
    arriving, steered = (np.exp(turns * (np.column_stack([v.imag, v.real]) @ offsets_km.T)) for v in (waves, steerings))
    power = np.mean(np.abs(arriving @ steered.conj().transpose(0, 2, 1) / len(offsets_km)) ** 2, axis=0)
    return -10 * np.log10(power.max(axis=1).min())


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("aperture_km", "rate_hz"), [(0.3, 200), (3, 40), (3, 5), (20, 20), (100, 5), (100, 200)])
def test_no_wave_loses_more_than_2_db_and_the_table_stays_affordable(shape, aperture_km, rate_hz):
    array = layout(aperture_km * SHAPES[shape], rate_hz)
    places, families = {one.code: one.offset_km for one in array.elements}, defaultdict(list)
    beams = design_beams(array)
    for beam in beams:
        if beam.kind == "vertical":
            families[beam.name.partition("_")[0]].append(beam)
    for name, family in families.items():
        offsets_km = np.array([places[code] for code in family[0].elements])
        ring = (0, 0.1) if aperture_km > 30 else RINGS_S_PER_KM[name[0]]
        assert worst_loss_db(family, offsets_km, ring) <= 2.0, name
    assert families
    assert len({beam.name for beam in beams}) == len(beams) < 4500
    assert max(beam.high_hz for beam in beams) <= 0.45 * rate_hz


def test_the_bands_reach_close_to_the_nyquist_frequency():
    assert max(beam.high_hz for beam in design_beams(layout(ARCES_LIKE, 10.0))) == 4.5


def test_low_bands_use_the_outer_elements_and_high_bands_the_inner():
    radii_km = dict(zip((f"S{n}" for n in range(25)), np.linalg.norm(ARCES_LIKE, axis=1), strict=True))
    used = {beam.name: [radii_km[code] for code in beam.elements] for beam in design_beams(layout(ARCES_LIKE))}
    low, high = used["S1-2_001"], used["S8-16_001"]
    assert (max(low), max(high)) == pytest.approx((1.51, 0.70))
    assert sum(0 < radius_km < 0.2 for radius_km in low) == 0


def test_horizontal_beams_come_with_three_component_sites():
    plain, full = (design_beams(layout(ARCES_LIKE, horizontals=sites)) for sites in ((), ("S0", "S10", "S12", "S15")))
    assert {beam.kind for beam in plain} == {"vertical", "incoherent_vertical"}
    assert {beam.kind for beam in set(full) - set(plain)} == {"radial", "transverse", "incoherent_horizontal"}


def test_a_wide_array_has_no_regional_beams():
    assert min(beam.velocity_km_s or np.inf for beam in design_beams(layout(70 * SHAPES["rings"]))) > 9


@pytest.mark.parametrize(
    ("array", "name", "expected"),
    [
        ("ARCES", "FR01", ("radial", 0, 4.0, 0.7, 2.0, 4, 3.8)),
        ("ARCES", "FS36", ("incoherent_horizontal", 330, 4.0, 5.0, 10.0, 3, 3.0)),
        ("ARCES", "FT13", ("transverse", 0, 4.0, 3.5, 5.0, 3, 3.5)),
        ("NORES", "NR17", ("radial", 120, 4.0, 3.5, 5.5, 3, 3.5)),
        ("NORES", "N999", ("vertical", 100, 2.8, 3.0, 4.0, 2, 3.5)),
        ("GERES", "GS02", ("incoherent_horizontal", 30, 4.0, 0.7, 2.0, 4, 3.0)),
        ("GERES", "GT24", ("transverse", 330, 4.0, 1.0, 3.0, 4, 3.5)),
    ],
)
def test_the_presets_are_those_of_schweitzer_1994(array, name, expected):
    (one,) = (beam for beam in PRESETS[array] if beam.name == name)
    assert (
        one.kind,
        one.backazimuth_deg,
        one.velocity_km_s,
        one.low_hz,
        one.high_hz,
        one.order,
        one.threshold,
    ) == expected
    assert one.noise == (name == "N999")
    assert sum(not beam.noise for beam in PRESETS[array]) == 108


def test_the_preset_adds_to_the_designed_vertical_beams():
    plain = design_beams(layout(ARCES_LIKE, codes=ARCES_CODES))
    full = design_beams(layout(ARCES_LIKE, horizontals=("ARA0", "ARC2", "ARC4", "ARC7"), codes=ARCES_CODES))
    assert full == plain + list(PRESETS["ARCES"])


def test_the_nearest_lattice_point_is_the_one_that_a_tree_finds():
    points = np.random.default_rng(1).uniform(-6, 6, (2000, 2))
    assert nearest_in_lattice(points, 6).tolist() == KDTree(hexagonal_lattice(6)).query(points)[1].tolist()
