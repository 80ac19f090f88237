"""Odd values in every parameter and every field of JSON give an answer or a refusal, and never a server error."""

import copy
import random
import re
from datetime import timedelta
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from django.db import transaction
from django.urls import resolve

from portal.accounts.tokens import issue_token
from portal.events.models import Event
from portal.events.review.messages import proposal_object
from portal.events.review.proposals import current_proposal, version_of
from portal.exchange.fdsn.views import SERVICES
from portal.stations.models import Beam, Station
from processing.times import format_time
from tests.portal.accounts.crawling import ONSET, crawl, planted_portal

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

TEXTS = [
    "", " ", "0", "-1", "1", "0.001", "1e-320", "1e308", "-1e308", "nan", "inf", "9" * 19, "9" * 5000, "²", "٣", "\x00",
    "a\x00", "a\r\nb", "<zq>", "%", "*", ",", "a,b", "true", "x" * 300, "\U0001d518", "0001-01-01",
    "0001-01-01T00:00+14:00", "1930-01-01", "2019-01-01", "2019-01-01T00:27:50", "2199-12-31", "2019-02-30",
    "0001-01-01T00:00:00_1", "2019-01-01_٣", "http://other.example/", "9999-12-31T23:59:59.999999",
]  # fmt: skip
VALUES = [*TEXTS, None, True, 0, -1, 1, 1e-320, 1e308, 10**30, 10**400, 0.5, [], [[]], [None], {}, {"": 1}, "\ud800"]
UNLISTED = ["after", "before", "page", "pixels", "first_pixel", "o", "p", "q"]


@pytest.fixture(autouse=True)
def _nothing_is_contacted(monkeypatch):
    contacted = []
    for name in "socket.getaddrinfo", "socket.socket.connect":
        monkeypatch.setattr(name, lambda *address, **_: contacted.append(address))
    yield
    assert contacted == []


def parameter_names(address, response, described):
    """From the page's own fields and links, the API's schema or the service's list."""
    parts = urlsplit(address)
    names = {name for name, _ in parse_qsl(parts.query)}
    if parts.path.startswith("/api/v1/"):
        operations = (
            one for route, one in described.items() if re.fullmatch(re.sub("{.*?}", "[^/]+", route), parts.path)
        )
        return names | {
            one["name"] for operation in operations for one in operation.get("get", {}).get("parameters", ())
        }
    if found := re.fullmatch(r"/fdsnws/(\w+)/1/(query|extent)", parts.path):
        return {one.name for one in SERVICES[found[1]].methods[found[2]].parameters}
    if response["Content-Type"].startswith("text/html"):
        names |= set(re.findall(r'(?:<(?:input|select)[^>]* name="|href="\?)(\w+)', response.text))
    return (names | set(UNLISTED)) - {"csrfmiddlewaretoken"}


def odd_queries(client, choose, rounds):
    described = client.get("/api/schema/").json()["paths"]
    for address, response in crawl(client):
        parts, names = urlsplit(address), sorted(parameter_names(address, response, described))
        stock_admin = resolve(parts.path).func.__module__.startswith("django.contrib")
        for _ in range(rounds if names and response.status_code < 300 and not stock_admin else 0):
            odd = {choose.choice(names): choose.choice(TEXTS) for _ in range(choose.choice([1, 1, 2, 3]))}
            yield f"{parts.path}?{urlencode(dict(parse_qsl(parts.query)) | odd)}"


def sound_messages():
    event, code = Event.objects.believable().get(), Station.objects.get().code
    proposal, version = proposal_object(current_proposal(event)), version_of(event)
    reading = {"phase": "Sn", "station": code, "time": format_time(ONSET + timedelta(seconds=30))}
    reading["direction"] = {"backazimuth_deg": 230, "slowness_s_per_km": 0.22}
    span = {"start": format_time(ONSET), "end": format_time(ONSET + timedelta(seconds=3))}
    recipe = {"low_hz": 2, "high_hz": 8, "component": "vertical", "backazimuth_deg": 230, "slowness_s_per_km": 0.125}
    edit, known = {"event": event.pk, "proposal": proposal}, {"event": event.pk, "version": version}
    calls = {
        "preview": edit, "join": edit | {"reading": reading, "other": None}, "surroundings": edit | span,
        "beam": span | {"station": code, "recipe": recipe}, "fk": span | {"station": code, "recipe": recipe},
        "save": edit | known, "undo": known, "reject": known | {"reason": "noise", "comment": ""},
    }  # fmt: skip
    yield from (("post", f"/review/calls/{name}/", message) for name, message in calls.items())
    yield "post", "/api/v1/reprocessing/", span | {"station": code}
    yield "post", "/api/v1/dispersion/", {"first": "NOR0", "second": "NOR2"}
    yield "patch", f"/api/v1/beams/{Beam.objects.get().pk}/", {"threshold": 5, "low_hz": 1, "name": "B", "elements": []}


def places(value):
    """Each list or dict inside it, with each of its keys."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def odd_messages(choose, rounds):
    for method, address, message in list(sound_messages()):
        for _ in range(rounds):
            holder, key = choose.choice(list(places(odd := copy.deepcopy(message))))
            holder[key] = choose.choice(VALUES)
            yield method, address, odd


def failure(ask, *arguments, **options):
    """Nothing that it writes is kept."""
    try:
        with transaction.atomic():
            response = ask(*arguments, **options)
            echoed = b"<zq" in response.getvalue() and response["Content-Type"].startswith("text/html")
            transaction.set_rollback(True)
    except Exception as error:
        return f"{str(arguments)[:400]}: {error!r:.200}"
    return f"{str(arguments)[:400]}: {response.status_code}" if response.status_code == 500 or echoed else None


def test_no_query_makes_a_page_or_a_service_fail(client):
    client.force_login(planted_portal())
    asked = list(odd_queries(client, random.Random(12), rounds=2))
    assert len(asked) > 200
    assert list(filter(None, (failure(client.get, address) for address in asked))) == []


def test_no_message_makes_a_call_fail(client):
    client.force_login(user := planted_portal())
    headers = {"authorization": f"Bearer {issue_token(user)}"}
    found = (
        failure(getattr(client, method), address, message, "application/json", headers=headers)
        for method, address, message in odd_messages(random.Random(12), rounds=20)
    )
    assert list(filter(None, found)) == []
