"""How soon an event is on the page: two simulated arrays over SeedLink in real time, behind a backlog of two days."""

import json
import tempfile
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path
from urllib.request import urlopen

import numpy as np

from benchmarks.backlog import scenario, stream_of, write_backlog
from tests.feeds import records_of
from tests.seedlink_server import SeedLinkServer
from tests.services import Installation, free_port, listens, wait_for

HISTORY_S, REPLAY_S = 3600, 600
ORIGINS_S = (20, 130, 240, 350)
BACKLOG_HOURS = 48
REQUIRED_S = 300


def shown_events(port: int, since_s: float) -> dict[int, list[float]]:
    """The onsets of the defining phases of each event that its day's bulletin page links to."""
    with urlopen(f"http://127.0.0.1:{port}/api/v1/events/?grade=A,B&start={_iso(since_s)}") as answer:
        events = json.load(answer)["results"]
    pages = {}
    for day in {event["time"][:10] for event in events}:
        with urlopen(f"http://127.0.0.1:{port}/bulletins/{day}/") as answer:
            pages[day] = answer.read().decode()
    return {
        event["id"]: [datetime.fromisoformat(one["time"]).timestamp() for one in event["arrivals"] if one["defining"]]
        for event in events
        if f"/events/{event['id']}/" in pages[event["time"][:10]]
    }


def _iso(time_s: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time_s))


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch, closing(Installation(Path(scratch, "home"))) as home:
        data, port = (
            write_backlog(Path(scratch, "data"), time.time() // 86400 * 86400 - 5 * 86400, BACKLOG_HOURS),
            free_port(),
        )
        home.run("import_stations", data)
        home.run("ingest", data)
        live_s = round(time.time()) + 45
        stream = stream_of(scenario(live_s - HISTORY_S, HISTORY_S + REPLAY_S, [HISTORY_S + one for one in ORIGINS_S]))
        records = records_of(stream)
        ends_s, sent = np.array([header["endtime"].timestamp for header, _ in records]), 0
        seen_s: dict[tuple[int, int], float] = {}
        with SeedLinkServer({f"{one.stats.network}_{one.stats.station}" for one in stream}, replay=True) as server:
            home.start("operate", "--stream", server.address, "--port", port)
            wait_for(lambda: listens(port), "the portal")
            while time.time() < live_s + REPLAY_S:
                ready = int(np.searchsorted(ends_s, time.time()))  # A record leaves the digitiser once it is full.
                server.add(records[sent:ready])
                sent, shown = ready, shown_events(port, live_s)
                for event, onsets_s in shown.items():
                    seen_s.setdefault((event, len(onsets_s)), time.time())
                time.sleep(2)
    delays_s = [seen_s[event, len(onsets_s)] - max(onsets_s) for event, onsets_s in shown.items()]
    print(f"{len(shown)} events of {len(ORIGINS_S)} blasts")
    print(
        f"From an event's last onset until it was on the page with all its phases: "
        f"{', '.join(f'{one:.0f}' for one in delays_s)} s; "
        f"{'meets' if max(delays_s) <= REQUIRED_S else 'MISSES'} {REQUIRED_S} s"
    )
