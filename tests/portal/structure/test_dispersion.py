"""Dispersion from the archive to the command, the API and the pages, on simulated waves of a known Earth."""

import json

import numpy as np
import pytest
from django.core.management import call_command

from portal.structure import inputs, measuring
from portal.structure.models import Path, PhaseMap
from processing.errors import ArraywatchError
from tests.portal.exchange.conforming import Api
from tests.portal.structure.scene import STATIONS, archive, in_line, true_km_s

pytestmark = pytest.mark.django_db

A, B = PAIR = STATIONS[:2]


@pytest.mark.slow
@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_events_from_both_ends_give_the_planted_curve(tmp_path, capsys, wave):
    archive(tmp_path, PAIR, [in_line(A, B), in_line(B, A, 3, 7000), in_line(A, B, -5, 3500), in_line(A, B, 12)])
    call_command("dispersion", "XA", "XB", wave=wave, format="json")
    printed = capsys.readouterr()
    rows = json.loads(printed.out)
    periods_s, km_s, errors_km_s = (
        np.array([row[name] for row in rows]) for name in ("period_s", "phase_velocity_km_s", "error_km_s")
    )
    assert {20, 25, 30, 40, 100} <= set(periods_s)
    assert (np.abs(km_s - true_km_s(wave, periods_s)) < 2.5 * errors_km_s).all()
    assert np.median(errors_km_s) < 0.03
    assert max(row["events"] for row in rows) == 3
    assert "No magnitude is known" in printed.err


@pytest.mark.parametrize(
    ("place", "size", "words"),
    [(in_line(A, B, 12), 2e4, "angle"), (in_line(A, B, 0, 200), 2e4, "distance"), (in_line(A, B), 1.0, "signal level")],
)
def test_without_a_suitable_event_it_says_why(tmp_path, client, place, size, words):
    archive(tmp_path, PAIR, [place], size, magnitude=6)
    with pytest.raises(ArraywatchError, match=words):
        call_command("dispersion", "XA", "XB")
    assert words in client.get(f"/dispersion/{Path.objects.get().pk}/").text
    assert "No path has a Rayleigh curve" in client.get("/dispersion/").text


@pytest.mark.slow
def test_several_paths_give_a_map_in_the_api_and_on_the_pages(tmp_path, client, admin_client):
    from plotly.graph_objects import Figure

    api = Api("analyst")
    archive(tmp_path, STATIONS, magnitude=6)
    call_command("dispersion", all=True)
    assert len(api.read("dispersion/?station=XA")["results"]) == 3
    (brief,) = api.read("phase-maps/?wave=love&period_s=25")["results"]
    cells = api.read(f"phase-maps/{brief['id']}/")["cells"]
    assert max(abs(cell["phase_velocity_km_s"] - true_km_s("love", 25)) for cell in cells) < 0.04
    key = Path.objects.get(first__code="XA", second__code="XB").pk
    assert api.read(f"dispersion/{key}/")["rayleigh"]["model"]["misfit"] < 1.5
    overview, page = client.get("/dispersion/?wave=love&period_s=25"), client.get(f"/dispersion/{key}/")
    assert all(Figure(page.context[name]).data for name in ("curves", "models", "discrepancy"))
    assert len(overview.context["azimuths"]["data"][0]["x"]) == 6
    assert "no significant Love-Rayleigh discrepancy" in page.text

    call_command("dispersion", "XA", "XB", forget=True)
    assert {one.summary["paths"] for one in PhaseMap.objects.filter(period_s=25)} == {5}
    assert Api("reader").send("POST", "dispersion/", {"first": "XA", "second": "XB"}).status_code == 403
    assert api.write("POST", "dispersion/", {"first": "XA", "second": "XB"})["love"]["events_used"] >= 1
    assert client.post("/dispersion/measure/", {"first": "XA", "second": "XB"}).url.startswith("/login/")
    assert (
        "Dispersion on XA-XB"
        in admin_client.post("/dispersion/measure/", {"first": "xb", "second": "XA"}, follow=True).text
    )


@pytest.mark.slow
def test_the_mean_of_the_paths_is_the_planted_curve_and_has_a_model(tmp_path, capsys):
    archive(tmp_path, STATIONS[:3], magnitude=6)
    call_command("dispersion", all=True, average=True, format="json")
    rows = json.loads(capsys.readouterr().out)
    assert len({row["period_s"] for row in rows}) == len(rows) > 10
    assert {(row["path"], row["first"]) for row in rows} == {(None, None)}
    for row in rows:
        assert abs(row["phase_velocity_km_s"] - true_km_s("rayleigh", row["period_s"])) < 2.5 * row["error_km_s"]
    call_command("dispersion", all=True, average=True, show="model")
    text = capsys.readouterr().out
    assert all(words in text for words in ("averaged over 3 paths", "Moho", "no significant Love-Rayleigh discrepancy"))
    assert Path.objects.count() == 3


@pytest.mark.parametrize("option", [{"forget": True}, {"show": "events"}])
def test_an_average_has_no_events_and_cannot_be_forgotten(option):
    with pytest.raises(ArraywatchError, match="a curve or a model"):
        call_command("dispersion", "XA", "XB", average=True, **option)


@pytest.mark.parametrize(
    ("limit", "words"), [("MOST_SUITABLE_EVENTS", "suit this path"), ("MOST_KNOWN_EVENTS", "known")]
)
def test_a_request_for_too_many_events_is_refused_before_any_is_read(tmp_path, admin_client, monkeypatch, limit, words):
    archive(tmp_path, PAIR, [in_line(A, B), in_line(B, A, 3, 7000)], magnitude=6)
    monkeypatch.setattr(measuring, limit, 1)
    monkeypatch.setattr(inputs, "read_channels", None)
    ends = {"first": "XA", "second": "XB"}
    answer = Api("analyst").send("POST", "dispersion/", ends)
    assert (answer.status_code, words in answer.value["detail"]) == (400, True)
    assert words in admin_client.post("/dispersion/measure/", ends, follow=True).text
    assert not Path.objects.exists()


def test_unknown_stations_and_bad_parameters_are_named(admin_client):
    assert (
        "There is no station"
        in admin_client.post("/dispersion/measure/", {"first": "A", "second": "B"}, follow=True).text
    )
    assert [
        admin_client.get(f"/dispersion/?{one}").status_code for one in ("wave=P", "period_s=x", "period_s=nan")
    ] == [400, 400, 200]
