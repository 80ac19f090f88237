import pytest

from processing.errors import FormatError
from processing.formats.detection_csv import read_detections

NOON_S = 1_577_880_000.0


@pytest.fixture
def read(tmp_path):
    def run(columns, cells):
        path = tmp_path / "list.csv"
        path.write_text(f"station,time,{columns}\nHFS,2020-01-01T12:00:00.25Z,{cells}\n")
        listed, faults = read_detections(path)
        return listed[0].detection if listed else str(faults[0])

    return run


@pytest.mark.parametrize(
    ("column", "value"),
    [("velocity_km_s", 8), ("vapp", 8), ("slowness_s_per_km", 0.125), ("slowness_s_per_deg", 13.899)],
)
def test_the_speed_may_be_given_in_any_unit_that_is_named(read, column, value):
    found = read(f"backazimuth_deg,{column}", f"-90,{value}")
    assert (found.time_s, found.backazimuth_deg, found.phase_class) == (NOON_S + 0.25, 270, "regional_p")
    assert found.velocity_km_s == pytest.approx(8, abs=0.001)


def test_a_slowness_without_a_unit_is_refused(read):
    with pytest.raises(FormatError, match="unit of the column 'slowness' is not known"):
        read("slowness", 13.9)


def test_what_is_empty_is_unknown(read):
    found = read("backazimuth_deg,velocity_km_s,snr", ",NA,")
    assert (found.backazimuth_deg, found.slowness_s_per_km, found.snr, found.phase_class) == (None,) * 4


@pytest.mark.parametrize(("phase", "kind"), [("Pn", "regional_p"), ("lg", "regional_s"), ("?", None)])
def test_a_phase_name_tells_p_from_s(read, phase, kind):
    assert read("phase", phase).phase_class == kind


@pytest.mark.parametrize(("column", "value"), [("backazimuth_deg", 400), ("velocity_km_s", 0), ("snr", "loud")])
def test_a_senseless_value_is_named_with_its_line(read, column, value):
    fault = read(column, value)
    assert "line 2" in fault
    assert column in fault
