import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.detection.beams import Beam, BeamKind
from processing.detection.checking import Equipment, Harm, check_beam, explain, fit_to_station
from processing.detection.fans import fan
from processing.detection.sta_lta import StaLta
from processing.detection.triggers import beam_ratios, fit_beams
from processing.errors import BeamTableError
from tests.planted import Scene, turn_deg

CODES = frozenset(f"S{number:02}" for number in range(9))
THREE_COMPONENT = frozenset({"S00", "S04"})
STATION = Equipment(
    station="TEST",
    elements=CODES,
    vertical=CODES,
    horizontal=THREE_COMPONENT,
    oriented=THREE_COMPONENT,
    sampling_rate_hz=20,
)
BEAM = Beam(name="A", low_hz=2, high_hz=4, velocity_km_s=4)
BLOCK = Scene(rate_hz=20, length_s=20, horizontals=[0, 4]).block()

beams = st.builds(
    lambda low_hz, ratio, **rest: replace(BEAM, low_hz=low_hz, high_hz=low_hz * ratio, **rest),
    low_hz=st.floats(1, 12),
    ratio=st.floats(1.5, 3),
    kind=st.sampled_from(BeamKind),
    elements=st.lists(st.sampled_from(["S00", "S01", "S02", "S04", "X1"]), max_size=2, unique=True),
)


@given(beams)
def test_a_beam_is_called_useless_exactly_if_the_detector_does_not_form_it(beam):
    formed = list(beam_ratios(BLOCK, fit_beams([beam], 20, []), StaLta()))
    assert bool(formed) == all(finding.harm < Harm.TOTAL for finding in check_beam(beam, STATION))


@given(beams)
def test_what_has_been_fitted_to_a_station_passes_its_checks_and_no_change_is_silent(beam):
    fitted, notes = fit_to_station([beam], STATION)
    assert all(finding.harm == Harm.SLIGHT for one in fitted for finding in check_beam(one, STATION))
    assert bool(notes) == (fitted != [beam])


@pytest.mark.parametrize(
    ("changes", "station", "message"),
    [
        ({"kind": "radial", "elements": ["S01"]}, STATION, "none of its elements has any. Use S00 and S04."),
        ({"kind": "radial"}, replace(STATION, oriented=frozenset()), "known azimuth.*Make it incoherent horizontal"),
        ({"high_hz": 9.5}, STATION, "too near the Nyquist frequency of 10 Hz"),
        ({"low_hz": 1e-6}, STATION, "rings for minutes"),
        ({"high_hz": 2.0001}, STATION, "rings for minutes"),
    ],
)
def test_a_finding_gives_cause_and_remedy(changes, station, message):
    (sentence,) = explain(check_beam(replace(BEAM, **changes), station))
    assert re.search(message, sentence)


@pytest.mark.parametrize(
    ("sector", "names"),
    [
        ((90,), "A_000 A_090 A_180 A_270"),
        ((120, 0, 360), "A_000 A_120 A_240"),
        ((10, 350, 10), "A_350 A_000 A_010"),
        ((22.5, 0, 50), "A_000.0 A_022.5 A_045.0"),
    ],
)
def test_a_fan_runs_clockwise_and_names_its_back_azimuths(sector, names):
    assert [beam.name for beam in fan(BEAM, *sector)] == names.split()


@given(st.floats(1, 360), st.floats(0, 360))
def test_a_full_fan_leaves_no_direction_further_than_half_a_step_from_a_beam(step_deg, first_deg):
    angles_deg = [beam.backazimuth_deg for beam in fan(BEAM, step_deg, first_deg)]
    for direction_deg in range(0, 360, 31):
        assert min(turn_deg(direction_deg, angle) for angle in angles_deg) <= step_deg / 2 + 1e-5


def test_a_fan_of_unsteered_beams_is_refused():
    with pytest.raises(BeamTableError, match="Without a velocity"):
        fan(replace(BEAM, velocity_km_s=None), 30)
