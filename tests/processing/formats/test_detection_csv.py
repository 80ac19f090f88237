import pytest

from processing.errors import FormatError
from processing.formats.detection_csv import read_detections

NOON_S = 1_577_880_000.0


@pytest.fixture
def read(tmp_path):
    def run(columns, cells):
        path = tmp_path / "list.csv"
        path.write_text(f"station,time,{columns}\nHFS,2020-01-01T12:00:00.25Z,{cells}\n")
        return read_detections(path)[0][0].detection

    return run


@pytest.mark.parametrize(
    ("column", "value"),
    [("velocity_km_s", 8), ("vapp", 8), ("slowness_s_per_km", 0.125), ("Slowness (s/deg)", 13.899)],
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
    with pytest.raises(FormatError, match=f"line 2: {column}"):
        read(column, value)


def test_a_velocity_and_a_slowness_must_agree(read):
    assert read("velocity_km_s,slowness_s_per_deg", "8.0,13.9").velocity_km_s == 8
    with pytest.raises(FormatError, match="its velocity and its slowness disagree"):
        read("velocity_km_s,slowness_s_per_km", "8.0,0.25")


def test_the_day_may_stand_in_a_column_of_its_own(tmp_path):
    (path := tmp_path / "list").write_text(
        "Sta  Date        Time         Back azimuth\nHFS  2020-01-01  12:00:00.25  30\n"
    )
    ((one,), warnings) = read_detections(path)
    assert (one.detection.time_s, one.detection.backazimuth_deg, warnings) == (NOON_S + 0.25, 30, [])


def test_what_a_spreadsheet_may_have_lost_is_pointed_out(tmp_path):
    (path := tmp_path / "list").write_text(
        "sta,time,baz (rad)\n" + "".join(f"A,1/13/2020 9:0{n},1\n" for n in range(3))
    )
    unread, rounded = read_detections(path)[1]
    assert "'baz (rad)' was not read" in unread
    assert "no time has seconds" in rounded
