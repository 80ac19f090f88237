"""The real server is asked for more than each stated limit, while its memory and processor time are capped."""

import json
import os
import re
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.portal.accounts.serving import serving
from tests.portal.accounts.test_documented_limits import SOURCES
from tests.portal.operations import test_capped_commands as commands

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux to cap another process"),
]

SPARE_BYTES, SPARE_S = 200_000_000, 20
CENTURY, DAY = "start=1926-01-01&end=2025-01-01", "start=2020-01-01&end=2020-01-02"
FORM, PARTS = "application/x-www-form-urlencoded", "multipart/form-data; boundary=a"
STATION, DATA, CSRF = "/fdsnws/station/1/query", "/fdsnws/dataselect/1/query", "a" * 32
# Past these the rest waits, or is left to another page. A mailbox has a test of its own, below.
NO_REFUSAL = {"Open connections", "A page of a list", "Detections marked", "Events plotted", "Answers to one mailbox"}


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """The home, and the headers with which its operator posts."""
    home, rows = tmp_path_factory.mktemp("crowded"), "".join(f"S{n},{n / 2},10\n" for n in range(100))
    (home / "stations.csv").write_text(f"station,latitude,longitude\n{rows}")
    environment = {**os.environ, "ARRAYWATCH_HOME": str(home), "DATABASE_URL": ""}
    filling = "from tests.portal.accounts.crowded import fill; fill()"
    for words in ["import_stations", home / "stations.csv"], ["shell", "--no-imports", "--command", filling]:
        said = subprocess.check_output([sys.executable, ROOT / "manage.py", *words], env=environment, cwd=ROOT)
    token, session = json.loads(said)
    cookies = {"Cookie": f"csrftoken={CSRF}; sessionid={session}", "X_CSRFToken": CSRF}
    yield home, cookies, {"Authorization": f"Bearer {token}", "Content_Type": "application/json"}
    shutil.rmtree(home)  # It takes 800 MB.


def cap(pid):
    """A little above what it has used so far."""
    used_bytes = 1024 * int(re.search(r"VmData:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
    ticks = sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]))
    resource.prlimit(pid, resource.RLIMIT_DATA, (used_bytes + SPARE_BYTES,) * 2)
    resource.prlimit(pid, resource.RLIMIT_CPU, (ticks // os.sysconf("SC_CLK_TCK") + SPARE_S,) * 2)


def parts(*files, **fields):
    head = '--a\r\nContent-Disposition: form-data; name="{}"{}\r\n\r\n{}\r\n'
    named = [head.format(name, "", value) for name, value in fields.items()]
    return "".join([*named, *(head.format("file", '; filename="big.csv"', one) for one in files), "--a--\r\n"])


def message(*lines):
    return "\n".join(["BEGIN IMS1.0", "MSG_TYPE REQUEST", "MSG_ID 1", *lines, "STOP\n"])


def of_any_request(cookies, token):
    """The limit's row in the docs, the status and the words of the refusal, then the request."""
    long, upload = "x" * 20_000_000, cookies | {"Content_Type": PARTS}
    yield "An operator's form", 413, "max_body", "/login/", "", {"Content_Length": str(10**9)}
    yield (
        "An operator's form",
        400,
        "10 files",
        "/admin/stations/timecorrectiontable/add/",
        parts(*"x" * 20_000),
        upload,
    )
    for page in "timecorrectiontable/add", "beamtable/1/import":
        body = parts(long, array=1, step="save", mode="replace", base=1)
        yield "An operator's form", 200, "past the limit of 10 MB", f"/admin/stations/{page}/", body, upload
    yield "A body", 413, "at most 2,621,440", "/login/", long, {"Content_Type": PARTS}
    yield "A body", 413, "at most 2,621,440", "/review/calls/save/", long, {}
    yield "A body", 413, "2,621,440 bytes", STATION, long, {}
    yield "A body", 400, "2,621,440 bytes", "/api/v1/events/", long, token
    yield "The address", 431, "max_header", "/events/?" + "x" * 65_500, None, {}
    yield "`Content-Type`", 431, "1,000 characters", "/", None, {"Content_Type": 'a/b;c="' + ";" * 60_000}
    yield "Parameters", 400, "10,000 parameters", "/events/?" + "a&" * 20_000, None, {}
    form = {"Content_Type": FORM, "Cookie": f"csrftoken={CSRF}"}
    yield "Parameters", 400, "10,000 parameters", "/login/", "a&" * 10**6, form


def of_readers(*_):
    for row, words, *addresses in (
        ("A page of the API", "1 to 1000", "api/v1/events/?limit=1000000"),
        ("A span of uptime", "100 years", "api/v1/uptime/?start=0001-01-01"),
        ("Waveforms in the viewer", "24 hours", f"api/v1/stations/S0/waveform/?{CENTURY}"),
        ("Waveforms in the viewer", "24 hours", f"figures/waveforms/?{CENTURY}"),
        ("The page of a station's", "3,660 days", "stations/S0/channels/?first=1900-01-01"),
        ("A download", "200,000 events", "api/v1/export/events/?format=quakeml"),
        ("A download", "2,000,000 detections", "api/v1/export/detections/", "api/v1/detections/?format=csv"),
        ("A comparison", "20,000 automatic events", f"compare/?{CENTURY}"),
        ("The page and tables", "100,000 detections", f"surface-waves/?station=S0&{CENTURY}"),
        ("The page and tables", "100,000 events", f"surface-waves/events.csv?station=S1&{CENTURY}"),
        ("The report", "the limit is 200.", f"uptime/?{CENTURY}", f"report/?{CENTURY}"),
        ("Other statistics", "the limit is 2,000.", f"statistics/?{CENTURY}", f"statistics/uptime.csv?{CENTURY}"),
        ("Other statistics", "the limit is 2,000.", f"api/v1/export/uptime/?{CENTURY}"),
        ("Other statistics", "the limit is 2,000.", f"api/v1/statistics/uptime/?{CENTURY}"),
    ):
        yield from ((row, 400, words, f"/{address}", None, {}) for address in addresses)
    yield "A page of the API", 200, '"next"', f"/api/v1/uptime/?{CENTURY}", None, {}  # Of 3.6 million days.


def of_analysts(cookies, token):
    form, path = cookies | {"Content_Type": FORM}, json.dumps({"first": "S1", "second": "S2"})
    yield "Training source types", 302, "20,000 events have a type", "/source-types/train/", "", form
    yield "Measuring a path", 302, "200,000 events are known", "/dispersion/measure/", "first=S1&second=S2", form
    yield "Measuring a path", 400, "200,000 events are known", "/api/v1/dispersion/", path, token
    span = "start=2020-01-01&end=2024-01-01"
    yield "A trial", 200, "at most 24 hours", "/admin/stations/beamdraft/1/trials/", span, form
    master = {"name": "New", "event": 1, "stations": ["S1"]}
    yield "Masters", 400, "500 masters", "/api/v1/masters/", json.dumps(master), token
    yield "Masters", 400, "1000 elements", "/api/v1/masters/", json.dumps(master | {"stations": [[]] * 600_000}), token
    for row, words, message in (
        ("Beams in a message", "20000 elements", {"beams": [{}] * 600_000}),
        ("Beams in a message", "30000 elements", {"beams": [{"elements": [[]] * 600_000}]}),
        ("Faults that are named", "After 100 faulty", {"beams": [{"elements": [[]] * 6000}] * 100}),
        ("Faults that are named", "After 100 faulty", {"beams": [{"elements": [[]] * 25}] * 20_000}),
        ("Faults that are named", "no such field", dict.fromkeys(range(200_000), 0)),
    ):
        yield row, 400, words, "/api/v1/beam-tables/S0/", json.dumps(message), token | {"method": "PATCH"}
    recipe = {"low_hz": 2, "high_hz": 4, "component": "vertical", "backazimuth_deg": 0, "slowness_s_per_km": 0}
    signal = {"station": "S1", "recipe": recipe, "start": "2020-01-01"}
    for row, words, call, message in (
        ("Waveforms in a review", "up to 1800 s", "beam", signal | {"end": "2024-01-01"}),
        ("Waveforms in a review", "to 60 s", "fk", signal | {"end": "2020-01-01T00:30"}),
        ("A review", "500 elements", "preview", {"event": 1, "proposal": {"readings": [{}] * 600_000}}),
        ("A review", "2000 characters", "preview", {"event": 1, "proposal": {"readings": [], "comment": "x" * 10**6}}),
    ):
        yield row, 200, words, f"/review/calls/{call}/", json.dumps(message), cookies


def of_fdsn(*_):
    yield "Lines of channels", 413, "at most 10,000", STATION, "* * * *\n" * 300_000, {}
    codes = ",".join(f"*{number}*?" for number in range(250_000))
    yield "One list of codes", 400, "5,000 codes", STATION, f"* {codes} * *", {}
    lines = "".join(f"* *{n}{'*a' * 25} * *\n" for n in range(10_000))
    yield "Different codes", 413, "1,000 codes with wildcards", STATION, lines, {}
    lines = "".join(
        f"* * * * {1900 + n // 10}-01-1{n % 10} {1900 + n // 10}-01-1{n % 10}T01:00\n" for n in range(10**4)
    )
    yield "Channel windows", 413, "20,000 channel windows", DATA, lines, {}
    for row, words, address in (
        ("event", "20,000 events", "/fdsnws/event/1/query"),
        ("station", "100,000 channel epochs", f"{STATION}?level=response"),
        ("dataselect", "500,000,000 samples", f"{DATA}?station=S1&{CENTURY}"),
        ("dataselect", "100,000 unbroken runs", f"{DATA}?station=S0&{CENTURY}"),
        ("availability", "100,000 rows", "/fdsnws/availability/1/query?orderby=latestupdate"),
    ):
        yield f"An answer of `{row}`", 413, words, address, None, {}


def of_autodrm(*_):
    years = "TIME 2020/01/01 TO 2024/01/01"
    yield "Its length", 413, "1,000,000 bytes", "/autodrm/", "x" * 20_000_000, {}
    for row, status, words, body in (
        ("Parts of a mail", 400, "30 parts", "Content-Type: multipart/mixed; boundary=a\n\n" + "--a\n\nx\n" * 140_000),
        ("Parts of a mail", 400, "ERROR_LOG", 'Content-Type: text/plain;a="' + ";" * 900_000 + "\n\nx"),
        ("Messages", 200, "Only 20 messages", message("HELP") * 19_000),
        ("Messages", 400, "100 products", message(*["HELP"] * 190_000)),
        ("One list", 400, "500 items", message(f"STA_LIST {','.join(map(str, range(150_000)))}", "STATION")),
        ("Samples", 400, "100,000,000 samples", message(years, "STA_LIST S1", "WAVEFORM")),
        ("Segments", 400, "10,000 segments", message(years, "STA_LIST S??", "WAVEFORM")),
        ("Events", 400, "10,000 events", message(years, "BULLETIN")),
        ("Rows", 400, "200,000 rows", message(years, "STA_LIST S0", "ARRIVAL")),
        ("`RELATIVE_TO`", 400, "100 events", message(years, "RELATIVE_TO BULLETIN", "WAVEFORM")),
        ("`OUTAGE`", 400, "366 days", message(years, "OUTAGE")),
    ):
        yield row, status, words, "/autodrm/", body, {}


KINDS = of_any_request, of_readers, of_analysts, of_fdsn, of_autodrm


def test_each_limit_of_the_docs_is_tried():
    assert {row for kind in KINDS for row, *_ in kind({}, {})} == SOURCES.keys() - NO_REFUSAL


@contextmanager
def capped(home):
    """Yields a function that asks, and returns the status and what the user then reads."""

    def refusal(address, body, headers):
        response = ask(address, body, **headers)
        if response.status == 302:
            return 302, ask(response.headers["Location"], Cookie=response.headers["Set-Cookie"].partition(";")[0]).text
        return response.status, response.text

    with serving(home, ARRAYWATCH_RATE_LIMITS="off") as (pid, ask):
        for address in "/figures/waveforms/", "/api/v1/stations/S0/waveform/?start=2019-01-01&end=2019-01-01T00:01":
            ask(address)  # These load the libraries.
        ask("/compare/?start=soon")
        cap(pid)
        yield refusal
        assert ask("/stations/").status == 200


@pytest.mark.parametrize("kind", KINDS)
def test_too_much_is_refused_in_words_and_at_little_cost(crowded, kind):
    home, cookies, token = crowded
    with capped(home) as refusal:
        for _, status, words, address, body, headers in kind(cookies, token):
            found, text = refusal(address, body, headers)
            assert (found, words in text) == (status, True), (words, text[:200])


def test_of_all_the_events_that_may_be_known_too_many_suit_a_path(crowded):
    home, _, token = crowded
    with closing(sqlite3.connect(home / "db.sqlite3", isolation_level=None)) as database, capped(home) as refusal:
        database.execute("UPDATE events_origin SET status = 'rejected' WHERE id = 200001")
        status, text = refusal("/api/v1/dispersion/", json.dumps({"first": "S1", "second": "S2"}), token)
        database.execute("UPDATE events_origin SET status = 'automatic' WHERE id = 200001")
    assert (status, "1,000 events suit this path" in text) == (400, True), text


@pytest.mark.parametrize("address", ["/api/v1/events/", "/review/calls/preview/"])
def test_refused_messages_do_not_pile_up(crowded, address):
    home, cookies, token = crowded
    headers, message = token if "api" in address else cookies, json.dumps({"misspelt": [{}] * 600_000})
    with capped(home) as refusal:
        assert all("no such field" in refusal(address, message, headers)[1] for _ in range(12))


def test_a_master_of_an_hour_is_refused(crowded, arraywatch):
    words = "add_master", "M1", "--replace", "--event", 1, "--window", 0, 3600, "--station", "S1"
    assert "to 300 s" in commands.refusal(partial(arraywatch, ARRAYWATCH_HOME=str(crowded[0])), *words)


MAILING = """
import io
from django.conf import settings
from django.core import mail, management
settings.EMAIL_BACKEND = "django.core.mail.backends.locmem.EmailBackend"
for letter in {!r}:
    management.call_command("autodrm", "--mail", stdin=io.BytesIO(letter.encode()))
print(*(one.body for one in mail.outbox))
"""


def test_mail_has_lower_limits_and_a_mailbox_only_so_many_answers(crowded, arraywatch):
    years = "TIME 2020/01/01 TO 2024/01/01"
    excesses = {
        "2,000,000 samples": message(years, "STA_LIST S1", "WAVEFORM"),
        "2,000 segments": message(years, "STA_LIST S??", "WAVEFORM"),
        "1,000 events": message(years, "BULLETIN"),
        "50,000 rows": message(years, "STA_LIST S0", "ARRIVAL"),
    }
    letters = [f"From: ann@example.org\n\n{one}" for one in [*excesses.values(), *[message("HELP")] * 97]]
    words = "shell", "--no-imports", "--command", MAILING.format(letters)
    done = arraywatch(*words, before=commands.cap, ARRAYWATCH_HOME=str(crowded[0]), OPENBLAS_NUM_THREADS="1")
    assert [limit for limit in excesses if f"past {limit}" not in done.stdout] == [], done.stderr[-500:]
    assert done.stderr.count("has had 100 answers in the last hour") == 1
