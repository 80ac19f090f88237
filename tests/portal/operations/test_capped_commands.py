"""The real commands meet the portal's limits on files and answers at full size, under a cap on memory and time."""

import resource
import sys

import numpy as np
import pytest

from tests.fdsn_server import FdsnServer, inventory_of
from tests.planted import SMALL, sites_at
from tests.processing.formats.test_waveform_files import encoded

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs Linux to cap a process")]

MEMORY_BYTES, CPU_S = 700_000_000, 60


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_S,) * 2)


def refusal(arraywatch, *words):
    done = arraywatch(*words, before=cap, OPENBLAS_NUM_THREADS="1")
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    return done.stderr


def test_the_longest_list_of_stations(arraywatch, tmp_path):
    rows = "".join(f"S{n},{n % 170 - 85},{1 + n % 359}\n" for n in range(200_000))
    (path := tmp_path / "stations.csv").write_text(f"station,lat,lon\n{rows}")
    assert "past the limit of 30,000 stations" in refusal(arraywatch, "import_stations", path)


def test_a_recording_of_thirty_years(arraywatch, tmp_path):
    samples = np.arange(20_000, dtype=np.int32)
    (path := tmp_path / "day").write_bytes(encoded("SAC", samples, header={"sampling_rate": 1 / 50_000}))
    assert "past the limit of 4,000 days" in refusal(arraywatch, "ingest", path)


@pytest.mark.parametrize("packs", [False, True])
def test_a_data_centre_that_answers_without_end(arraywatch, packs):
    with FdsnServer(inventory_of(sites_at(SMALL[:3]))) as centre:
        centre.packs, centre.replies["station"] = packs, ["endless"]
        words = "fetch", centre.url, "--network", "XX", "--start", "2020-01-01", "--end", "2020-01-02"
        assert "past the limit of 1 GB" in refusal(arraywatch, *words)
