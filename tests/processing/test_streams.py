import inspect
import re
import subprocess
import sys
from pathlib import Path
from types import FunctionType

import numpy as np
import obspy
import pytest
from obspy import UTCDateTime

from processing import errors, streams
from processing.errors import ArraywatchWarning, ParameterError
from tests import long_waves
from tests.planted import T0, Scene, turn_deg

WINDOW = {"start": UTCDateTime(T0 + 59.5), "length_s": 2.5, "low_hz": 2, "high_hz": 8}


@pytest.fixture
def scene():
    return Scene().plant(60, 300, 8.0, 10, decay_s=0.5)


def test_detect_finds_the_wave_and_leaves_the_stream_alone(scene):
    stream = scene.stream()
    (found,) = streams.detect(stream, scene.inventory())
    assert (found.time_s, found.phase_class) == (pytest.approx(T0 + 60, abs=0.15), streams.PhaseClass.REGIONAL_P)
    assert turn_deg(found.backazimuth_deg, 300) < 2
    assert stream == scene.stream()


def test_detect_takes_beams_parameters_and_a_reference(scene):
    beams = [one for one in streams.design_beams(scene.stream(), scene.inventory()) if one.low_hz == 4]
    (found,) = streams.detect(
        scene.stream(), scene.inventory(), beams=beams, parameters={"phases": {"p_km_s": 9}}, reference="S05"
    )
    towards = np.array([np.sin(np.radians(300)), np.cos(np.radians(300))])
    assert found.time_s == pytest.approx(T0 + 60 - scene.offsets_km[5] @ towards / 8, abs=0.1)
    assert (found.low_hz, found.phase_class) == (4, "regional_s")


def test_a_merged_stream_with_a_masked_gap_is_safe(scene):
    stream = scene.stream()
    for trace in stream:
        trace.data = (100 * trace.data).astype(np.int32)
    stream = stream[1:] + stream[:1].cutout(UTCDateTime(T0 + 60.3), UTCDateTime(T0 + 61.3)).merge()
    assert turn_deg(streams.fk(stream, scene.inventory(), **WINDOW).backazimuth_deg, 300) < 2
    with pytest.warns(UserWarning, match=r"S00 \(BHZ\) has gaps"):
        assert len(streams.detect(stream, scene.inventory())) == 1


def test_fk_and_its_grid_peak_at_the_wave(scene):
    found = streams.fk(scene.stream(), scene.inventory(), **WINDOW)
    axis, power = streams.fk_grid(scene.stream(), scene.inventory(), **WINDOW)
    vector = np.array([np.sin(np.radians(300)), np.cos(np.radians(300))]) / 8
    assert found.vector_s_per_km == pytest.approx(vector, abs=0.004)
    assert axis[list(np.unravel_index(power.argmax(), (201, 201)))] == pytest.approx(vector, abs=0.005)


def test_a_station_that_the_inventory_lacks_is_named(scene):
    with pytest.warns(ArraywatchWarning, match="XX.S03 is not in the inventory"):
        assert len(streams.detect(scene.stream(), scene.inventory().remove(station="S03"))) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [({"high_hz": 25}, "reach 18 Hz"), ({"low_hz": 9}, "low_hz < high_hz"), ({"start": T0 + 900}, "no usable samples")],
)
def test_a_window_that_cannot_be_analysed_says_why(scene, change, message):
    with pytest.raises(ParameterError, match=message):
        streams.fk(scene.stream(), scene.inventory(), **WINDOW | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": "noon"}, "start is 'noon'"),
        ({"start": None}, "start is None"),
        ({"start": float("nan")}, "start is nan"),
        ({"start": 1000 * T0}, "Give a time"),
        ({"length_s": float("inf")}, "Give a band"),
        ({"length_s": 1e9}, "the stream lasts 120 s"),
        ({"points": 20.5}, "odd number"),
        ({"stream": "waveforms.mseed"}, "stream is of type str"),
        ({"stream": obspy.Trace(np.ones(9))}, "stream is of type Trace"),
        ({"stream": obspy.Stream()}, "no samples"),
        ({"inventory": None}, "inventory is of type NoneType"),
    ],
)
def test_a_wrong_argument_is_named(scene, change, message):
    with pytest.raises(ParameterError, match=message):
        streams.fk_grid(**{"stream": scene.stream(), "inventory": scene.inventory()} | WINDOW | change)


def test_warnings_point_at_the_callers_line(scene):
    stream, inventory = scene.stream(), scene.inventory().remove(station="S03")
    with pytest.warns(ArraywatchWarning) as caught:
        _ = streams.design_beams(stream, inventory), streams.fk(stream, inventory, **WINDOW)
    assert [one.filename for one in caught] == [__file__] * 2


def test_a_beam_on_a_mistyped_element_is_named(scene):
    beam = streams.Beam(name="mine", low_hz=2, high_hz=8, elements=("SO1",))
    with pytest.warns(ArraywatchWarning, match="Beam mine: the stream has no element SO1"):
        assert streams.detect(scene.stream(), scene.inventory(), beams=[beam]) == []


def test_long_period_beams_that_are_given_detect_a_rayleigh_wave():
    scene = Scene(long_waves.OFFSETS_KM, rate_hz=1.0, length_s=3000.0)
    scene.plant(2000, 120, 3.7, 20, wave=np.hanning(150) * np.sin(2 * np.pi * np.arange(150) / 25))
    found = streams.detect(scene.stream(), scene.inventory(), beams=long_waves.BEAMS)[0]
    assert (found.phase_class, found.period_s) == ("lr", pytest.approx(25, rel=0.1))
    assert turn_deg(found.backazimuth_deg, 120) < 3


def test_the_manual_names_all_that_is_public():
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
    names = {*streams.__all__, *errors.__all__}
    for one in (getattr(streams, name) for name in streams.__all__):
        if inspect.isfunction(one):
            names.update(inspect.signature(one).parameters)
        else:
            own = [
                name for name, value in vars(one).items() if isinstance(value, property | FunctionType | classmethod)
            ]
            names.update(name for name in (*own, *getattr(one, "__dataclass_fields__", ())) if name[0] != "_")
    assert names - set(re.findall(r"\w+", " ".join(re.findall("`([^`\n]+)`", manual)))) == set()


def test_it_needs_no_django():
    code = "import sys, processing.streams; sys.exit('django' in sys.modules or 'celery' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=False).returncode == 0
