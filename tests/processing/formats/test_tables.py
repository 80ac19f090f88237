import csv
import gzip
import io
from datetime import UTC, datetime, timedelta, timezone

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
        "Sta  Lat (deg)  Lon (deg)  Elev (m)\n---  ---  ---\nARA0 69.5349 N 25.5058 403.5\nB1 -21.5 -119.25 -\n",
        "station\t\tlat\tlon\t\telev\nARA0\t69.5349\t25.5058\t403.5\nB1\t\t\t-21.5\t-119.25\tNA\n",
        "|sta|lat|lon|elev|\n|---|---|---|---|\n| ARA0 | 69.5349 | 25.5058 | 403.5 |\n| B1 | -21.5 | -119.25 | |\n",
        CLEAN.replace("403.5", "403.5 # moved, in 2004").replace("B1", "% a remark\n// another\nB1\0"),
        CLEAN.replace("69.5349", "69.5349°N").replace("-21.5", "\u201321°30\u2019").encode("cp1252"),
        CLEAN.replace("-21.5", "21 30 00 S").replace("-119.25", "-119:15"),
        gzip.compress(CLEAN.encode(), mtime=0),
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
        ("station,lat,lon\nШилд,1,2\n".encode("cp1251"), "Save the file as UTF-8"),
        (b"\xd0\xcf\x11\xe0", "old or a locked workbook"),
        ('station,lat,lon\n"A\tB",1,2\n', "line 2: station .* has a tab"),
        ('station,lat,lon\nA,1,2\n"B\nC",1,2\n', "line 3: station .* a line break"),
        ("station,lat,lon\n#REF!,1,2\n", "the spreadsheet's error '#REF!'"),
        ("station,lat,lon\nA,1,2\nTotal,1,2\n", "line 3: a last row called Total"),
        ("station,lat,lon\r\r\rA,1,x\r", "line 4: longitude"),
        ("station\t\tlat\tlon\telev\nA\t1\t2\n", "line 2: the row has 3 cells"),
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


def test_thousands_of_bad_rows_are_all_named_in_a_short_message():
    with pytest.raises(FormatError, match=r"4,901 more rows have faults, on lines 102-5001, 5003\.$"):
        stations("station,lat,lon\n" + "A,91,0\n" * 5000 + "A,1,2\nA,91,0\n")


def test_a_unit_in_an_aligned_header_stays_with_its_title():
    table = parse_table(
        b"sta elevation (km) lat\nA 0.4 60\n", "", ["station"], ["elevation_m", "elevation_km", "latitude"]
    )
    assert table.rows[0].cells == {"station": "A", "elevation_km": "0.4", "latitude": "60"}


def test_a_time_with_spaces_is_one_value_among_aligned_words():
    (row,) = parse_table(b"sta time snr\nHFS 2004-01-13 18:01:37 UTC 5\n", "", ["station", "time", "snr"]).rows
    assert (row.time("time"), row.number("snr")) == (datetime(2004, 1, 13, 18, 1, 37, tzinfo=UTC), 5)


@pytest.mark.parametrize(
    ("content", "cells", "warning"),
    [
        ("station,array\nBJØ,Kärnten\n".encode("cp1252"), ("BJØ", "Kärnten"), "read in Windows-1252, as 'BJØ'"),
        (b"station,array\nA\n", ("A", ""), "line 2: the row has 1 cells"),
    ],
)
def test_a_guess_is_never_silent(content, cells, warning):
    table = parse_table(content, "list.csv", ["station"], ["array"])
    assert table.convert(lambda row: (row.text("station"), row.text("array", ""))) == [cells]
    assert [warning in one for one in table.warnings] == [True]


@pytest.mark.parametrize(("other", "month"), [("13/02/2004", 2), ("02/13/2004", 1)])
def test_another_row_may_show_whether_the_day_comes_first(other, month):
    table = parse_table(f"time\n01/02/2004\n{other}\n".encode(), "", ["time"])
    assert table.rows[0].time("time").month == month


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FormatError, match=r"none\.csv does not exist"):
        read_table(tmp_path / "none.csv", ["station"])


@pytest.mark.parametrize(
    "text",
    [
        "2004-01-13T18:01:37.5Z", "2004-01-13 18:01:37.500", "2004/1/13 18:01:37,5 UTC", "2004-01-13T19:01:37.5+01:00",
        "2004-013:18.01.37.5", "1074016897.5", "20040113T180137.5", "20040113180137.5", "2004013T180137.5",
        "13.01.2004 18:01:37,5", "1/13/2004 6:01:37.5 PM", "13-Jan-2004 18:01:37.5", "January 13, 2004 18:01:37.5",
        "2004-01-13 13:01:37.5 UTC-5", "2004-01-13T23:31:37.500000000+0530",
    ],
)  # fmt: skip
def test_times_are_read_in_their_usual_spellings(text):
    assert parse_typed_time(text) == datetime(2004, 1, 13, 18, 1, 37, 500000, tzinfo=UTC)


def test_a_leap_second_is_the_start_of_the_next_day():
    assert parse_typed_time("2016-12-31T23:59:60.25") == datetime(2017, 1, 1, 0, 0, 0, 250000, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "01/02/2024",
        "2003-366",
        "2004-13-01",
        "45321.5",
        "noon",
        "1201011200000",
        "2004-01-13 01:37.5",
        "04-01-13",
        "2004-01-13-10:30",
        "2004-01-13 18:01:37 CET",
        "1.07402E+09",
    ],
)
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


@given(
    st.lists(
        st.tuples(st.sampled_from(["A", "Big Hill"]), st.none() | st.integers(-99, 9999), st.integers(1, 89)),
        min_size=1,
    ),
    st.sampled_from([str.ljust, str.rjust]),
)
def test_aligned_columns_come_back_with_their_empty_cells(sites, align):
    rows = [("station", "elevation", "lat", "lon"), *((*site, 5) for site in sites)]
    text = "\n".join("  ".join(align("" if cell is None else str(cell), 9) for cell in row) for row in rows)
    assert stations(text) == [(code, latitude, 5, elevation_m) for code, elevation_m, latitude in sites]


@given(
    st.datetimes(datetime(1974, 1, 1), datetime(2100, 1, 1), timezones=st.just(UTC)),  # noqa: DTZ001
    st.integers(-48, 56),
    st.sampled_from(
        ["%Y-%m-%d %H:%M:%S.%f%z", "%Y-%j:%H.%M.%S.%f %z", "%d.%m.%Y %I:%M:%S,%f %p %z", "%Y%m%dT%H%M%S.%f%z"]
    ),
)
def test_what_strftime_writes_in_any_zone_comes_back(time, quarters, pattern):
    assert parse_typed_time(time.astimezone(timezone(timedelta(minutes=15 * quarters))).strftime(pattern)) == time
