"""How large a file may be. Each limit lies well above what users bring."""

from dataclasses import dataclass

from processing.errors import FormatError

MB, GB = 10**6, 10**9


class LimitError(FormatError):
    """A file is past one of the limits."""


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    holder: str
    remedy: str

    def __str__(self) -> str:
        if self.unit == "bytes":
            return f"{self.most / GB:g} GB" if self.most >= GB else f"{self.most / MB:g} MB"
        return f"{self.most:,} {self.unit}"

    def check(self, amount: float, place: object) -> None:
        if amount > self.most:
            raise self.error(place)

    def error(self, place: object) -> LimitError:
        return LimitError(f"{place} is past the limit of {self} for {self.holder}. {self.remedy}.")


_SPLIT = "Split it into several files"
_CHECK = "Check that it is the right file, and undamaged"
_UNPACK = "Unpack it first"

UPLOAD_BYTES = Limit(10 * MB, "bytes", "an upload", "Import it with the command")

TABLE_BYTES = Limit(200 * MB, "bytes", "a table", _SPLIT)
TABLE_LINES = Limit(2_000_000, "lines", "a table", _SPLIT)
TABLE_COLUMNS = Limit(1000, "columns", "a table", "Remove those that are not needed")
CELL_LENGTH = Limit(32_767, "characters", "a cell", _CHECK)  # As in Excel.
STATIONS = Limit(30_000, "stations", "one import", "Choose some with --select")
STATION_ROWS = Limit(200_000, "rows", "a table of stations", _SPLIT)
BEAMS = Limit(20_000, "beams", "a beam table", "Remove some")
WORKBOOK_BYTES = Limit(100 * MB, "bytes", "a workbook, once unpacked", "Save the table as CSV")
WORKBOOK_PART_BYTES = Limit(10 * MB, "bytes", "a workbook's styles and settings", "Save the table as CSV")

TEXT_BYTES = Limit(500 * MB, "bytes", "a bulletin or another text file", _SPLIT)
TEXT_LINES = Limit(5_000_000, "lines", "a bulletin or another text file", _SPLIT)
LINE_LENGTH = Limit(100_000, "characters", "a line", _CHECK)

STATIONXML_BYTES = Limit(2 * GB, "bytes", "StationXML", "Fetch fewer stations at a time")
SEED_HEADER_BYTES = Limit(100 * MB, "bytes", "dataless SEED", "Convert it to StationXML")
XML_DEPTH = Limit(100, "levels", "XML", _CHECK)
XML_ELEMENTS = Limit(2_000_000, "XML elements", "one station, event or row", "Fetch fewer channels at a time")
XML_TEXT_BYTES = Limit(2 * MB, "bytes", "one XML tag or text", _CHECK)
XML_NAMESPACE_LENGTH = Limit(500, "characters", "an XML namespace", _CHECK)

WAVEFORM_BYTES = Limit(100 * GB, "bytes", "a waveform file", _SPLIT)
GSE2_WAVEFORM_BYTES = Limit(100 * MB, "bytes", "one GSE2 waveform", "Ask for shorter spans")
RECORDING_DAYS = Limit(4000, "days", "an unbroken recording", "Check the sampling rate in its header")
WFDISC_READINGS = Limit(20, "readings", "the same samples", "Remove the rows that repeat")
ANSWER_BYTES = Limit(1 * GB, "bytes", "one answer of a data centre", "Choose fewer channels with --select")

UNPACKED_BYTES = Limit(100 * GB, "bytes", "what a packed file holds", _UNPACK)
# A small file may expand more than that, since a dead channel packs a thousandfold.
EXPANSION = Limit(200, "times its size", "what a packed file holds", f"{_UNPACK}, if you trust it")
ALWAYS_UNPACKED_BYTES = 250 * MB
MEMBERS = Limit(100_000, "members", "a zip or tar file", _UNPACK)
NESTING = Limit(4, "layers", "packed files within each other", _UNPACK)
