"""Other programs against a running portal: ObsPy's client, its mass downloader, and a second arraywatch."""

import shutil
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import reduce

import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy import UTCDateTime
from obspy.clients.fdsn import Client, header
from obspy.clients.fdsn.mass_downloader import CircularDomain, MassDownloader, Restrictions

from tests import network
from tests.doc_examples import examples
from tests.services import Installation, free_port, listens, wait_for

pytestmark = pytest.mark.slow

START = UTCDateTime(2020, 1, 1, 0, 57)
SPAN = "--start", START, "--end", START + 400


@contextmanager
def serving(home, **settings):
    with closing(Installation(home, **settings)) as installation:
        installation.start("serve", "--port", port := free_port())
        wait_for(lambda: listens(port), "the portal")
        yield f"http://127.0.0.1:{port}"


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """Two arrays and two blasts. WEST's reference is an outer element, and EAST's has no data."""
    folder, scenes = tmp_path_factory.mktemp("first"), network.scenes(400, [100, 300])
    (folder / "in").mkdir()
    recorded = obspy.read(network.write_waveforms(folder / "all.mseed", scenes, START.timestamp))
    obspy.Stream([one for one in recorded if one.stats.station != "E0"]).write(folder / "in/data.mseed", "MSEED")
    for scene, reference in zip(scenes.values(), ("W7", "E0"), strict=True):
        sites = tuple(replace(site, reference=site.code == reference) for site in scene.metadata.sites)
        scene.metadata = replace(scene.metadata, sites=sites)
    network.write_stations(folder / "in/stations.csv", scenes)
    home = Installation(folder / "home")
    home.run("run", folder / "in", "--workers", 1)
    with serving(home.home) as url:
        home.url, home.recorded = url, recorded
        yield home


@pytest.mark.filterwarnings("error::UserWarning")
def test_obspy_gets_events_stations_and_ground_motion(first):
    client = Client(first.url)
    assert "'dataselect' (v1.1.0), 'event' (v1.2.0), 'station' (v1.1.0)" in str(client)
    assert client.services["available_event_contributors"] == {"arraywatch"}
    events = client.get_events(latitude=network.MINE[0], longitude=network.MINE[1], maxradius=0.2, includearrivals=True)
    assert_allclose([event.preferred_origin().time - START for event in events], [300, 100], atol=2)
    assert len(events[0].picks) >= 4
    stream = client.get_waveforms("XX", "W1", "", "BHZ", START + 10, START + 200)
    counts = first.recorded.select(station="W1", channel="BHZ").slice(START + 10, START + 200)[0].data
    assert_array_equal(stream[0].data, counts)
    stream.remove_response(client.get_stations(station="W*", level="response"), taper=False, zero_mean=False)
    assert_allclose(stream[0].data, counts / 1e10, atol=abs(counts.mean()) / 1e10 + 1e-12)
    with pytest.raises(header.FDSNNoDataException):
        client.get_waveforms("XX", "W1", "", "BHZ", START - 100, START - 1)
    with pytest.raises(header.FDSNBadRequestException, match="minlatitude"):
        client.get_events(minlatitude=100)


def test_obspy_makes_bulk_requests(first):
    client = Client(first.url)
    bulk = [("XX", "W[", "", "BHZ", START, START + 5), ("XX", "E?", "*", "BHZ", START, START + 5)]
    assert [len(trace) for trace in client.get_waveforms_bulk(bulk, minimumlength=1, longestonly=True)] == [101] * 8
    for name in "xml", "text":
        assert len(client.get_stations_bulk(bulk, level="channel", format=name).get_contents()["channels"]) == 8


def test_the_mass_downloader_gets_every_sample_and_response(first, tmp_path):
    # It cuts between records, which here hold 17 s. So a chunk may fall short of the 90% that it demands by default.
    chunks = {"chunklength_in_sec": 130, "minimum_length": 0.8}
    restrictions = Restrictions(START, START + 390, channel="BHZ", minimum_interstation_distance_in_m=0, **chunks)
    MassDownloader([Client(first.url)], configure_logging=False).download(
        CircularDomain(*network.ARRAYS["WEST"], 0, 0.5), restrictions, str(tmp_path / "data"), str(tmp_path / "xml")
    )
    stream, inventory = obspy.read(tmp_path / "data/*").merge(-1), obspy.read_inventory(tmp_path / "xml/*")
    assert sorted(trace.stats.station for trace in stream) == [f"W{number}" for number in range(9)]
    for trace in stream:
        assert_array_equal(trace.data, first.recorded.select(id=trace.id)[0].data[: 390 * 20 + 1])
        assert inventory.get_response(trace.id, START).instrument_sensitivity.value == 1e10


@pytest.mark.services
def test_a_second_arraywatch_makes_the_same_bulletin(first, tmp_path):
    second = Installation(tmp_path)
    assert "It has EAST, WEST" in second.run("fetch", first.url, "--array", "NORTH", *SPAN, check=False).stderr
    second.run("fetch", first.url, "--array", "WEST", *SPAN, "--strict")
    second.run("fetch", first.url, "--array", "EAST", "--select", "E*", *SPAN, "--process", "--workers", 1)
    detections, events = second.bulletin()
    assert len(events) == 2
    assert [detections, events] == first.bulletin()


@pytest.mark.services
def test_a_token_lets_obspy_and_fetch_into_a_private_portal(first, tmp_path):
    home, second = Installation(shutil.copytree(first.home, tmp_path / "home")), Installation(tmp_path / "second")
    home.run("shell", "-c", "User.objects.create(username='ann')")
    key = home.run("add_token", "ann").stdout.strip()
    with serving(home.home, ARRAYWATCH_PRIVATE="1") as url:
        client = Client(url, user="token", password=key)
        assert len(client.get_events()) == 2
        assert client.get_stations(station="W0")[0].restricted_status == "closed"
        assert len(client.get_waveforms("XX", "W*", "", "BHZ", START, START + 1)) == 9
        assert len(client.get_waveforms_bulk([("XX", "W0", "", "BHZ", START, START + 1)])) == 1
        for stranger in Client(url), Client(url, user="token", password="guess"):
            with pytest.raises(header.FDSNUnauthorizedException):
                stranger.get_events()
        words = "fetch", url, "--array", "WEST", *SPAN
        (logins := tmp_path / "netrc").write_text(f"default login token password {key}")
        second.settings["NETRC"] = str(logins)
        assert "Put a login for this host in ~/.netrc" in second.run(*words, check=False).stderr
        logins.write_text(f"machine 127.0.0.1 login token password {key}")
        assert "Archived" in second.run(*words, "--strict").stderr


@pytest.mark.services
def test_the_examples_of_the_manual_work(first, tmp_path):
    """They ask for the demo's codes and times, which are changed to those of this portal."""
    ours = {"XNOA0": "W0", "XNO*": "W*", "XNORD": "WEST", "2025-03-12": "2020-01-01", "69.1": "60.0", "24.2": "10.0"}
    first.run("shell", "-c", "User.objects.create(username='reader')")
    variables = {"TOKEN": first.run("add_token", "reader").stdout.strip(), "ARRAYWATCH_HOME": tmp_path / "home"}
    printed = ""
    for example in examples("fdsn.md"):
        code = reduce(lambda text, pair: text.replace(*pair), ours.items(), example.code)
        printed += replace(example, code=code).run(tmp_path, first.url, **variables)
    for expected in "#EventID|", "XX|W0||BHZ|", "TimeSpans", "2 Event(s) in Catalog", "XX.W0..BHZ |":
        assert expected in printed
    for name in "one.mseed", "array.mseed", "waveforms/*":
        assert obspy.read(tmp_path / name)
