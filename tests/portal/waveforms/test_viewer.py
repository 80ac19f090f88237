import io
from dataclasses import replace

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose
from obspy.signal.filter import bandpass

from portal.archive.intake import store_traces
from portal.archive.models import DayFile
from portal.reporting import Reporter
from portal.stations.models import Channel, Element
from portal.waveforms import pieces, shelf, viewing
from processing.times import to_datetime
from processing.waveforms.trace import Trace
from tests.planted import ONE_SITE, T0, Scene, tone, with_gap
from tests.portal.rows import add_detection, add_event, add_station, at
from tests.portal.waveforms.scenes import GAP_S, MIDNIGHT_S, SPIKE_COUNTS, SPIKE_S, archive, archive_noise, span

pytestmark = pytest.mark.django_db

RAW = {"low_hz": "", "high_hz": ""}
HOURS = span(MIDNIGHT_S + 100, MIDNIGHT_S + 7300) | {"pixels": 100}


@pytest.fixture(autouse=True)
def _patient(monkeypatch):
    monkeypatch.setattr(viewing, "PATIENCE_S", 1e9)


@pytest.fixture
def readings(monkeypatch):
    """The spans that are read from the archive."""
    spans_s, read = [], pieces.read_channels
    monkeypatch.setattr(pieces, "read_channels", lambda *asked: spans_s.append(asked[1:3]) or read(*asked))
    return spans_s


def view(client, **query):
    response = client.get("/figures/waveforms/", query)
    assert response.status_code == 200, response.text
    return response.json()


def lines(data):
    return {f"{line['element'] or 'beam'} {line['channel']}": line for line in data["lines"]}


def column(data, time_s):
    return int((time_s - at(data["start"][:-1]).timestamp()) // data["step_s"])


@pytest.mark.parametrize(("elements", "band"), [(8, RAW), pytest.param(25, {}, marks=pytest.mark.slow)])
def test_a_day_is_sent_as_extremes_per_pixel_with_its_spike_and_its_gap(client, readings, elements, band):
    archive_noise(elements=elements)
    data = view(client, pixels=1000, **span(MIDNIGHT_S, MIDNIGHT_S + 86400), **band)
    found = {line["element"]: line for line in data["lines"]}
    assert len(found) == elements + (band != RAW)
    assert all(990 < len(line["minimum"]) == len(line["maximum"]) <= 1000 for line in found.values())
    highest = np.array(found["D03"]["maximum"], dtype=float)
    assert np.flatnonzero(highest > 500).tolist() == [column(data, MIDNIGHT_S + SPIKE_S)]
    assert np.nanmax(highest) == SPIKE_COUNTS if band else np.nanmax(highest) > SPIKE_COUNTS / 10
    assert band or max(found[None]["maximum"]) < 100  # The beam is masked, as the detector's.
    empty = [number for number, low in enumerate(found["D07"]["minimum"]) if low is None]
    assert empty == list(range(column(data, MIDNIGHT_S + GAP_S[0]) + 1, column(data, MIDNIGHT_S + GAP_S[1])))
    assert not any(None in line["minimum"] or line["broken"] for name, line in found.items() if name not in ("D07",))
    assert band or max(end_s - start_s for start_s, end_s in readings) * 4 * elements < 4.2e6

    (run,) = lines(view(client, **span(MIDNIGHT_S + SPIKE_S - 1, MIDNIGHT_S + SPIKE_S + 1), **RAW))["D03 BHZ"]["runs"]
    expected = np.random.default_rng(3).integers(-100, 101, 86400 * 4, dtype=np.int32)[159_995:160_005]
    expected[5] = SPIKE_COUNTS
    assert run == {"start": "2020-06-01T11:06:38.750000Z", "step_s": 0.25, "samples": expected.tolist()}


def test_lines_are_filtered_rotated_and_steered_and_elements_keep_their_faults(client):
    scene = Scene(noise=0.01, horizontals=(0, 5, 7)).plant(40, 230, 4.0, 50, transverse=100, wave=tone(40, 4))
    scene.up[2, 1800] += 1e4
    traces = scene.traces()
    archive(scene, [*with_gap(traces[0], 90, 90.1), *traces[1:]])
    steered = {"backazimuth_deg": 230, "velocity_km_s": 4, "component": "zrt", "low_hz": 3, "high_hz": 6}
    found = lines(view(client, **span(T0 + 38, T0 + 48), **steered))
    peaks = {name: max(np.abs(run["samples"]).max() for run in line["runs"]) for name, line in found.items()}
    assert len(peaks) == 3 + 9 + 2 * 3
    assert [peaks[name] for name in ("beam Z", "beam R", "beam T", "S05 T")] == pytest.approx([50, 0, 100, 100], abs=3)
    assert peaks["S02 Z"] > 1000
    expected = bandpass(scene.up[0], 3, 6, 40, corners=3)[scene.at(37.975, 48.025)]
    for name in "S00 Z", "S06 Z", "beam Z":
        assert_allclose(found[name]["runs"][0]["samples"], expected, atol=0.2)

    data = view(client, **span(T0, T0 + 120), pixels=12, elements="S00, S01", show="elements")
    assert {name: line["broken"] for name, line in lines(data).items()} == {"S00 Z": [9], "S01 Z": []}
    assert list(lines(view(client, show="beam"))) == ["beam Z"]
    assert list(lines(view(client, component="east", **RAW))) == ["S00 BHE", "S05 BHE", "S07 BHE"]
    downloaded = obspy.read(io.BytesIO(b"".join(client.get(data["download"]))))
    assert {(one.id, one.stats.npts) for one in downloaded.merge()} == {("XX.S00..BHZ", 4800), ("XX.S01..BHZ", 4800)}


def test_a_single_station_shows_all_its_components_even_if_they_point_nobody_knows_where(client):
    scene = Scene(ONE_SITE, horizontals=[0])
    scene.up[0, 100] = np.nan
    archive(
        scene, [replace(one, channel=code) for one, code in zip(scene.traces(), ("BHZ", "BH1", "BH2"), strict=True)]
    )
    assert list(lines(view(client))) == ["S00 Z", "S00 1", "S00 2"]
    assert [len(run["samples"]) for run in lines(view(client, **span(T0, T0 + 5), **RAW))["S00 BHZ"]["runs"]] == [
        100,
        100,
    ]
    assert "no usable samples" in view(client, component="radial", backazimuth_deg=3)["notes"][-1]


def test_envelopes_are_read_once_and_again_only_where_samples_or_metadata_change(client, readings):
    archive_noise(elements=3, length_s=7000)
    first = view(client, **HOURS)
    readings.clear()
    assert (view(client, **HOURS), readings) == (first, [])

    header = {"network": "XX", "site": "D01", "channel": "BHZ", "sampling_rate_hz": 4}
    store_traces([Trace(start_s=MIDNIGHT_S + 7000, samples=np.int32(5000 * tone(4, 1, 60)), **header)], Reporter())
    assert max(filter(None, lines(view(client, **HOURS))["D01 Z"]["maximum"])) > 4000
    assert min(readings)[0] > MIDNIGHT_S + 5000

    for element in Element.objects.exclude(code="D02"):
        Channel.objects.create(element=element, code="BHZ", dip_deg=-90, sensitivity=2e9, unit="m/s")
    after = lines(view(client, **HOURS))["D00 Z"]
    assert view(client, **HOURS)["notes"] == ["Without a calibration, and scaled like the other channels: D02."]
    assert after["unit"] == "nm/s"
    assert after["maximum"][5] == pytest.approx(lines(first)["D00 Z"]["maximum"][5] / 2, rel=0.01)

    DayFile.objects.update(expired=True)
    gone = view(client, **HOURS)
    assert (gone["lines"], gone["download"], len(gone["notes"])) == ([], None, 1)
    assert "have expired" in gone["notes"][0]


@pytest.mark.slow
def test_the_cache_is_bounded_and_its_faults_cost_only_time(client, settings, monkeypatch):
    archive_noise(elements=3, length_s=7000)
    day_file = next(settings.ARCHIVE_ROOT.glob("2020/XX/D01/*/*"))
    away = day_file.rename(settings.ARCHIVE_ROOT / "away")
    assert len(view(client, **HOURS, **RAW)["lines"]) == 2
    away.rename(day_file)
    first = view(client, **HOURS, **RAW)
    assert (len(first["lines"]), first["notes"]) == (3, [])

    files = sorted((settings.CACHE_ROOT / "envelopes").iterdir())
    whole = files[0].read_bytes()
    for path, damaged in zip(files, [b"", whole[:2000], whole[:9000] + b"?" + whole[9001:], b"text"], strict=True):
        path.write_bytes(damaged)
    monkeypatch.setattr(shelf, "MOST_BYTES", 2.5 * len(whole))
    assert view(client, **HOURS, **RAW) == first
    assert len(list((settings.CACHE_ROOT / "envelopes").iterdir())) == 2
    settings.CACHE_ROOT = day_file  # No folder can be made there.
    assert view(client, **HOURS, **RAW) == first


@pytest.mark.parametrize("length_s", [200, 5000])
def test_answers_that_end_early_add_up_to_the_whole(client, monkeypatch, settings, length_s):
    archive_noise(elements=2, length_s=7000)
    query = span(MIDNIGHT_S + 1000.5, MIDNIGHT_S + 1000.5 + length_s) | RAW | {"pixels": 77}
    expected = view(client, **query)["lines"][1]["maximum"]
    settings.CACHE_ROOT /= "other"
    monkeypatch.setattr(viewing, "PATIENCE_S", 0)
    monkeypatch.setattr(pieces, "_SAMPLES_AT_ONCE", 1 if length_s == 200 else 8 * 1800)
    answers = [view(client, **query)]
    while answers[-1]["next_pixel"]:
        answers.append(view(client, **query, first_pixel=answers[-1]["next_pixel"]))
    assert len(answers) >= 3
    assert [high for answer in answers for high in answer["lines"][1]["maximum"]] == expected
    assert not any(line["broken"] for answer in answers for line in answer["lines"])
    assert view(client, **query, first_pixel=8000)["lines"] == []


def test_detections_are_marked_where_an_analyst_put_them_even_without_waveforms(client):
    station = add_station()
    event = add_event(station, at("2019-01-01T00:00"))
    event.arrivals.filter(phase="Pn").update(pick_time=at("2019-01-01T00:00:41"))
    noise = add_detection(station, at("2019-01-01T00:05"), phase_class="noise")
    add_detection(station, at("2019-01-01T00:10"))
    data = view(client, start="2019-01-01")
    marked = [(one["time"][11:19], one["wave"], one["phase"]) for one in data["detections"]]
    assert marked == [("00:00:41", "P", "Pn"), ("00:01:21", "S", "Lg"), ("00:05:00", None, None)]
    assert data["detections"][2]["url"] == f"/detections/{noise.pk}/"
    assert data["notes"] == ["The archive has no waveforms of NORTH from this time."]


def test_the_viewer_opens_on_the_latest_data_and_explains_bad_addresses(client):
    assert "no stations yet" in client.get("/waveforms/").text
    archive(Scene(rate_hz=10))
    shown = client.get("/waveforms/").context["shown"]
    opened = [shown[name] for name in ("station", "start", "end", "low_hz", "high_hz")]
    assert opened == ["TEST", "2020-09-13 12:22:00", "2020-09-13 12:32:00", "2", "4.5"]
    assert view(client, low_hz=1)["band_hz"] == [1, 4.5]
    for query, message in [
        ("station=%00", "Null characters"),
        ("station=NONE", "no such station"),
        ("start=yesterday", "is not a time"),
        ("end=0001-01-01", "from 1900"),
        ("start=2020-01-01&end=2020-01-02T00:00:01", "at most 24 hours"),
        ("start=2020-01-01&end=2020-01-01", "after the start"),
        ("low_hz=nan", "Enter a number"),
        ("low_hz=4&high_hz=3", "is no band"),
        ("velocity_km_s=7", "Give a back-azimuth"),
        ("component=up", "valid choice"),
        ("low_hz=6&high_hz=9", "Give one below 4.5 Hz"),
        ("elements=Q", "TEST has no element Q"),
    ]:
        page, data = client.get(f"/waveforms/?{query}"), client.get(f"/figures/waveforms/?{query}")
        assert (data.status_code, message in data.json()["detail"]) == (400, True), query
        assert page.status_code == 200 or (page.status_code, message in page.text) == (400, True), query


def test_a_day_plot_takes_the_reference_element_unless_another_has_more_of_the_day(client):
    scene = Scene(rate_hz=20, length_s=600).plant(200, 0, 7.0, 100, wave=tone(20, 4))
    first, later = with_gap(scene.traces()[0], 100, 101)
    station = archive(scene, [first, *scene.traces()[1:3]])
    add_detection(station, to_datetime(T0 + 200))
    add_detection(station, at("2020-09-14"))
    url = "/figures/stations/TEST/days/2020-09-13/"
    assert list(lines(client.get(url).json())) == ["S01 Z"]
    store_traces([later], Reporter())
    data = client.get(url, {"pixels": 1000}).json()
    highest = np.array(lines(data)["S00 Z"]["maximum"], dtype=float)
    assert (len(highest), data["step_s"], len(data["detections"])) == (24 * 900, 4, 1)
    assert (4 * np.nanargmax(highest), np.nanmax(highest)) == (12.5 * 3600 + 200, pytest.approx(100, rel=0.06))
    assert list(lines(client.get(url, RAW | {"element": "S02"}).json())) == ["S02 BHZ"]
    assert client.get(url, {"element": "Q"}).status_code == 400

    assert "with 1 detection<" in client.get(page := url.removeprefix("/figures")).text
    assert client.get(page, {"day": "2020-09-14", "low_hz": 1}).url == "/stations/TEST/days/2020-09-14/?low_hz=1"
    assert [client.get(page, {name: "x"}).status_code for name in ("day", "low_hz")] == [400, 400]
    for day in "0001-01-01", "9999-12-30":
        assert [client.get(f"{to}/stations/TEST/days/{day}/").status_code for to in ("", "/figures")] == [200, 200]
