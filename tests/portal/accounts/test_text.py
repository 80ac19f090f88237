"""Users' text stays text in everything that the portal gives out."""

import csv
import io
import json
import re
import zipfile
from xml.etree import ElementTree

import pytest

from portal.detections.designing import begin_edit
from portal.exchange.export_command import Export, export_lines
from portal.operations.delivery import deliver_alerts
from portal.operations.models import Alert
from portal.reporting import Reporter
from portal.stations.beam_import import import_beams
from portal.stations.models import Beam, Station
from tests.portal.accounts.crawling import CODE, TEXT, crawl, planted_portal
from tests.portal.rows import add_beam, add_station

pytestmark = pytest.mark.django_db

JSON_SCRIPT = re.compile(r'<script[^>]* type="application/json">(.*?)</script>', re.DOTALL)


def figure_faults(value, in_figure=False, key=""):
    """Plotly reads a figure's text as a kind of HTML, and a template for %{…} too."""
    if isinstance(value, dict):
        in_figure |= {"data", "layout"} <= value.keys()
        for name, inner in value.items():
            yield from figure_faults(inner, in_figure, name)
    elif isinstance(value, list):
        for inner in value:
            yield from figure_faults(inner, in_figure, key)
    elif in_figure and isinstance(value, str) and ("<zq" in value or ("template" in key and "%{zq" in value)):
        yield f"Plotly's {key}: {value!r}"


def html_faults(text):
    yield from re.findall(r".{0,60}<zq.{0,9}", text) if "<zq" in text else ()
    for script in JSON_SCRIPT.findall(text):
        yield from figure_faults(json.loads(script))


def xml_faults(text):
    for element in ElementTree.fromstring(text).iter():
        if element.tag.endswith("zq") or (element.get("type") == "html" and "<zq" in element.text):
            yield element.tag


def csv_faults(text):
    lines = io.StringIO(text, newline="")
    rows = [row for row in csv.reader(lines, delimiter="|" if "GeoCSV" in text else ",") if row[0][:1] != "#"]
    yield from (f"Ragged: {row}" for row in rows if len(row) != len(rows[0]))
    yield from (cell for row in rows for cell in row if re.search("(^|;)=", cell))


def line_faults(text):
    """Text may neither start a line, nor steer a terminal, nor add a column."""
    yield from re.findall(r"^zqline.*|.*[\r\x1b\u2028].*", text, re.MULTILINE)
    if text.startswith(("#EventID", "#Network|", "#Network |")):
        yield from (line for line in text.splitlines() if line.count("|") != text.partition("\n")[0].count("|"))


def faults(response):
    kind = response["Content-Type"].partition(";")[0]
    if response.status_code >= 500 and response.request["PATH_INFO"] != "/health/":
        yield response.status_code
    yield from (header for header in response.headers.items() if re.search(r"<zq|[\x00-\x1f]", header[1]))
    if kind == "application/zip":
        with zipfile.ZipFile(io.BytesIO(response.body)) as packed:
            for name in packed.namelist():
                yield from line_faults(text := packed.read(name).decode("ascii"))
                yield from [f"Ragged: {name}"] if len(set(map(len, text.splitlines()))) > 1 else []
    elif response.body and "mseed" not in kind and "javascript" not in kind:
        text = response.body.decode()
        if kind.endswith("json"):
            yield from figure_faults(json.loads(text))
        else:
            by_kind = {"text/html": html_faults, "text/csv": csv_faults, "text/plain": line_faults}
            yield from (xml_faults if kind.endswith("xml") else by_kind[kind])(text)


@pytest.mark.slow
def test_planted_markup_is_inert_in_every_page_figure_feed_and_download(client):
    client.force_login(planted_portal())
    client.raise_request_exception = False
    found, showing = [], set()
    for address, response in crawl(client):
        found += [f"{address}: {fault!r}" for fault in faults(response)][:3]
        if b"zq" in response.body:
            showing.add(response["Content-Type"].partition(";")[0])
    assert not found, "\n".join(found)
    assert showing >= {
        "text/html",
        "text/csv",
        "text/plain",
        "application/json",
        "application/xml",
        "application/atom+xml",
    }


@pytest.mark.parametrize("version", ["IMS1.0", "GSE2.0"])
def test_planted_markup_adds_no_line_to_an_autodrm_answer(client, version):
    planted_portal()
    products = "".join(
        f"{name} {version}\n" for name in ("STATION", "CHANNEL", "OUTAGE", "BULLETIN", "ARRIVAL", "WAVEFORM")
    )
    message = f"BEGIN {version}\nMSG_TYPE REQUEST\nMSG_ID {CODE}\nTIME 2019/01/01 TO 2019/01/02\n"
    message += f"STA_LIST *\n{products}STOP\n"
    text = client.post("/autodrm/", message, "text/plain").getvalue().decode("ascii")
    assert (text.count("DATA_TYPE") >= 6, "ERROR_LOG" in text, "<zq>" in text) == (True, False, True), text
    assert list(line_faults(text)) == []


def test_planted_markup_adds_no_header_or_line_to_a_mail(settings, mailoutbox):
    Alert.objects.create(kind=Alert.Kind.EVENT_AT_SITE, text=TEXT)
    settings.ALERT_MAIL = ["duty@example.org"]
    deliver_alerts()
    (mail,) = mailoutbox
    assert (mail.message().get_content_type(), CODE in mail.body) == ("text/plain", True)
    assert list(line_faults(f"{mail.subject}\n{mail.body}")) == []


def test_a_beam_named_like_a_formula_is_exported_as_text_and_imported_as_it_was(tmp_path):
    names = ["'=B", "-5", "=A1", "@C"]
    for name in names:
        add_beam(station := Station.objects.first() or add_station(), name)
    (path := tmp_path / "beams.csv").write_text(
        "".join(export_lines(Export(subject="beams", format="csv"), Reporter()))
    )
    assert list(csv_faults(path.read_text())) == []
    Beam.objects.all().delete()
    import_beams(path, begin_edit(station, "operator"), Reporter())
    assert sorted(Beam.objects.values_list("name", flat=True)) == names
