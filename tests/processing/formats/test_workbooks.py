from datetime import UTC, date, datetime, time

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from processing.errors import FormatError
from processing.formats.beam_csv import parse_beams
from processing.formats.bulletins import read_bulletin
from processing.formats.sniffing import Format, sniff
from processing.formats.station_csv import read_station_csv
from processing.formats.tables import parse_table
from tests.processing.formats.packing import parts_of, workbook, zipped

ONSET = datetime(2004, 1, 13, 18, 1, 37, 250000, tzinfo=UTC)
CELL = ONSET.replace(tzinfo=None)
STATIONS = [["Station", "Lat", "Lon", "Array"], ["A0", 69.535, 25.5, "RING"], ["A1", "69,6N", 25, None]]
SHEET = "xl/worksheets/sheet1.xml"


def onsets(content):
    table = parse_table(content, "book.xlsx", ["station", "time"], ["date", "snr"])
    return table.convert(lambda row: (row.text("station"), row.time("time"), row.optional_number("snr")))


@pytest.mark.parametrize(
    ("rows", "change"),
    [
        ([["station", "time", "snr"], ["HFS", CELL, 1.234]], lambda book: None),
        ([["station", "time", "snr"], ["HFS", CELL, 1.234]], lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)),
        ([["station", "time", "snr"], ["HFS", CELL, 1.234]], lambda book: setattr(book, "iso_dates", True)),
        (
            [
                ["Picks"],
                [],
                [None, "SNR", "Date", "Time", "Sta"],
                [None, 1.234, date(2004, 1, 13), time(18, 1, 37, 250000), "HFS"],
            ],
            lambda book: None,
        ),
        ([["station", "time", "snr"], ["# a remark"], ["HFS", ONSET.timestamp(), "1.234"]], lambda book: None),
        ([["station;time;snr"], ["HFS;2004-013:18.01.37.25;1,234"]], lambda book: None),
    ],
)
def test_dates_and_numbers_are_read_from_their_cells(rows, change):
    assert onsets(workbook({"Sheet": rows}, change)) == [("HFS", ONSET, 1.234)]


def test_each_reader_finds_its_own_sheet(tmp_path):
    events = [["Origin time", "Latitude", "Longitude"], [CELL, 67.2, 20.7]]
    notes = [["Give each station with its latitude and longitude"], ["and time"]]
    (path := tmp_path / "no_suffix").write_bytes(workbook({"Notes": notes, "Events": events, "Sites": STATIONS}))
    assert sniff(path) is Format.STATION_CSV
    assert [(site.code, site.latitude) for site in read_station_csv(path, []).sites] == [("A0", 69.535), ("A1", 69.6)]
    assert [(one.prime.time_s, one.prime.latitude) for one in read_bulletin(path).events] == [(ONSET.timestamp(), 67.2)]


def test_two_sheets_with_the_table_are_refused_unless_one_is_hidden():
    sheets = {name: [["station", "time"], [name, CELL]] for name in ("Old", "New")}
    with pytest.raises(FormatError, match="on each of the sheets 'Old', 'New'"):
        onsets(workbook(sheets))
    assert onsets(workbook(sheets, lambda book: setattr(book["Old"], "sheet_state", "hidden")))[0][0] == "New"


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    (path := tmp_path / "s.xlsx").write_bytes(workbook({"S": STATIONS}, lambda book: book["S"].merge_cells("D2:D3")))
    assert [site.array for site in read_station_csv(path, []).sites] == ["RING", "RING"]


def test_rows_beyond_the_stated_size_of_a_sheet_are_read():
    parts = parts_of(workbook({"S": [["station", "time"], ["A", CELL], ["B", CELL]]}))
    assert b'"A1:B3"' in parts[SHEET]
    assert len(onsets(zipped(parts | {SHEET: parts[SHEET].replace(b'"A1:B3"', b'"A1:A1"')}))) == 2


def test_bad_cells_are_named_by_sheet_and_row():
    rows = [["station", "time", "snr"], ["A", CELL, "=1+1"], [], ["B\nC", CELL, 1], ["D", 38000.75, 1]]
    with pytest.raises(FormatError) as caught:
        onsets(workbook({"Notes": [["None"]], "Picks": rows}))
    formula, broken, serial = str(caught.value).splitlines()
    assert formula.startswith("book.xlsx, sheet 'Picks', line 2: snr is a formula without a result")
    assert "line 4: station 'B\\tC' has a tab, a line break" in broken
    assert "line 5: time '38000.75' looks like a spreadsheet's count of days" in serial


def test_beams_may_be_steered_by_slowness_and_list_their_elements_on_several_lines():
    rows = [
        ["Beam", "fmin", "fmax", "baz", "Slowness (s/deg)", "Elements"],
        ["P", 2, 4, 30, 13.9, "A0\nA1"],
        ["V", 2, 4, None, 0],
    ]
    steered, upright = parse_beams(workbook({"S": rows}), "beams.xlsx", "RING").beams
    assert (steered.velocity_km_s, steered.elements) == (pytest.approx(111.19 / 13.9, abs=1e-3), ("A0", "A1"))
    assert upright.velocity_km_s is None
    with pytest.raises(FormatError, match="unit of the column 'slowness' is not known"):
        parse_beams(b"name,low_hz,high_hz,baz,slowness\nP,2,4,30,13.9\n", "beams.csv", "RING")
