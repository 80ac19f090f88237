"""The counts of Fyen and Paulsen (1994), table 7.3.1, from planted decisions."""

import csv
from datetime import timedelta

import pytest

from portal.events.models import Origin
from tests.portal.rows import add_arrival, add_detection, add_event, add_station, at

pytestmark = pytest.mark.django_db

# The first row of the report's table: 1A, 1B, 1C, 2A, 2B, 2C, 3A, 3B, 3C and the number of events.
DAY_216 = {
    "local_masked": 9, "accepted_masked": 1, "local_unmasked": 3, "accepted_confirmed": 10, "small_array_only": 2,
    "accepted_unconfirmed": 4, "accepted": 14, "weak_or_secondary": 7, "spike_or_noise": 2, "decided": 35,
}  # fmt: skip
START = at("1994-08-04")
SPAN = "start=1994-08-01&end=1994-09-01"


@pytest.fixture
def pair():
    large, small = add_station("LARGE", 61.0, 11.0), add_station("SMALL", 60.9, 11.2)
    large.elements.filter(code="LAR1").update(latitude=60.5)
    return large, small


def declare(pair, time, verdict=None, flag=None, phase="P"):
    """A teleseismic event that reaches the arrays at this time. The verdict is "accepted", or a reason to reject."""
    screened = {"grade": "C", "screened_by": "Masked by a regional event"} if flag == "masked" else {}
    event = add_event(None, time - timedelta(seconds=600), method="teleseismic", **screened)
    add_arrival(event, pair[0], phase, 600, flags=[flag] if flag else [], phase_class="teleseismic_p")
    if flag == "confirmed":
        add_arrival(event, pair[1], "P", 601, phase_class="teleseismic_p")
    if verdict:
        decision = (
            {"status": "reviewed"} if verdict == "accepted" else {"status": "rejected", "rejection_reason": verdict}
        )
        place = {"time": event.preferred_origin.time, "latitude": 0, "longitude": 0}
        event.preferred_origin = Origin.objects.create(event=event, method="analyst", author="a", **decision, **place)
        event.save()


def rows(client, query=SPAN):
    found = csv.DictReader(client.get(f"/statistics/two_arrays.csv?{query}").text.splitlines())
    return {row["day"]: {name: int(text) for name, text in row.items() if text.isdigit()} for row in found}


def test_a_day_like_the_reports_first_gives_its_counts(pair, client):
    """The report prints 3 for 2C, which with 2A is one short of 3A."""
    plan = [("local_event", "masked")] * 9 + [("local_event", None)] * 3 + [("accepted", "confirmed")] * 10
    plan += [("accepted", "masked")] + [("accepted", None)] * 3 + [("weak_or_secondary", None)] * 7
    plan += [("spike_or_noise", None)] * 2 + [(None, "confirmed")]
    for number, (verdict, flag) in enumerate(plan):
        declare(pair, START + timedelta(minutes=20 * number, seconds=5), verdict, flag)
    for seconds in 80_000, 80_010, 81_000, 90_000:  # A phase with its coda, another, and one on a day without review.
        add_detection(pair[1], START + timedelta(seconds=seconds), phase_class="teleseismic_p")
    add_event(pair[0], START + timedelta(hours=23), status="reviewed")

    expected = DAY_216 | {"local": 12, "classified": 19, "undecided": 1}
    assert rows(client) == rows(client, f"{SPAN}&station=SMALL") == {"1994-08-04": expected, "all": expected}
    page = client.get(f"/statistics/two-arrays/?{SPAN}").text
    assert all(f">{percent}<" in page for percent in ("75.0", "71.4", "54.3", "64.5", "42.3"))
    assert rows(client, "start=1994-08-04T00:10&end=1994-08-04T01:00")["all"]["local_masked"] == 2
    assert client.get(f"/api/v1/statistics/two_arrays/?{SPAN}").json()["results"][-1]["decided"] == 35


def test_an_event_that_the_analyst_relocated_nearby_counts_as_local(pair, client):
    declare(pair, START, "accepted", "masked", phase="Pg")
    total = rows(client)["all"]
    assert (total["local_masked"], total["accepted"], total["accepted_masked"]) == (1, 0, 0)


def test_without_decisions_or_a_pair_the_page_says_so(pair, client):
    assert "analysts have decided on 0" in client.get(f"/statistics/two-arrays/?{SPAN}").text
    assert 'href="/statistics/two-arrays/' in client.get(f"/statistics/?{SPAN}").text
    pair[1].delete()
    assert "No large array shares its site" in client.get(f"/statistics/two-arrays/?{SPAN}").text
