"""Fetch a page of each kind from a served demo, with every asset and figure that it names."""

import html
import json
import re
import sys
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

from portal.archive.presets import PRESETS
from processing.earth.models import BUILT_IN_MODELS, earth_model
from processing.earth.travel_times import travel_time_s

PAGES = (
    "", "bulletins/2025-03-12/", "events/", "detections/", "stations/", "stations/XNORD/", "waveforms/", "uptime/",
    "statistics/", "thresholds/", "masters/", "masters/1/", "discriminants/", "source-types/", "surface-waves/",
    "dispersion/", "compare/", "operations/", "login/", "admin/", "api/docs/", "fdsnws/", "autodrm/",
)  # fmt: skip
NAMED = re.compile(r'data-source="([^"]+)"|"(/static/[^"]+\.\w+)"')


def fetch(path):
    address = urljoin(sys.argv[1], path)
    try:
        with build_opener(ProxyHandler({})).open(address, timeout=300) as answer:
            return answer.read().decode(errors="replace")
    except OSError as error:
        sys.exit(f"{address}: {error}")


events = json.loads(fetch("api/v1/events/?grade=A,B"))["results"]
assert len(events) >= 15, f"The demo's bulletin has only {len(events)} events."
assert all(event["simulated"] for event in events)
repeat = next(event for event in events if event["master"])
pages = [*PAGES, f"events/{repeat['id']}/", f"detections/{repeat['arrivals'][0]['detection']}/"]
named = {html.unescape(figure or asset) for page in pages for figure, asset in NAMED.findall(fetch(page))}
assert any("plotly" in path for path in named)
for path in named:
    assert fetch(path), f"{path} is empty."

assert "ARCES" in PRESETS
for name in BUILT_IN_MODELS:
    assert 35 < travel_time_s(earth_model(name), "P", 300.0) < 50, name  # About 7 km/s.
print(f"An install outside the checkout gave {len(events)} events, {len(pages)} pages and {len(named)} assets.")
