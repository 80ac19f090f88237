import pytest

from processing.earth.geodesy import KM_PER_DEG
from processing.errors import FormatError
from processing.formats.correction_files import (
    is_slowness_table,
    read_correction_grids,
    read_slowness_table,
    slowness_table_station,
)

TABLE = "# NORTH, 20200101 00:00:00\n 0.5 -0.25 2.0\n# bins\n1\n 10 12 180 186 1.5 -4 0.3 2.5\n"
GRID = "latitude,longitude,phase,correction_s\n60,10,Pn,1.5\n61,10,PN,-0.5\n60,350,Sn,2\n61,11,Sn,\n"


def written(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "file").write_bytes(text.encode(encoding))
    return path


@pytest.mark.shared
@pytest.mark.parametrize(("array", "bins"), [("ARCES", 61), ("FINES", 42), ("NOA", 39)])
def test_the_published_tables_are_read_whole(shared_data, array, bins):
    path = shared_data / "corrections" / f"sasc.{array}"
    assert (is_slowness_table(path), slowness_table_station(path)) == (True, array)
    assert len(read_slowness_table(path).bins) == bins


@pytest.mark.shared
def test_a_published_bin_is_subtracted(shared_data):
    table = read_slowness_table(shared_data / "corrections" / "sasc.ARCES")
    assert table.corrected(187, 13 / KM_PER_DEG) == pytest.approx((187 + 9.3, (13 - 1.159) / KM_PER_DEG))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_table_is_read_in_any_encoding(tmp_path, encoding):
    table = read_slowness_table(written(tmp_path, TABLE.replace("\n", "\r\n"), encoding))
    assert (table.east_s_per_deg, table.north_s_per_deg, table.bins[0].backazimuth_deg) == (0.5, -0.25, -4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n1\n", "\n2\n", "2 as its number of bins, but lists 1"),
        (" 2.5\n", "\n", "line 5 has 7 values, not 8"),
        ("10 12", "12 10", "line 5: the bin is empty"),
        ("1.5", "x", "line 5: a value is not a number"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line(tmp_path, old, new, message):
    with pytest.raises(FormatError, match=message):
        read_slowness_table(written(tmp_path, TABLE.replace(old, new)))


def test_grids_are_read_by_phase_without_their_empty_nodes(tmp_path):
    path = written(tmp_path, GRID)
    assert not is_slowness_table(path)
    assert read_correction_grids(path, "A", []) == {"Pn": [(60, 10, 1.5), (61, 10, -0.5)], "Sn": [(60, -10, 2)]}


def test_a_grid_of_several_stations_gives_the_named_one(tmp_path):
    path = written(tmp_path, "station,lat,lon,phase,correction_s\nA,60,10,Pn,1\nB,60,10,Pn,2\n")
    assert read_correction_grids(path, "b", []) == {"Pn": [(60, 10, 2)]}
    with pytest.raises(FormatError, match="no corrections for C"):
        read_correction_grids(path, "C", [])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("#DIV/0!,10,Pn,3", "line 6: latitude is the spreadsheet's error '#DIV/0!'"),
        ("60,10,Pn,3", "line 6: line 2 gives Pn another"),
        ("62,10,PKP,1", "'PKP' is not known"),
        ("62,10,Pn,131", "-60 to 60"),
    ],
)
def test_a_faulty_grid_is_refused_with_its_line(tmp_path, row, message):
    with pytest.raises(FormatError, match=message):
        read_correction_grids(written(tmp_path, GRID + row), "A", [])
