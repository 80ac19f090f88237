"""The real server: behind a proxy with TLS, and asked for too much while its memory and processor time are capped."""

import os
import re
import resource
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.portal.people import add_user

SPARE_BYTES, SPARE_S = 200_000_000, 20
CENTURY, FORM = "start=1926-01-01&end=2025-01-01", "application/x-www-form-urlencoded"
MAIL = "Content-Type: multipart/mixed; boundary=a\n\n"
MANY_EVENTS = """
from django.db import transaction
from benchmarks.export import fill_with_copies
from portal.events.models import Event, Origin
with transaction.atomic():
    fill_with_copies(Event(grade="A", preferred_origin_id=1), 200_001, preferred_origin_id="n + 1")
    fill_with_copies(Origin(event_id=1, time="2020-01-01T00:00Z", method="network"), 200_001, event_id="n + 1")
    Origin.objects.create(event_id=1, time="2020-01-01T00:00Z", latitude=0, longitude=0, status="reference", agency="A")
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """With a hundred stations, and more events than one request may have."""
    folder, rows = tmp_path_factory.mktemp("exposed"), "".join(f"S{n},{n / 2},10\n" for n in range(100))
    (folder / "stations.csv").write_text(f"station,latitude,longitude\n{rows}")
    environment = {**os.environ, "ARRAYWATCH_HOME": str(folder), "DATABASE_URL": ""}
    for words in ["import_stations", folder / "stations.csv"], ["shell", "--no-imports", "--command", MANY_EVENTS]:
        subprocess.run([sys.executable, ROOT / "manage.py", *words], env=environment, cwd=ROOT, check=True)
    return folder


@contextmanager
def serving(home, **environment):
    """Yields the server's process id, and a function that asks it."""
    environment = {**os.environ, "ARRAYWATCH_HOME": str(home), "DATABASE_URL": "", **environment}
    command = [sys.executable, ROOT / "manage.py", "serve", "--port", "0"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:

        def ask(address, body=None, **headers):
            with closing(HTTPConnection("127.0.0.1", port, timeout=300)) as connection:
                named = {name.replace("_", "-"): value for name, value in headers.items()}
                connection.request("GET" if body is None else "POST", address, body, named)
                response = connection.getresponse()
                response.text = response.read().decode()
                return response

        try:
            port = int(re.search(r":(\d+)/", server.stdout.readline())[1])
            yield server.pid, ask
        finally:
            server.kill()


def cap(pid):
    """A little above what it has used so far."""
    used_bytes = 1024 * int(re.search(r"VmData:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
    ticks = sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]))
    resource.prlimit(pid, resource.RLIMIT_DATA, (used_bytes + SPARE_BYTES,) * 2)
    resource.prlimit(pid, resource.RLIMIT_CPU, (ticks // os.sysconf("SC_CLK_TCK") + SPARE_S,) * 2)


def too_much():
    """The status and the words of each refusal, then the request."""
    fdsn, long = "/fdsnws/station/1/query", "x" * 20_000_000
    yield 413, "max_body", "/login/", "", {"Content_Length": str(10**9)}
    yield 413, "at most 2,621,440", "/login/", long, {"Content_Type": "multipart/form-data; boundary=a"}
    yield 413, "at most 2,621,440", "/review/calls/save/", long, {}
    yield 413, "2,621,440 bytes", fdsn, long, {}
    yield 413, "1,000,000 bytes", "/autodrm/", long, {}
    yield 431, "max_header", "/events/?" + "x" * 65_500, None, {}
    yield 431, "1,000 characters", "/", None, {"Content_Type": 'a/b;c="' + ";" * 60_000}
    yield 400, "10,000 parameters", "/events/?" + "a&" * 20_000, None, {}
    yield 400, "10,000 parameters", "/login/", "a&" * 10**6, {"Content_Type": FORM, "Cookie": f"csrftoken={'a' * 32}"}
    yield 413, "at most 10,000", fdsn, "* * * *\n" * 300_000, {}
    yield 400, "5,000 codes", fdsn, f"* {','.join(f'*{number}*?' for number in range(250_000))} * *", {}
    yield 413, "1,000 codes with wildcards", fdsn, "".join(f"* *{n}{'*a' * 25} * *\n" for n in range(10_000)), {}
    yield 400, "30 parts", "/autodrm/", MAIL + "--a\n\nx\n" * 140_000, {}
    yield 400, "ERROR_LOG", "/autodrm/", 'Content-Type: text/plain;a="' + ";" * 900_000 + "\n\nx", {}
    yield 400, "1 to 1000", "/api/v1/events/?limit=1000000", None, {}
    yield 400, "100 years", "/api/v1/uptime/?start=0001-01-01", None, {}
    yield 400, "24 hours", f"/api/v1/stations/S0/waveform/?{CENTURY}", None, {}
    yield 400, "24 hours", f"/figures/waveforms/?{CENTURY}", None, {}
    yield 400, "3,660 days", "/stations/S0/channels/?first=1900-01-01", None, {}
    yield 400, "200,000 events", "/api/v1/export/events/?format=quakeml", None, {}
    yield 400, "20,000 automatic events", f"/compare/?{CENTURY}", None, {}
    for page in "uptime", "report":
        yield 400, "the limit is 200.", f"/{page}/?{CENTURY}", None, {}
    for address in "statistics/", "statistics/uptime.csv", "api/v1/export/uptime/", "api/v1/statistics/uptime/":
        yield 400, "the limit is 2,000.", f"/{address}?{CENTURY}", None, {}
    yield 200, '"next"', f"/api/v1/uptime/?{CENTURY}", None, {}  # Of 3.6 million days, only the page's are made.


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux to cap another process")
def test_too_much_is_refused_in_words_and_at_little_cost(home):
    limits = "token=1,costly=0,heavy=0"
    with serving(home, ARRAYWATCH_PROXY="192.0.2.9", ARRAYWATCH_RATE_LIMITS=limits) as (pid, ask):
        for address in "/figures/waveforms/", "/api/v1/stations/S0/waveform/?start=2020-01-01&end=2020-01-01T00:01":
            ask(address)  # These load the libraries.
        ask("/compare/?start=soon")
        cap(pid)
        for status, words, address, body, headers in too_much():
            response = ask(address, body, **headers)
            assert (response.status, words in response.text) == (status, True), (address[:60], response.text[:200])
        assert ask("/stations/").status == 200
        # This test is not the proxy, so nobody believes whom it claims to speak for.
        claims = [ask("/", Authorization="Bearer a", X_Forwarded_For=f"192.0.2.{last}").status for last in (1, 2)]
        assert claims == [401, 429]


@pytest.mark.slow
def test_behind_a_proxy_cookies_are_secure_and_each_client_counts_by_itself(home):
    settings = {"ARRAYWATCH_HTTPS": "1", "ARRAYWATCH_ALLOWED_HOSTS": "portal.example"}
    proxied = {"Host": "portal.example", "X_Forwarded_Proto": "https"}
    with serving(home, **settings, ARRAYWATCH_RATE_LIMITS="costly=1") as (_, ask):
        assert ask("/events/", Host="portal.example").headers["Location"] == "https://portal.example/events/"
        assert ask("/metrics").status == 200
        headers = ask("/login/", **proxied).headers
        assert "Secure" in headers["Set-Cookie"]
        assert "max-age=31536000" in headers["Strict-Transport-Security"]
        token = re.match(r"csrftoken=(\w+)", headers["Set-Cookie"])[1]
        form = proxied | {"Cookie": f"csrftoken={token}", "X_CSRFToken": token}
        origins = "https://portal.example", "https://other.example"
        assert [ask("/login/", "", Origin=origin, **form).status for origin in origins] == [200, 403]
        # The proxy adds the last address. Any before it are the client's own claim.
        clients = "192.0.2.1", "192.0.2.2", "192.0.2.3, 192.0.2.1"
        assert [ask("/api/v1/events/", X_Forwarded_For=one, **proxied).status for one in clients] == [200, 200, 429]


def test_the_documented_set_up_passes_djangos_checks_with_none_silenced(arraywatch):
    done = arraywatch("check", "--deploy", "--fail-level", "WARNING", ARRAYWATCH_HTTPS="1")
    assert done.stdout == "System check identified no issues (0 silenced).\n", done.stderr


@pytest.mark.django_db
def test_every_kind_of_answer_forbids_inline_scripts_framing_and_sniffing(client):
    for address in "/", "/admin/login/", "/api/docs/", "/api/v1/", "/nowhere/", "/static/pages/icon.svg":
        headers = client.get(address).headers
        assert {"script-src 'self'", "frame-ancestors 'none'"} <= set(headers["Content-Security-Policy"].split("; "))
        assert headers["X-Content-Type-Options"] == "nosniff"


@pytest.mark.django_db
def test_only_an_operator_may_upload_more_than_a_form_holds(client, settings):
    def status(size):
        return client.post("/admin/", b"x" * size, "multipart/form-data; boundary=a").status_code

    settings.DATA_UPLOAD_MAX_MEMORY_SIZE, settings.LARGEST_UPLOAD_BYTES = 100, 1000
    client.force_login(add_user("analyst", "analyst"))
    assert [status(100), status(101)] == [302, 413]
    client.force_login(add_user("operator", "operator"))
    assert [status(1000), status(1001)] == [200, 413]
