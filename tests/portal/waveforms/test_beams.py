import numpy as np
import pytest
from numpy.testing import assert_allclose
from obspy.signal.filter import bandpass

from portal.waveforms import pieces
from portal.waveforms.beams import form_beam
from processing.errors import ParameterError
from processing.waveforms.recipes import Recipe
from tests.planted import T0, Scene, tone, with_gap
from tests.portal.waveforms.scenes import archive

pytestmark = pytest.mark.django_db

STEERED = {"backazimuth_deg": 230.0, "slowness_s_per_km": 0.25}


def test_a_steered_beam_is_the_wave_at_the_reference_as_obspy_filters_it_however_it_is_cut(monkeypatch):
    scene = Scene(length_s=240, noise=1e-3).plant(98, 230, 4.0, 100, decay_s=3)
    station = archive(scene)
    expected = bandpass(scene.up[0], 2, 8, 40, corners=3)[scene.at(40.025, 200.025)]
    (whole,) = form_beam(station, Recipe(**STEERED), T0 + 40.01, T0 + 200.01, [])
    monkeypatch.setattr(pieces, "_SAMPLES_AT_ONCE", 1)
    (joined,) = form_beam(station, Recipe(**STEERED), T0 + 40.01, T0 + 200.01, [])
    for beam in whole, joined:
        assert (beam.start_s - T0, beam.unit) == (pytest.approx(40.025, abs=1e-5), "counts")
        assert beam.valid.all()
        assert_allclose(beam.samples, expected, atol=0.005 * np.abs(expected).max())
    (backwards,) = form_beam(station, Recipe(backazimuth_deg=50, slowness_s_per_km=0.25), T0 + 40, T0 + 200, [])
    assert backwards.samples.std() < 0.5 * expected.std()


def test_horizontals_are_rotated_and_a_gap_in_all_of_them_is_masked():
    scene = Scene(noise=0.01, horizontals=(0, 4, 6)).plant(40, 230, 4.0, transverse=100, wave=tone(40, 4))
    station = archive(scene, [part for trace in scene.traces() for part in with_gap(trace, 70, 80)])
    beams = {
        name: form_beam(station, Recipe(component=name, **STEERED), T0 + 20, T0 + 100, [])[0]
        for name in ("radial", "transverse", "north", "east")
    }
    peaks = [np.abs(beam.samples).max() for beam in beams.values()]
    assert peaks == pytest.approx([0, 100, 100 * np.sin(np.radians(50)), 100 * np.cos(np.radians(50))], abs=2)
    (_, before), (resumed_s, _) = beams["transverse"].runs()
    assert len(before) / 40 == pytest.approx(50, abs=0.3)
    assert 80 < resumed_s - T0 < 82  # The filter has to settle.


def test_what_cannot_be_formed_is_explained():
    station, notes = archive(Scene(rate_hz=10)), []
    (beam,) = form_beam(station, Recipe(), T0, T0 + 60, notes)
    assert (beam.band_hz, notes) == ((2, 4.5), ["The band ends at 4.5 Hz, as these data are sampled at 10 Hz."])
    assert form_beam(station, Recipe(), T0 - 9000, T0 - 8000, []) == []
    assert form_beam(station, Recipe(component="radial", **STEERED), T0, T0 + 60, []) == []
    for recipe, length_s, message in [
        ({"low_hz": 6}, 60, "Give one below 4.5 Hz"),
        ({"low_hz": 9}, 60, "is no band"),
        ({"low_hz": float("nan")}, 60, "is no band"),
        ({"low_hz": 0.01, "high_hz": 0.011}, 60, "would ring"),
        ({"elements": ("S01", "Q")}, 60, "TEST has no element Q"),
        ({}, 86401, "longer than 24 hours"),
        ({}, 0, "after the start"),
    ]:
        with pytest.raises(ParameterError, match=message):
            form_beam(station, Recipe(**recipe), T0, T0 + length_s, [])
