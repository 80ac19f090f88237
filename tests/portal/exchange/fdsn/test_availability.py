import json
import os

import pytest
from obspy import UTCDateTime

from portal.archive.files import archive_path
from portal.archive.models import DayFile
from portal.exchange.fdsn import availability
from tests.portal.exchange.fdsn.centre import T0, ask, lines, record, waveforms

pytestmark = pytest.mark.django_db


@pytest.fixture
def _gappy():
    """A has a gap of 5 s, and then doubles its rate without one. B runs across midnight. Its file is the older."""
    for span in (0, 100), (105, 200), (200, 300, 20.0):
        record("NO.A..BHZ", *span)
    record("NO.B.00.BHZ", 0, 900)
    for day_file in DayFile.objects.all():
        written_s = UTCDateTime(2022 if day_file.channel.site == "A" else 2021, 1, 1).timestamp
        os.utime(archive_path(day_file), (written_s, written_s))


def spans(client, method="query", **parameters):
    rows = (line.split() for line in lines(ask(client, f"availability/{method}", format="request", **parameters)))
    return [(row[1], UTCDateTime(row[4]) - T0, UTCDateTime(row[5]) - T0) for row in rows]


def test_an_hour_inside_a_day_long_segment_is_available(client):
    record("NO.A..LHZ", 600, 600 + 86400, rate_hz=0.1)
    for method in "query", "extent":
        assert spans(client, method, start=T0 + 7200, end=T0 + 10800) == [("A", 7200, 10800)]


@pytest.mark.usefixtures("_gappy")
def test_spans_are_merged_as_asked(client):
    assert spans(client) == [("A", 0, 99.9), ("A", 105, 199.9), ("A", 200, 299.95), ("B", 0, 899.9)]
    assert spans(client, sta="A", merge="samplerate,overlap") == [("A", 0, 99.9), ("A", 105, 299.95)]
    assert spans(client, sta="A", mergegaps=5) == [("A", 0, 199.9), ("A", 200, 299.95)]
    assert len(spans(client, sta="A", mergegaps=4.99)) == 3
    assert spans(client, "extent", sta="A") == [("A", 0, 199.9), ("A", 200, 299.95)]
    assert spans(client, "extent", sta="A", merge="samplerate") == [("A", 0, 299.95)]
    assert spans(client, sta="A", start=T0 + 100, end=T0 + 104) == []


def test_spans_of_two_rates_stay_in_order_of_time(client):
    for span in (0, 10), (10, 20, 20.0), (40, 50, 20.0), (50, 60):
        record("NO.A..BHZ", *span)
    assert [span[1] for span in spans(client, mergegaps=10)] == [0, 10, 40, 50]
    assert spans(client, mergegaps=40) == [("A", 0, 59.9), ("A", 10, 49.95)]


@pytest.mark.usefixtures("_gappy")
def test_rows_are_ordered_and_limited(client, monkeypatch):
    assert spans(client, limit=1) == [("A", 0, 99.9)]
    assert [span[:2] for span in spans(client, orderby="latestupdate", limit=3)] == [("B", 0), ("A", 0), ("A", 105)]
    assert [span[:2] for span in spans(client, "extent", orderby="timespancount")] == [("A", 200), ("B", 0), ("A", 0)]
    assert spans(client, "extent", orderby="timespancount_desc")[0][:2] == ("A", 0)
    monkeypatch.setattr(availability, "MOST_SORTED_ROWS", 3)
    assert ask(client, "availability", orderby="latestupdate_desc").status_code == 413
    assert len(spans(client, orderby="latestupdate_desc", limit=3)) == 3


@pytest.mark.usefixtures("_gappy")
def test_each_format_has_the_standard_columns(client):
    first, last = "2020-02-28T23:50:00.000000Z", "2020-02-28T23:53:19.900000Z"
    header, row, *_ = ask(client, "availability/extent").body.decode().splitlines()
    assert " ".join(header.split()) == (
        "#Network Station Location Channel Quality SampleRate Earliest Latest Updated TimeSpans Restriction"
    )
    assert row.split() == ["NO", "A", "--", "BHZ", "D", "10.0", first, last, "2022-01-01T00:00:00Z", "2", "OPEN"]
    assert ask(client, "availability", format="geocsv", merge="quality", mergegaps=5).body.decode().splitlines()[
        :6
    ] == [
        "#dataset: GeoCSV 2.0",
        "#delimiter: |",
        "#field_unit: unitless|unitless|unitless|unitless|hertz|ISO_8601|ISO_8601",
        "#field_type: string|string|string|string|float|datetime|datetime",
        "Network|Station|Location|Channel|SampleRate|Earliest|Latest",
        f"NO|A||BHZ|10.0|{first}|{last}",
    ]
    source = {"network": "NO", "station": "A", "location": "", "channel": "BHZ", "quality": "D", "samplerate": 10.0}
    source |= {"updated": "2022-01-01T00:00:00Z", "simulated": False}
    extent = json.loads(ask(client, "availability/extent", format="json").body)
    assert extent["version"] == 1.0
    assert extent["datasources"][0] == source | {
        "earliest": first,
        "latest": last,
        "timespanCount": 2,
        "restriction": "OPEN",
    }
    listed = json.loads(ask(client, "availability", format="json", show="latestupdate").body)["datasources"]
    assert listed[0] == source | {"timespans": [[first, str(T0 + 99.9)], [str(T0 + 105), last]]}
    assert len(listed) == 3


@pytest.mark.usefixtures("_gappy")
def test_the_request_format_fetches_all_the_data(client):
    request = ask(client, "availability", format="request").body.decode()
    assert [len(trace) for trace in waveforms(client, request)] == [1000, 950, 2000, 9000]
