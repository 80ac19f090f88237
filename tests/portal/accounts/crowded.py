"""A home with more made-up rows of each kind than one request may have. Its index names files that do not exist."""

import json
from datetime import timedelta

from django.db import transaction
from django.test import Client

from benchmarks.copying import fill_with_copies, moment
from portal.accounts.tokens import issue_token
from portal.archive.models import DayFile, RecordedChannel, Segment
from portal.detections.models import Detection
from portal.detections.planning import LONG_PERIOD_KIND
from portal.discriminants.models import EventDiscriminants
from portal.events.models import Event, Origin
from portal.jobs.models import Job
from portal.masters.models import Master
from portal.stations.beam_drafts import create_draft
from portal.stations.models import Channel, Element, Station
from tests.portal.people import add_user
from tests.portal.rows import add_beam, at

START, END = at("2020-01-01"), at("2024-01-01")
EVENTS, EVENT_STEP_S = 200_001, 600


@transaction.atomic
def fill():
    """Stations S0 to S99 are there, on one meridian. Prints the operator's token and session."""
    _events()
    _index()
    detection = Detection(station=Station.objects.get(code="S0"), time=START, detector="long_period")
    fill_with_copies(detection, 2_000_001, time=moment(START, "n"))
    for code in "S0", "S1":
        Job.objects.create(kind=LONG_PERIOD_KIND, subject=code, start=START, end=END, state="done", finished=END)
    fill_with_copies(Master(name="M", time=START), 500, name="'M' || n")
    Station.objects.filter(pk=1).update(kind="array")
    add_beam(station := Station.objects.get(code="S0"))
    create_draft(station, "draft", "kari")
    (client := Client()).force_login(operator := add_user("kari", "operator"))
    print(json.dumps([issue_token(operator), client.session.session_key]))


def _events():
    """All lie in line with the stations. The first 20,001 have a type."""
    fill_with_copies(Event(grade="A", preferred_origin_id=1), EVENTS, preferred_origin_id="n + 1")
    origin = Origin(
        event_id=1, time=START, latitude=-40, longitude=10, method="network", status="reviewed", event_type="earthquake"
    )
    status = "CASE WHEN n <= 20000 THEN 'reviewed' ELSE 'automatic' END"
    fill_with_copies(origin, EVENTS, event_id="n + 1", status=status, time=moment(START, f"{EVENT_STEP_S} * n"))
    Origin.objects.create(event_id=1, time=START, latitude=0, longitude=0, status="reference", agency="A")
    fill_with_copies(EventDiscriminants(event_id=1), 20_001)


def _index():
    """S0 has a run in each minute. S1 and S2 have years without a break. Each later site has a thousand epochs."""
    start_s, files = START.timestamp(), {}
    for code in "S0", "S1", "S2":
        channel = RecordedChannel.objects.create(site=code, code="BHZ")
        files[code] = DayFile.objects.create(channel=channel, day=start_s // 86400, path=code)
    run = {
        "start_s": start_s,
        "sampling_rate_hz": 40,
        "sample_count": 40,
        "ranks": [],
        "azimuth_deg": 0,
        "dip_deg": -90,
    }
    times = {"start_s": f"{start_s} + 60 * n", "end_s": f"{start_s + 1} + 60 * n"}
    fill_with_copies(Segment(file=files["S0"], end_s=start_s + 1, **run), 100_001, **times)
    for code in "S1", "S2":
        Segment.objects.create(file=files[code], end_s=END.timestamp(), **run)
    Channel.objects.all().delete()
    first = Channel(element=Element.objects.get(code="S3"), code="HHZ", start=START, end=START + timedelta(hours=1))
    hour = "3600 * (n / 97 / 26)"
    fill_with_copies(
        first,
        100_001,
        element_id="(SELECT id FROM stations_element WHERE code = 'S' || (3 + n % 97))",
        location="char(65 + n / 97 % 26)",
        start=moment(START, hour),
        end=moment(START, f"3600 + {hour}"),
    )
