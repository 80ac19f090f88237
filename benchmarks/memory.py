"""The peak memory of one worker on simulated recordings of several lengths, beside ObsPy just reading them."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy

from benchmarks import scenes

LIMIT_MB = 1000
# Hours, sampling rate, channels at each of 25 sites, and the length of a job's window in seconds.
CASES = ((1, 40, "Z", 3600), (24, 40, "Z", 3600), (24, 40, "Z", 86400), (2, 200, "ZNE", 3600))

# The kernel's own figure for a child would include the memory of the process that started it.
_PRINT_PEAK = "print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
COMMAND = "from portal.cli import main; main()"
PEER = "import obspy, sys; obspy.read(sys.argv[1])"


def peak_mb(code: str, *words: object, **environment: str) -> float:
    command = [sys.executable, "-c", f"{code}; {_PRINT_PEAK}", *map(str, words)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) * 1024 / 1e6


def write_recordings(folder: Path, hours: int, rate_hz: float, axes: str) -> None:
    metadata, offsets_km = scenes.ring_array()
    rows = [f"{site.code},{site.latitude},{site.longitude},SIM" for site in metadata.sites]
    (folder / "stations.csv").write_text("\n".join(["station,latitude,longitude,array", *rows]))
    for seed, axis in enumerate(axes):
        hour = (100 * scenes.noisy_hour(offsets_km, rate_hz, arrivals=20, seed=seed)).astype(np.int32)
        for site, samples in zip(metadata.sites, hour, strict=True):
            header = {"station": site.code, "channel": f"HH{axis}", "sampling_rate": rate_hz, "starttime": "2020-01-01"}
            obspy.Trace(np.tile(samples, hours), header).write(folder / f"{site.code}{axis}.mseed", "MSEED")


def run() -> None:
    for hours, rate_hz, axes, window_s in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            folder, home = Path(scratch, "data"), str(Path(scratch, "home"))
            folder.mkdir()
            write_recordings(folder, hours, rate_hz, axes)
            settings = {"ARRAYWATCH_HOME": home, "DATABASE_URL": "", "ARRAYWATCH_WINDOW_S": str(window_s)}
            peak_mb(COMMAND, "import_stations", folder, **settings)
            peak_mb(COMMAND, "ingest", folder, **settings)
            ours_mb = peak_mb(COMMAND, "process", "--workers", 1, "--strict", **settings)
            peer_mb = peak_mb(PEER, folder / "*.mseed")
        print(
            f"{hours} h of {25 * len(axes)} channels at {rate_hz} Hz, in windows of {window_s} s: {ours_mb:.0f} MB, "
            f"{'meets' if ours_mb < LIMIT_MB else 'MISSES'} {LIMIT_MB}; "
            f"{ours_mb / peer_mb:.1f} times ObsPy's {peer_mb:.0f} MB to read them"
        )
