"""All detectors on a simulated day of 42 broadband channels at 40 Hz, through `process`, beside ObsPy reading it."""

import tempfile
from pathlib import Path

import numpy as np
import obspy

from benchmarks.commands import COMMAND, PEER, usage_of
from benchmarks.memory import LIMIT_MB
from benchmarks.two_arrays import HOURS, LARGE, scenario_of
from processing.simulation.recording import record

LIMIT_S = 180


def write_day(folder: Path) -> None:
    rows = [f"{site.code},{site.latitude},{site.longitude},{LARGE.code}" for site in LARGE.sites]
    (folder / "stations.csv").write_text("\n".join(["station,latitude,longitude,array", *rows]))
    parts = [record(scenario_of(seed), LARGE) for seed in range(24 // HOURS)]
    for traces in zip(*parts, strict=True):
        header = {"station": traces[0].site, "channel": "BHZ", "sampling_rate": 40, "starttime": "2020-01-01"}
        samples = np.concatenate([trace.samples for trace in traces])
        obspy.Trace(samples, header).write(folder / f"{traces[0].site}.mseed", "MSEED")


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "data")).mkdir()
        write_day(folder)
        settings = {"ARRAYWATCH_HOME": str(Path(scratch, "home")), "DATABASE_URL": ""}
        for command in "import_stations", "ingest":
            usage_of(COMMAND, command, folder, **settings)
        ours = usage_of(COMMAND, "process", "--workers", 1, "--strict", **settings)
        peer = usage_of(PEER, folder / "*.mseed")
    ours_s, ours_mb, peer_s, peer_mb = ours.cpu_s, ours.peak_mb, peer.cpu_s, peer.peak_mb
    print(
        f"Simulated, from archive to bulletin: {ours_s:.0f} s of CPU and {ours_mb:.0f} MB, which "
        f"{'meets' if ours_s < LIMIT_S and ours_mb < LIMIT_MB else 'MISSES'} {LIMIT_S} s and {LIMIT_MB} MB. "
        f"That is {ours_s / peer_s:.0f} times ObsPy's {peer_s:.1f} s to read the files, in {peer_mb:.0f} MB."
    )
