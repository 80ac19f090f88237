from datetime import timedelta

import numpy as np
import pytest

from portal.archive.intake import store_traces
from portal.archive.models import DayFile
from portal.events.models import Arrival
from portal.reporting import Reporter
from portal.stations.models import BeamTable, Station
from processing.attributes.pictures import spectrogram
from processing.times import to_datetime
from tests.planted import ARCES_LIKE, NOA_LIKE, ONE_SITE, T0, Scene, rings, tone, turn_deg, with_gap
from tests.portal.rows import add_detection, add_event, add_station, at
from tests.portal.waveforms.scenes import archive, detect

pytestmark = pytest.mark.django_db

STEERED = {"name": "<b>P", "low_hz": 2.0, "high_hz": 8.0, "velocity_km_s": 7.5, "backazimuth_deg": 120.0}


def answer(client, detection):
    return client.get(f"/figures/detections/{detection.pk}/").json()


def figures(client, detection):
    found = answer(client, detection)
    assert found["notes"] == []
    return {name: panel["figure"] for name, panel in found["panels"].items()}


def series(trace, values="y"):
    """Seconds after T0, and the values with NaN for gaps."""
    values = np.array(trace[values], dtype=float)
    return at(trace["x0"]).timestamp() - T0 + np.arange(values.shape[-1]) * trace["dx"] / 1000, values


def peak_snr(figure, threshold):
    """By the documented rule: the highest in the 2 s from where the threshold is passed."""
    _, snr = series(figure["data"][0])
    first = np.argmax(snr >= threshold)
    return snr[first : first + 10].max()


def fk_peak(figure):
    image = figure["data"][0]
    north, east = np.unravel_index(np.argmax(image["z"]), np.shape(image["z"]))
    vector = image["x"][east], image["y"][north]
    return np.degrees(np.arctan2(*vector)) % 360, np.hypot(*vector)


def test_the_figures_show_the_planted_wave_as_the_table_of_its_time_saw_it(client):
    from plotly.graph_objects import Figure

    scene = Scene(length_s=200).plant(120, 110, 7.0, 10)
    traces = scene.traces()
    station = archive(scene, [*traces[:-1], *with_gap(traces[-1], 130, 135)])
    BeamTable.objects.update_or_create(station=station, defaults={"parameters": {"sta_lta": {"lta_s": 20}}})
    (detection,) = detect(station, STEERED)
    BeamTable.objects.update(parameters={})
    station.beam_table.beams.update(low_hz=6.0, threshold=9.0)
    found = figures(client, detection)
    assert list(found) == ["beam", "snr", "spectrogram", "elements", "fk"]
    assert all(Figure(figure).data for figure in found.values())
    assert "<b>P" not in str(found)

    assert peak_snr(found["snr"], 4.0) == pytest.approx(detection.snr, abs=0.001)
    assert [shape["y0"] for shape in found["snr"]["layout"]["shapes"] if shape.get("name") == "threshold"] == [4.0]

    backazimuth_deg, slowness_s_per_km = fk_peak(found["fk"])
    assert turn_deg(backazimuth_deg, 110) < 3 > turn_deg(backazimuth_deg, detection.backazimuth_deg)
    assert [1 / 7, detection.slowness_s_per_km] == pytest.approx([slowness_s_per_km] * 2, abs=0.007)

    times_s, beam = series(found["beam"]["data"][0])
    wave = (times_s > 120) & (times_s < 122)
    assert beam[wave].std() > 10 * beam[times_s < 119.5].std()
    elements = {trace["name"]: series(trace, "customdata")[1] for trace in found["elements"]["data"]}
    assert len(elements) == 9
    assert all(np.corrcoef(one[wave], beam[wave])[0, 1] > 0.98 for one in elements.values())
    assert times_s[np.isnan(elements["S08"])][[0, -1]] == pytest.approx([130, 136], abs=0.8)
    assert next(iter(elements)) == f"S{np.argmax(scene.offsets_km @ [0.94, -0.34]):02}"  # The wave comes there first.


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["transverse", "incoherent_horizontal", "incoherent_vertical"])
def test_the_snr_trace_peaks_at_the_stored_snr_on_every_kind_of_beam(client, kind):
    scene = Scene(horizontals=range(6), rate_hz=20).plant(70, 120, 4.0, 4 * ("vertical" in kind), transverse=8)
    detection = detect(archive(scene), STEERED | {"kind": kind, "velocity_km_s": 4.0, "threshold": 2.5})[0]
    found = figures(client, detection)
    assert peak_snr(found["snr"], 2.5) == pytest.approx(detection.snr, abs=0.001)
    assert turn_deg(fk_peak(found["fk"])[0], detection.backazimuth_deg) < 3


@pytest.mark.slow
@pytest.mark.parametrize("case", ["wide", "parted", "tapered", "100 Hz"])
def test_every_detection_is_reproduced(client, case):
    rows = [STEERED]
    if case == "wide":
        scene = Scene(rings((5, 4.0), (9, 12.0)), rate_hz=20).plant(70, 10, 16.0, 8, band_hz=(0.8, 2.5))
        rows = []
    elif case == "parted":
        shape = {"band_hz": (4, 16), "decay_s": 0.25}
        scene = Scene(ARCES_LIKE).plant(70, 120, 6.0, 30, **shape).plant(71.2, 120, 3.5, 60, **shape)
    elif case == "tapered":
        scene = Scene(rate_hz=20, length_s=1500).plant(600, 120, 7.5, 10)
        scene.up *= np.minimum(np.arange(30000) / 16000, 1) ** 2
    else:
        scene = Scene(rate_hz=100).plant(70, 120, 7.5, 10)
    detections = detect(archive(scene), *rows)
    assert case != "parted" or [one.flags for one in detections] == [["parted"]] * 2
    assert detections
    for detection in detections:
        found = figures(client, detection)
        assert case == "parted" or found["snr"]["data"][1]["y"] == [pytest.approx(detection.snr, rel=1e-3)]
        backazimuth_deg, slowness_s_per_km = fk_peak(found["fk"])
        assert turn_deg(backazimuth_deg, detection.backazimuth_deg) < 3
        assert slowness_s_per_km == pytest.approx(detection.slowness_s_per_km, abs=0.007)


def test_a_single_station_shows_motion_along_the_back_azimuth_in_place_of_fk(client):
    scene = Scene(ONE_SITE, horizontals=[0]).plant(70, 60, 7.0, 30, radial=20)
    station = archive(scene)
    (detection,) = detect(station, {"name": "Z", "low_hz": 2.0, "high_hz": 8.0})
    imported = add_detection(station, detection.time, detector="imported", backazimuth_deg=None)
    assert peak_snr(figures(client, detection)["snr"], 4.0) == pytest.approx(detection.snr, abs=0.001)
    for one, names in (detection, ["components", "snr"]), (imported, ["components"]):
        found = figures(client, one)
        assert list(found) == [*names, "spectrogram", "polarization"]
        above, side = found["polarization"]["data"]
        assert np.degrees(np.arctan(np.polyfit(above["y"], above["x"], 1)[0])) == pytest.approx(60, abs=3)
        assert abs(np.polyfit(side["y"], side["x"], 1)[0]) == pytest.approx(2 / 3, abs=0.05)
    _, radial, transverse = (np.nanstd(series(one)[1]) for one in figures(client, detection)["components"]["data"])
    assert radial > 4 * transverse


def test_an_imported_detection_is_analysed_for_the_page_and_an_analysts_changes_are_shown(client):
    station = archive(Scene().plant(70, 300, 4.0, 20, wave=tone(40, 5)))
    Station.objects.update(simulated=True)
    given = {"detector": "imported", "beam": "", "backazimuth_deg": None, "slowness_s_per_km": None}
    detection = add_detection(station, to_datetime(T0 + 69), **given)
    picked = {"pick_time": to_datetime(T0 + 71), "pick_backazimuth_deg": 300, "pick_slowness_s_per_km": 0.25}
    Arrival.objects.create(event=add_event(None, at("2020-09-13")), detection=detection, distance_km=9, **picked)
    panels = answer(client, detection)["panels"]
    assert list(panels) == ["beam", "spectrogram", "elements", "fk"]
    assert all("Simulated" in str(panel["figure"]["layout"]) for panel in panels.values())
    assert "It peaks at 300° and 4.0 km/s" in panels["fk"]["caption"]
    assert [trace["name"] for trace in panels["fk"]["figure"]["data"][1:]] == ["Analyst"]
    assert np.nanmax(series(panels["beam"]["figure"]["data"][0])[1]) == pytest.approx(20, rel=0.06)
    assert [one["x0"][11:] for one in panels["beam"]["figure"]["layout"]["shapes"]] == ["12:31:09.000", "12:31:11.000"]
    image = panels["spectrogram"]["figure"]["data"][0]
    times_s, power_db = series(image, "z")
    row, column = np.unravel_index(np.nanargmax(power_db), power_db.shape)
    assert (image["y0"] + row * image["dy"], times_s[column]) == (5.0, pytest.approx(72, abs=0.7))


def test_a_spectrogram_of_white_noise_has_its_density_and_is_blank_over_a_gap():
    samples = np.random.default_rng(0).normal(0, 3, 8000)
    samples[4000:4040] = np.nan
    found = spectrogram(samples, 40, 2)
    assert np.nanmean(10 ** (found.power_db / 10)) == pytest.approx(9 / 20, rel=0.05)
    blank_s = found.first_s + found.step_s * np.flatnonzero(np.isnan(found.power_db[5]))
    assert blank_s[[0, -1]] == pytest.approx([99.2, 101.8])


@pytest.mark.slow
def test_changed_missing_and_expired_waveforms_are_named(client, settings):
    scene = Scene(rate_hz=20).plant(70, 120, 7.5, 10)
    station = archive(scene, scene.traces()[:2])
    (detection,) = detect(station, STEERED)
    assert "needs three elements" in answer(client, detection)["panels"]["fk"]["caption"]
    store_traces(scene.traces()[2:], Reporter())
    assert "have changed since" in answer(client, detection)["notes"][0]
    later = add_detection(station, detection.time + timedelta(seconds=90), detector="analyst")
    assert answer(client, later) == {"panels": {}, "notes": ["The archive has no waveforms of TEST from this time."]}
    for path in settings.ARCHIVE_ROOT.glob("2020/**/*.D.*"):
        path.unlink()
    assert "was left out: no such file" in answer(client, detection)["notes"][0]
    DayFile.objects.update(expired=True)
    found = answer(client, detection)
    assert (found["panels"], len(found["notes"])) == ({}, 1)
    assert "have expired" in found["notes"][0]


def test_the_page_gives_uncertainties_the_event_and_the_neighbours_at_its_station(client):
    station = add_station()
    event = add_event(station, at("2019-01-01T00:27:08"))
    first, last = station.detections.all()
    doubts = {"time_uncertainty_s": 0.08, "backazimuth_uncertainty_deg": 1.5, "slowness_uncertainty_s_per_km": 0.005}
    twin = add_detection(station, first.time, flags=["clipped", "<i>"], **doubts)
    add_detection(add_station("SOUTH"), first.time + timedelta(seconds=1))
    pages = [client.get(f"/detections/{one.pk}/") for one in (first, twin, last)]
    neighbours = [(page.context["previous"], page.context["next"]) for page in pages]
    assert neighbours == [(None, twin), (first, last), (twin, None)]
    assert f'href="/events/{event.pk}/"' in pages[0].text
    for text in (
        "50.00</time> UTC ±&nbsp;0.080&nbsp;s",
        "230.0° ± 1.5°",
        "0.1250 ± 0.0050 s/km",
        "8.00 ± 0.32 km/s",
        "&lt;i&gt;",
    ):
        assert text in pages[1].text
    assert client.get(pages[1].context["viewer_url"]).context["shown"]["velocity_km_s"] == "8"
    assert client.get(f"/detections/{10**30}/").status_code == 404
    for time in at("0001-01-01"), at("9999-12-31T23:59:59"):
        odd = add_detection(station, time, detector="imported")
        assert [client.get(f"{to}/detections/{odd.pk}/").status_code for to in ("", "/figures")] == [200, 200]


def test_a_large_array_shows_the_beampacking_plane_with_the_planted_wave_at_its_peak(client):
    scene = Scene(NOA_LIKE, rate_hz=10.0).plant(60, 250, 16.0, 5, band_hz=(0.9, 2.2), decay_s=0.8)
    beam = {"name": "T", "low_hz": 1.0, "high_hz": 2.0, "velocity_km_s": 16.5, "backazimuth_deg": 252.0}
    (detection,) = detect(archive(scene), beam | {"threshold": 8.0})
    for detector in ("beam", "imported"):
        if detector == "imported":
            detection.detector, detection.beam_table_version = detector, None
            detection.save()
        assert "Beampacking plane" in client.get(f"/detections/{detection.pk}/").text
        panel = answer(client, detection)["panels"]["fk"]
        backazimuth_deg, slowness_s_per_km = fk_peak(panel["figure"])
        assert turn_deg(backazimuth_deg, 250) < 2
        assert slowness_s_per_km == pytest.approx(1 / 16, abs=0.002)
        assert "without time corrections" in panel["caption"]
