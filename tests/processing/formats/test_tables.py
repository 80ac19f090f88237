import csv
import io
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import FormatError
from processing.formats.cells import parse_coordinate, parse_number, parse_typed_time
from processing.formats.tables import parse_table, read_table

CLEAN = "station,latitude,longitude,elevation_m\nARA0,69.5349,25.5058,403.5\nB1,-21.5,-119.25,\n"
EXPECTED = [("ARA0", 69.5349, 25.5058, 403.5), ("B1", -21.5, -119.25, None)]


def stations(content):
    content = content.encode() if isinstance(content, str) else content
    table = parse_table(content, "list.csv", ["station", "latitude", "longitude"], ["elevation_m"])
    return table.convert(
        lambda row: (row.text("station"), row.latitude(), row.longitude(), row.optional_number("elevation_m"))
    )


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("Målestasjoner på Finnmarksvidda\n" + CLEAN).encode("cp1252"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,,\n", ",,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "|", ", ", " ; ")),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# station, latitude, longitude: see below\nOur stations, 2019\n\n" + CLEAN + "# the end\n",
        "# " + CLEAN,
        f"```\n{CLEAN}```\n",
        CLEAN.replace("69", "\uff16\uff19").replace("ARA0", "ARA0\xa0"),
        CLEAN + CLEAN.partition("\n")[0],
        'Note,LON,Lat (deg),Elev. (m),STA\n"a, ""b""\nc",25.5058E,69.5349 N,403.5,ARA0\n,240.75,21°30\'S,NA,B1\n',
        "station  latitude  longitude  elevation\nARA0     69.5349   25.5058    403.5\nB1       -21.5     -119.25\n",
    ],
)
def test_every_way_of_saving_a_table_reads_the_same(content):
    assert stations(content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "list.csv is empty"),
        ("A,1,2\n", "has no header"),
        ("title\nstation,latitude\nA,1\n", "line 2: the header has no column longitude"),
        ("station,lat,lon\nA,69,5,25,5\n", "line 2: the row has 5 cells, but the header has 3"),
        ('station,lat,lon\n"A,1,2\nB,3,4\n', "line 2: a quotation mark"),
        ("station,lat,LAT,lon\nA,1,2,3\n", "columns 2 and 3 both give latitude"),
        ('station,lat,lon,elev\nA,1.5,2.5,"1,234"\n', "'1,234' is ambiguous. Write 1234 or 1.234"),
        ("station;lat;lon;elev\nA;1,5;2,5;1.234\n", "'1.234' is ambiguous"),
        ("station,lat,lon\nA,25.5E,69.5N\n", "wrong letter"),
        ("station,lat,lon\nBJØ,1,2\n".encode("cp1252"), "Save the file as UTF-8"),
        (b"PK\x03\x04", "Save the table as CSV"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_with_its_place(content, message):
    with pytest.raises(FormatError, match=message):
        stations(content)


def test_every_bad_row_is_listed_with_its_line():
    with pytest.raises(FormatError) as caught:
        stations("title\nstation,lat,lon\nA,91,0\n\nB,1,2\nC,1,east\n")
    assert [line.partition(":")[0] for line in str(caught.value).splitlines()] == [
        f"list.csv, line {n}" for n in (3, 6)
    ]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FormatError, match=r"none\.csv does not exist"):
        read_table(tmp_path / "none.csv", ["station"])


@pytest.mark.parametrize(
    "text",
    [
        "2004-01-13T18:01:37.5Z", "2004-01-13 18:01:37.500", "2004/1/13 18:01:37,5 UTC", "2004-01-13T19:01:37.5+01:00",
        "2004-013:18.01.37.5", "1074016897.5", "20040113T180137.5",
    ],
)  # fmt: skip
def test_times_are_read_in_their_usual_spellings(text):
    assert parse_typed_time(text) == datetime(2004, 1, 13, 18, 1, 37, 500000, tzinfo=UTC)


def test_a_leap_second_is_the_start_of_the_next_day():
    assert parse_typed_time("2016-12-31T23:59:60.25") == datetime(2017, 1, 1, 0, 0, 0, 250000, tzinfo=UTC)


@pytest.mark.parametrize("text", ["01/02/2024", "2003-366", "2004-13-01", "45321.5", "noon"])
def test_an_ambiguous_or_impossible_time_is_refused(text):
    with pytest.raises(ValueError, match="year first"):
        parse_typed_time(text)


@pytest.mark.parametrize("text", ["1,234,567.5", "1.234.567,5", "1 234 567,5", "1'234'567.5", "1,2345675E+06"])
def test_grouped_digits_are_read_where_they_are_unambiguous(text):
    assert parse_number(text) == 1234567.5


def test_minutes_and_seconds_keep_the_sign_of_zero_degrees():
    assert parse_coordinate("-0°30'36\"", "EW") == pytest.approx(-0.51)


@given(
    st.lists(st.tuples(st.floats(-90, 90), st.floats(-180, 180)), min_size=1, max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
)
def test_what_the_csv_module_writes_comes_back(positions, delimiter, mark):
    text = io.StringIO()
    rows = [["A", *(repr(value).replace(".", mark) for value in position)] for position in positions]
    csv.writer(text, delimiter=delimiter).writerows([["station", "latitude", "longitude"], *rows])
    assert [row[1:3] for row in stations(text.getvalue())] == positions
