"""A portal with markup in every text that a user can give, and a walk through all that it shows."""

import html
import re
from collections import deque
from datetime import timedelta
from urllib.parse import parse_qs, quote, urljoin, urlsplit

from django.apps import apps
from django.contrib.auth.models import User
from django.db import models
from django.urls import Resolver404, resolve

from portal.accounts.tokens import issue_token
from portal.archive.models import RecordedChannel
from portal.detections.models import Detection
from portal.events.models import Event, Magnitude, Origin, Review, Site
from portal.events.review.proposals import version_of
from portal.events.review.saving import reject
from portal.exchange.exporting import DETECTION_FORMATS, EVENT_FORMATS
from portal.jobs.models import Job
from portal.operations.models import Alert
from portal.stations.beam_drafts import create_draft
from portal.stations.beam_tables import current_version
from portal.stations.models import Beam, Element, Station
from portal.statistics.models import OutageNote
from portal.statistics.sections import TABLES
from tests.portal.accounts.routes import all_routes
from tests.portal.masters.matched import add_bare_master
from tests.portal.rows import add_beam, add_event, add_station, archive_pulse, at

ONSET = at("2019-01-01T00:27:50")
SPAN = "start=2019-01-01&end=2019-01-02"
# A formula, a tag, and each format's own signs. A code is one line without blanks. Other text can be anything.
CODE = "=<zq>\"&'"
TEXT = CODE + "\r\nzqline|\x1b]]>%{zq},;=zq\u2028ø"

# Text that the program alone writes, or that a form has checked for its meaning.
_NOT_FREE = re.compile(
    r".*(digest|fingerprint|signature|password|session_\w+|basis|earth_model)"
    r"|(Permission|ContentType|Group|Summary|DayFile|RecordedChannel|Channel|Element|SiteEdition|DigestSecret)\..*"
    r"|(Job|Change|Lease|TrialStep|CurvePoint|PhaseMap|SiteCalibration|ArrivalCheck|DataRequest)\.(?!error).*"
    r"|Station.code|Beam.(name|elements)|Detection.(detector|component|beam)|.*\.phase|ScreeningRule.(?!name).*"
)
_LINK = re.compile(r'(?:href|data-source|data-address)="([^"#]*)')


def planted_portal():
    """Returns its superuser."""
    archive_pulse(station := add_station(), ONSET)
    add_beam(station, CODE)
    event, other = (add_event(station, ONSET - timedelta(seconds=before_s)) for before_s in (42, 400))
    Event.objects.update(site=Site.objects.create(name="Mine", latitude=67.84, longitude=20.19))
    Origin.objects.create(
        event=event,
        time=event.preferred_origin.time,
        latitude=67.8,
        longitude=20.2,
        status="reference",
        method="imported",
    )
    Magnitude.objects.create(event=event, origin=event.preferred_origin, type="ML", value=2.0)
    reject(other.pk, version_of(other), "analyst", Origin.Rejection.values[0], "", "")
    Job.objects.create(kind="detect", subject=CODE, start=ONSET, end=ONSET + timedelta(hours=1), state="failed")
    Alert.objects.create(kind=Alert.Kind.EVENT_AT_SITE, event=event, station=station)
    OutageNote.objects.create(station=station, start_s=ONSET.timestamp() + 20, end_s=ONSET.timestamp() + 25)
    Origin.objects.update(correlation=0.9)  # Each will have a master's name.
    add_bare_master().templates.all().delete()
    Station.objects.update(code=CODE)
    Element.objects.filter(code="NOR1").update(code=CODE + "1")
    RecordedChannel.objects.filter(site="NOR1").update(site=CODE + "1")
    Detection.objects.update(beam=CODE, beam_table_version=current_version(station := Station.objects.get()))
    create_draft(station, "draft", "operator")
    issue_token(user := User.objects.create_superuser("root"))
    plant_text()
    return User.objects.get(pk=user.pk)


def plant_text():
    """A new field is taken for free text unless it is listed above."""
    for model in apps.get_models():
        for field in model._meta.fields:
            text = isinstance(field, models.CharField | models.TextField) and not field.choices
            if text and not _NOT_FREE.fullmatch(f"{model.__name__}.{field.name}"):
                for number, key in enumerate(model._base_manager.values_list("pk", flat=True)):
                    planted = f"{CODE[:5]}{number}{TEXT[5:]}"[: field.max_length]
                    model._base_manager.filter(pk=key).update(**{field.name: planted})


def unlinked_addresses():
    """Those that only a script or a program would find."""
    code, detection = quote(Station.objects.first().code), Detection.objects.filter(detector="beam").last()
    day, after = (f"{detection.time + timedelta(days=days):%Y-%m-%d}" for days in (0, 1))
    minute = f"start={detection.time:%Y-%m-%dT%H:%M}:00&end={detection.time:%Y-%m-%dT%H:%M}:59"
    event, span = Event.objects.believable().first(), f"start={day}&end={after}"
    yield f"/figures/waveforms/?station={code}&{minute}"
    yield f"/figures/stations/{code}/days/{day}/"
    yield f"/review/{event.pk}/"
    yield f"/review/new/?detection={Detection.objects.filter(arrival=None).values_list('pk', flat=True).first()}"
    yield from (f"/statistics/{name}.csv?{span}" for name in TABLES)
    yield from (f"/api/v1/export/events/?format={name}" for name in EVENT_FORMATS)
    yield from (f"/api/v1/export/detections/?format={name}" for name in DETECTION_FORMATS)
    for name in "stations", "channels", "beams", "uptime", "jobs", "reviews", "bulletins", "dispersion":
        yield f"/api/v1/{name}/?format=csv"
    yield from (f"/api/v1/bulletins/{day}/?format={name}" for name in ("json", "text"))
    yield f"/api/v1/stations/{code}/?format=csv"
    yield f"/api/v1/stations/{code}/waveform/?{minute}"
    yield f"/api/v1/beam-tables/{code}/versions/"
    yield f"/api/v1/beams/{Beam.objects.first().pk}/waveform/?{minute}"
    yield f"/api/v1/detections/{detection.pk}/waveform/"
    yield f"/api/v1/events/{event.pk}/review/"
    yield f"/api/v1/statistics/outages/?{span}"
    yield from (f"/api/v1/reviews/{one.pk}/" for one in Review.objects.all()[:1])
    yield from (f"/fdsnws/event/1/{name}" for name in ("catalogs", "contributors", "query?format=text"))
    yield "/fdsnws/event/1/query?format=xml&includeallorigins=true&includearrivals=true"
    yield from (f"/fdsnws/station/1/query?level=channel&format={name}" for name in ("xml", "text"))
    yield from (f"/fdsnws/availability/1/query?format={name}" for name in ("text", "geocsv", "request"))
    yield f"/fdsnws/dataselect/1/query?{minute}"
    for route in all_routes():
        if route.rule and route.rule.get is not None and "*" not in route.name:
            yield route.address


def crawl(client, each=1):
    """Each address with its answer, whose content is in `body`. Of those that are alike, only `each` are asked for."""
    waiting, seen = deque(unlinked_addresses()), {}
    while waiting:
        parts = urlsplit(address := waiting.popleft())
        try:
            found = resolve(html.unescape(parts.path))
        except Resolver404:
            continue
        words = [value for name, value in found.kwargs.items() if name in ("name", "path", "table")]
        alike = seen.setdefault((found.route, *words, *parse_qs(parts.query).get("format", ())), set())
        if len(alike) >= each or address in alike or parts.netloc:
            continue
        alike.add(address)
        response = client.get(address)
        response.body = response.getvalue()
        yield address, response
        if "Location" in response:
            waiting.append(urljoin(address, response["Location"]))
        if response["Content-Type"].startswith("text/html"):
            links = map(html.unescape, _LINK.findall(response.text))
            waiting.extend(urljoin(address, link) for link in links if not link.startswith(("data:", "/api/schema/")))
