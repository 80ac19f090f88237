"""The station page and the beam table's pages, with the simulated year of six arrays that `statistics` uses.

`python -m benchmarks.beam_tables HOME` keeps the data in that home.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.homes import temporary_home
from benchmarks.recordings import ARCES_NOA_SPAN_S, recording_folder

_RINGS = ((1, 0.0), (3, 0.16), (5, 0.33), (7, 0.70), (9, 1.51))  # Elements and radius in km, as at ARCES.


def run() -> None:
    """In a process of its own, since Django's settings can be made only once."""
    with tempfile.TemporaryDirectory() as home:
        subprocess.run([sys.executable, "-m", "benchmarks.beam_tables", home], check=True)
    _try_real_table()


def _try_real_table() -> None:
    with temporary_home() as home:
        home.run(recording_folder("arces-noa-2019"))
        print(home.inside("try_table", "ARCES", *ARCES_NOA_SPAN_S))


def _main(home: str) -> None:
    os.environ.update(ARRAYWATCH_HOME=home, DATABASE_URL="", DJANGO_SETTINGS_MODULE="portal.settings")
    import django

    django.setup()
    from django.contrib.auth.models import User
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from benchmarks.simulated_year import fill_empty_database
    from benchmarks.timing import fastest_s
    from portal.detections.designing import begin_edit
    from portal.detections.models import Detection
    from portal.stations.beam_editing import change_beams
    from portal.stations.beam_tables import current_beams
    from portal.stations.models import Station

    fill_empty_database()
    _spread(Station.objects.get(code="XARC"))
    edit = begin_edit(station := Station.objects.get(code="XARC"), "benchmark")
    names = [beam.name for beam in current_beams(station)]
    print(f"Simulated: {Detection.objects.count():,} detections, and a table of {len(names):,} beams. Processor time:")
    client, table = Client(HTTP_HOST="localhost"), f"/admin/stations/beamtable/{station.beam_table.pk}/"
    client.force_login(User.objects.get_or_create(username="benchmark", is_staff=True, is_superuser=True)[0])
    for address in "/stations/XARC/", "/stations/XARC/?band=8-16", f"{table}change/", f"{table}history/":
        with CaptureQueriesContext(connection) as queries:
            assert client.get(address).status_code == 200
        count, took_s = len(queries), fastest_s(partial(client.get, address), 5)
        print(f"  {address:44} {1000 * took_s:5.0f} ms, {count} queries")

    def raise_thresholds(chosen: list[str]) -> None:
        change_beams(edit, chosen, {"threshold": current_beams(station)[0].threshold + 0.01})

    for label, chosen in ("saving one beam", names[:1]), ("saving all beams", names):
        print(f"  {label:44} {1000 * fastest_s(partial(raise_thresholds, chosen), 3):5.0f} ms")


def _spread(station) -> None:
    import numpy as np

    places = [(radius_km, 2 * np.pi * number / count) for count, radius_km in _RINGS for number in range(count)]
    for element, (radius_km, angle_rad) in zip(station.elements.all(), places, strict=True):
        element.latitude = station.latitude + radius_km * np.cos(angle_rad) / 111.2
        east_deg = radius_km * np.sin(angle_rad) / 111.2 / np.cos(np.radians(station.latitude))
        element.longitude = station.longitude + east_deg
        element.save()


if __name__ == "__main__":
    _main(sys.argv[1])
