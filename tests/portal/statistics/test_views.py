"""The pages, the downloads, the API and the report all give the figures of one known archive."""

import csv
import io
import re
import shutil
from base64 import b64decode

import numpy as np
import pytest
from django.contrib.auth.models import Permission, User
from django.core.management import call_command
from playwright.sync_api import expect, sync_playwright

from portal.monitoring.checks import check_row
from portal.monitoring.noise import noise_series, store_noise
from portal.stations.models import Station
from processing.attributes.channel_checks import ChannelCheck, Verdict
from processing.errors import ParameterError
from processing.waveforms.noise_levels import NOISE_STEP_S
from tests.portal.rows import add_event, add_station, at
from tests.portal.statistics.recorded import DAY, START_S, archive, exported, trace

pytestmark = pytest.mark.django_db

SPAN = f"start={DAY}&end=2020-03-03"
NOTE = {"station": "NORTH", "start_s": START_S + 129600, "end_s": START_S + 172800, "cause": "Ice <b>på</b> masten"}


@pytest.fixture
def network():
    """Over two days NORTH is 75% up and 62.5% by channel. SOUTH has nothing."""
    station = add_station(simulated=True)
    add_station("SOUTH", 60)
    archive(trace(0, 86400), trace(0, 129600, site="NOR1"))
    add_event(station, at(f"{DAY}T12:00"))


def command(*words):
    call_command(*words, stdout=(out := io.StringIO()))
    return out.getvalue()


def test_page_download_export_and_api_agree(network, client):
    assert "<strong>75.00%</strong> up, <strong>62.50%</strong>" in client.get(f"/uptime/?{SPAN}").text
    options = "--start", DAY, "--end", "2020-03-03", "--period", "month", "--format", "csv"
    for text in client.get(f"/statistics/uptime.csv?{SPAN}").text, command("export", "uptime", *options):
        rows = [(row["uptime_percent"], row["channel_weighted_percent"]) for row in csv.DictReader(text.splitlines())]
        assert rows == [("75.0", "62.5"), ("", "")]
    assert client.get("/api/v1/uptime/?period=month").json()["results"] == exported(period="month")
    assert f"{100 * 1.5 / 31:.2f}%</strong> up" in client.get("/uptime/").text
    assert "2020-03-01 00:00:00 to 2020-03-02 12:00:00</a>" in client.get("/uptime/").text


def test_the_api_pages_forwards_and_back_across_stations(network, client):
    pages = [client.get("/api/v1/uptime/?end=2020-03-06&limit=3").json()]
    while pages[-1]["next"]:
        pages.append(client.get(pages[-1]["next"]).json())
    assert [len(page["results"]) for page in pages] == [3, 3, 3, 1]
    assert [row for page in pages for row in page["results"]] == exported(end="2020-03-06")
    assert client.get(pages[2]["previous"]).json()["results"] == pages[1]["results"]
    assert pages[0]["previous"] is None


@pytest.mark.parametrize(
    "address", ["/uptime/", "/statistics/", "/report/", "/statistics/events.csv", "/api/v1/uptime/"]
)
def test_bad_spans_and_stations_are_refused_and_odd_ones_answered(network, client, address):
    for query in "start=soon", "station=WEST", "start=2020-03-02&end=2020-03-01", "start=0001-01-01":
        assert client.get(f"{address}?{query}").status_code == 400
    for query in (
        "start=2020-03-01T12:00:00.5&end=2020-03-01T12:00:01",
        "station=south",
        "start=1969-12-30&end=1970-01-02",
    ):
        assert client.get(f"{address}?{query}").status_code == 200
    for query in "start=9999-12-31", "end=0001-01-01":
        assert client.get(f"{address}?{query}").status_code == (400 if address == "/report/" else 200)


def test_bad_periods_cursors_and_tables_are_refused(network, client):
    for name in "period", "cursor", "limit", "colour":
        assert list(client.get(f"/api/v1/uptime/?{name}=week").json()) == [name]
    assert client.get("/statistics/weather.csv").status_code == 404
    with pytest.raises(ParameterError, match="Only `export uptime` takes --period"):
        command("export", "events", "--period", "day")


def test_an_empty_home_says_so(client):
    assert "There are no data" in client.get("/uptime/").text
    assert "There are no data" in client.get("/statistics/").text
    assert exported() == []
    with pytest.raises(ParameterError, match="no station has been imported"):
        command("report")


def test_noting_a_cause_needs_a_login_and_the_permission(network, client):
    assert client.post("/uptime/notes/", NOTE).status_code == 403
    client.force_login(user := User.objects.create_user("operator"))
    assert client.post("/uptime/notes/", NOTE).status_code == 403
    assert 'name="cause"' not in client.get("/uptime/").text
    user.user_permissions.add(Permission.objects.get(codename="add_outagenote"))
    for fault in {"start_s": "nan"}, {"end_s": 1e30}, {"station": "WEST"}, {"cause": "x" * 201}, {"end_s": START_S}:
        assert client.post("/uptime/notes/", NOTE | fault).status_code == 400
    page = client.post(f"/uptime/notes/?{SPAN}", NOTE, follow=True)
    assert 'value="Ice &lt;b&gt;på&lt;/b&gt; masten"' in page.text
    assert exported()[1]["outages"][0]["cause"] == NOTE["cause"]


def test_the_report_carries_its_tables_as_csv_and_labels_simulated_data(network, client, tmp_path):
    html = command("report", "--start", DAY, "--end", "2020-03-03")
    assert "<strong>Simulated data.</strong>" in html
    files = dict(re.findall(r'download="([\w-]+)\.csv" href="data:text/csv;charset=utf-8;base64,([^"]*)"', html))
    assert {"network", "detections", "events", "uptime", "NORTH-outages", "NORTH-channels", "NORTH-beams"} < set(files)
    for name, content in files.items():
        station, _, table = name.rpartition("-")
        assert b64decode(content).decode() == client.get(f"/statistics/{table}.csv?{SPAN}&station={station}").text
    with pytest.raises(ParameterError, match="cannot be written"):
        command("report", "--output", tmp_path / "missing" / "report.html")


@pytest.mark.browser
@pytest.mark.slow
def test_the_report_draws_its_map_and_plots_from_one_file(network, tmp_path):
    command("report", "--output", path := tmp_path / "report.html")
    problems = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: request.url.startswith(("data:", path.as_uri())) or problems.append(request))
        page.goto(path.as_uri())
        expect(page.locator(".plot:not([data-ready])")).to_have_count(0, timeout=60_000)
        assert len(page.locator(".map .land path").get_attribute("d")) > 1000
        expect(page.locator(".map .geo .point")).to_have_count(3)
    assert problems == []


def test_the_timeline_puts_each_gap_in_its_place(network, client):
    def pieces(query):
        rows = client.get(f"/uptime/?{query}&station=NORTH").context["sections"][0]["timeline"].rows
        return {name: [(float(left), float(width), level) for left, width, level, _ in own] for name, _, own in rows}

    assert pieces(SPAN) == {"NOR0..BHZ": [(50, 50, "none")], "NOR1..BHZ": [(75, 25, "none")]}
    fifty_days = pieces(f"start={DAY}&end=2020-04-20")
    assert fifty_days == {"NOR0..BHZ": [(2, 98, "none")], "NOR1..BHZ": [(2, 2, "low"), (4, 96, "none")]}


def test_the_report_has_a_planted_fault_and_noise_level(network, client):
    station, sound = Station.objects.get(code="NORTH"), Verdict.SOUND
    check = ChannelCheck(
        channel="NOR1..BHZ", polarity=Verdict.FAULTY, clock=sound, gain=sound, correlation=-1, delay_s=0, gain_ratio=1
    )
    for hour in (1, 2):
        check_row(station, START_S + 3600 * hour, [check]).save()
    first = int(START_S // NOISE_STEP_S)
    store_noise(station, range(first, first + 4), noise_series({("NOR0..BHZ", "nm/s", True): np.full((2, 4), 10.0)}))
    html = client.get(f"/report/?{SPAN}").text
    assert "<td>NOR1..BHZ</td><td>polarity reversed</td><td>stands</td>" in html
    assert '<td>NOR0..BHZ</td><td class="number">10.0</td><td>nm/s</td>' in html
