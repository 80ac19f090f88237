"""The pages of waveforms, on a day of an array with 25 channels at 40 Hz. Each should answer within a second."""

import os
import shutil
import tempfile
import threading
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from benchmarks.growth import peak_mb

_DAY_S, _RATE_HZ, _MIDNIGHT_S = 86400, 40, 1577836800
_ORIGIN_S = 12 * 3600 + 1800
_TARGET_S = 1.0
_VIEWER = "/waveforms/?station=RING&backazimuth_deg=230&velocity_km_s=7&start=2020-01-01T{}&end=2020-01-0{}"


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(ARRAYWATCH_HOME=f"{folder}/home", DATABASE_URL="", DJANGO_SETTINGS_MODULE="portal.settings")
        import django

        django.setup()
        build()
        pages = list_pages()
        _serve(pages)
        if shutil.which("chromium"):
            _draw(pages)


def build() -> None:
    """Noise, with a blast that the detector finds. Five more such arrays have a quarter of an hour around it."""
    import numpy as np

    from portal.archive.intake import store_traces
    from portal.database import ensure_database
    from portal.detections.detecting import detect_window
    from portal.jobs.models import Job
    from portal.reporting import Reporter
    from portal.stations.importing import store_metadata
    from processing.times import to_datetime
    from tests.planted import ARCES_LIKE, Scene
    from tests.portal.rows import add_arrival, add_event

    ensure_database()
    event, chance = add_event(None, to_datetime(_MIDNIGHT_S + _ORIGIN_S)), np.random.default_rng(1)
    for number, code in enumerate(["RING", "B", "C", "D", "E", "F"]):
        codes, distance_km = [f"{code[0]}{n:02}" for n in range(len(ARCES_LIKE))], 200 + 160 * number
        scene = Scene(ARCES_LIKE, length_s=900, noise=100, seed=number, latitude=60.0 + number, codes=codes)
        sites = tuple(replace(site, array=code) for site in scene.metadata.sites)
        (station,) = store_metadata(replace(scene.metadata, sites=sites), Reporter())
        for phase, velocity_km_s in ("Pn", 7.0), ("Lg", 3.6):
            scene.plant(300 + distance_km / velocity_km_s, 230, velocity_km_s, 600)
            add_arrival(
                event, station, phase, distance_km / velocity_km_s, distance_km=distance_km, detector="imported"
            )
        for trace in scene.traces():
            samples, first_s = trace.samples, _ORIGIN_S - 300
            if code == "RING":
                samples, first_s = chance.normal(0, 100, _DAY_S * _RATE_HZ), 0
                samples[(_ORIGIN_S - 300) * _RATE_HZ :][: len(trace.samples)] = trace.samples
            store_traces([replace(trace, start_s=_MIDNIGHT_S + first_s, samples=samples.astype(np.int32))], Reporter())
    noon = to_datetime(_MIDNIGHT_S + 12 * 3600)
    detect_window(Job(kind="detect", subject="RING", start=noon, end=noon + timedelta(hours=1))).store()


def list_pages() -> dict[str, tuple[str, str]]:
    """Each page, and the address of the data that it fetches."""
    from portal.detections.models import Detection
    from portal.events.models import Event

    pages = {
        "detection": f"/detections/{Detection.objects.filter(detector='beam').latest('snr').pk}/",
        "viewer, 10 minutes": _VIEWER.format("12:28", "1T12:38"),
        "viewer, an hour": _VIEWER.format("12:00", "1T13:00"),
        "viewer, a day": _VIEWER.format("00:00", "2"),
        "viewer, a day as recorded": "/waveforms/?station=RING&start=2020-01-01&end=2020-01-02&low_hz=&high_hz=",
        "day plot": "/stations/RING/days/2020-01-01/",
    }
    event = f"/events/{Event.objects.get().pk}/"
    found = {name: (page, f"/figures{page}") for name, page in pages.items()}
    return found | {"event, beams of six arrays": (event, f"/figures{event}beams/")}


def fetch(page: str, data: str) -> tuple[list[float], int]:
    """The CPU time of each answer with data, the first with that of the page; and the bytes that were sent."""
    import json

    from django.test import Client

    client, times_s, size, more = Client(headers={"host": "localhost"}), [], 0, ""
    started_s = time.process_time()
    assert client.get(page).status_code == 200
    while True:
        response = client.get(data + more)
        times_s.append(time.process_time() - started_s)
        answer = json.loads(response.content)
        assert any(answer.get(name) for name in ("lines", "panels", "figure")), answer
        size += len(response.content)
        if not answer.get("next_pixel"):
            return times_s, size
        more, started_s = f"{'&' if '?' in data else '?'}first_pixel={answer['next_pixel']}", time.process_time()


def _cache() -> Path:
    from django.conf import settings

    return settings.CACHE_ROOT / "envelopes"


def forget() -> None:
    shutil.rmtree(_cache(), ignore_errors=True)


def _serve(pages: dict[str, tuple[str, str]]) -> None:
    from unittest.mock import patch

    print("CPU time of the server, for the page and its data. Cold is with an empty cache of envelopes.")
    print(f"  {'':28} {'cold: first':>12} {'all':>8} {'warm':>8} {'sent':>9}")
    for page, data in (pages[name] for name in pages if "day" not in name):
        fetch(page, data)  # Loads the libraries and the compiled kernels.
    # The server's patience goes by the clock, which a busy machine would falsify.
    with patch("portal.waveforms.viewing.monotonic", time.process_time):
        for name, (page, data) in pages.items():
            forget()
            cold_s, _ = fetch(page, data)
            warm_s, size = min((sum(times_s), size) for times_s, size in (fetch(page, data) for _ in range(3)))
            verdict = "meets" if sum(cold_s) < _TARGET_S else "meets when warm" if warm_s < _TARGET_S else "MISSES"
            figures = f"{cold_s[0]:10.2f} s {sum(cold_s):6.2f} s {warm_s:6.2f} s {size / 1e3:6.0f} kB"
            print(f"  {name:28} {figures}  {verdict}", flush=True)
    forget()
    memory_mb = peak_mb(lambda: fetch(*pages["viewer, a day"]))
    print(f"The most memory that a cold day holds at once: {memory_mb:.0f} MB")
    sizes = [path.stat().st_size for path in _cache().rglob("*") if path.is_file()]
    print(f"Its envelopes take {sum(sizes) / 1e6:.0f} MB on disk")


def _draw(pages: dict[str, tuple[str, str]]) -> None:
    from django.core.wsgi import get_wsgi_application
    from playwright.sync_api import sync_playwright
    from waitress import create_server

    for page, data in pages.values():
        fetch(page, data)
    server = create_server(get_wsgi_application(), host="127.0.0.1", port=0)
    threading.Thread(target=server.run, daemon=True).start()
    print("CPU time of Chromium's main thread until the page is drawn, 1366 px wide, with its scripts in the cache:")
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.set_viewport_size({"width": 1366, "height": 900})
        for name, (page, _) in pages.items():
            url = f"http://127.0.0.1:{server.effective_port}{page}"
            print(f"  {name:28} {min(_drawing_s(tab, url) for _ in range(3)):10.2f} s", flush=True)


def _drawing_s(tab: Any, url: str) -> float:
    session = tab.context.new_cdp_session(tab)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    tab.goto(url)
    tab.wait_for_selector("body:not(:has(.plot:not([data-ready])))", timeout=120_000)
    metrics = session.send("Performance.getMetrics")["metrics"]
    session.detach()
    return next(one["value"] for one in metrics if one["name"] == "TaskDuration")


if __name__ == "__main__":
    run()
