"""The peak memory of one worker on simulated recordings of several lengths, beside ObsPy just reading them."""

import tempfile
from pathlib import Path

import numpy as np
import obspy

from benchmarks import scenes
from benchmarks.commands import COMMAND, PEER, usage_of

LIMIT_MB = 1000
# Hours, sampling rate, channels at each of 25 sites, and the length of a job's window in seconds.
CASES = ((1, 40, "Z", 3600), (24, 40, "Z", 3600), (24, 40, "Z", 86400), (2, 200, "ZNE", 3600))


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
            usage_of(COMMAND, "import_stations", folder, **settings)
            usage_of(COMMAND, "ingest", folder, **settings)
            ours_mb = usage_of(COMMAND, "process", "--workers", 1, "--strict", **settings).peak_mb
            peer_mb = usage_of(PEER, folder / "*.mseed").peak_mb
        print(
            f"{hours} h of {25 * len(axes)} channels at {rate_hz} Hz, in windows of {window_s} s: {ours_mb:.0f} MB, "
            f"{'meets' if ours_mb < LIMIT_MB else 'MISSES'} {LIMIT_MB}; "
            f"{ours_mb / peer_mb:.1f} times ObsPy's {peer_mb:.0f} MB to read them"
        )
