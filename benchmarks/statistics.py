"""Uptime and statistics of six arrays and a simulated year, from daily summaries and from the rows themselves.

`python -m benchmarks.statistics HOME` keeps the data in that home, to look at with `arraywatch serve`.
"""

import os
import subprocess
import sys
import tempfile
import time

_YEAR = "start=2023-01-01&end=2024-01-01"
_ADDRESSES = (
    f"/uptime/?{_YEAR}",
    f"/statistics/?{_YEAR}",
    f"/api/v1/uptime/?{_YEAR}&period=month",
    f"/api/v1/uptime/?{_YEAR}&limit=1000",
    f"/report/?{_YEAR}",
)


def run() -> None:
    """In a process of its own, since Django's settings can be made only once."""
    with tempfile.TemporaryDirectory() as home:
        subprocess.run([sys.executable, "-m", "benchmarks.statistics", home], check=True)


def _main(home: str) -> None:
    os.environ.update(ARRAYWATCH_HOME=home, DATABASE_URL="", DJANGO_SETTINGS_MODULE="portal.settings")
    import django

    django.setup()
    from django.test import Client

    from benchmarks.simulated_year import describe_year, fill_empty_database
    from benchmarks.timing import fastest_s
    from portal.detections.models import Detection
    from portal.statistics.models import Summary
    from portal.statistics.refreshing import refresh_summaries

    fill_empty_database()
    print(f"{describe_year()} Processor time:", flush=True)
    client = Client(HTTP_HOST="localhost")

    def get(address: str) -> bytes:
        response = client.get(address)
        assert response.status_code == 200
        return response.content

    def after_a_change() -> None:
        Detection.objects.filter(pk=1000).update(snr=5.0)
        get(_ADDRESSES[1])

    get("/stations/")  # Imports are not what is measured.
    started_s = time.process_time()
    refresh_summaries()
    summed_s = time.process_time() - started_s
    print(f"  {'making the summaries from the rows':44} {summed_s:6.2f} s, for {Summary.objects.count():,}", flush=True)
    for address in _ADDRESSES:
        took_s = fastest_s(lambda address=address: get(address), 3)
        print(f"  {address.replace(_YEAR, 'YEAR'):44} {took_s:6.2f} s, {'under' if took_s < 1 else 'over'} a second")
    print(f"  {'/statistics/?YEAR after one day has changed':44} {fastest_s(after_a_change, 3):6.2f} s")
    print(f"  {'a refresh with nothing to do':44} {fastest_s(refresh_summaries, 3):6.3f} s")
    totals = get(f"/statistics/network.csv?{_YEAR}").decode().splitlines()[-1].split(",")
    assert int(totals[3]) == Detection.objects.count()


if __name__ == "__main__":
    _main(sys.argv[1])
