"""PyOcto as a peer. It needs an older NumPy than we do, so it runs in an environment of its own in the cache folder.

It is given what it can use: our travel times for the first P and the first S, and each regional detection labelled
P or S by its slowness or its hint. It has no use for directions, and takes one P and one S from each station.
"""

import json
import struct
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from processing.association.logs import StationLog
from processing.attributes.phase_class import PhaseClass
from processing.earth.geodesy import frame_position, local_frames
from processing.earth.regions import model_regions, region_index
from processing.earth.travel_times import travel_time_s

VERSION = "0.2.2"
_LABELS = {PhaseClass.REGIONAL_P: "P", PhaseClass.REGIONAL_S: "S"}
# Anything slower is likelier to be Pg or Lg, which could only mislead it.
_SLOWEST_S_PER_KM = {"P": 0.14, "S": 0.228}
_TABLE_STEP_KM, _TABLE_KM, _TABLE_DEPTH_KM = 2.0, 6000, 24


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`margin_km` is how far beyond the stations it searches, and `node_km` its finest cell."""

    tolerance_s: float
    picks: int
    p_and_s_stations: int
    node_km: float
    margin_km: float


def interpreter() -> Path:
    """Install PyOcto on first use. Raises CalledProcessError if that fails."""
    folder = user_cache_path("arraywatch") / f"pyocto-{VERSION}"
    python, ready = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python", folder / "ready"
    if not ready.exists():
        print(f"Installing PyOcto {VERSION} into {folder}", flush=True)
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", f"pyocto=={VERSION}"], check=True, capture_output=True)
        ready.touch()
    return python


def associate(logs: Sequence[StationLog], settings: Settings) -> tuple[list[tuple[float, float, float]], float]:
    """Each origin's time, latitude and longitude, and the CPU time of the association alone."""
    places = [log.place for log in logs]
    centre = frame_position(local_frames([p.latitude for p in places], [p.longitude for p in places]).mean(axis=0))
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "travel-times"
        table.write_bytes(_table(*centre))
        task = {
            "centre": centre,
            "table": str(table),
            "tolerance_s": settings.tolerance_s,
            "margin_km": settings.margin_km,
            "stations": [(place.code, place.latitude, place.longitude) for place in places],
            "picks": [
                (log.place.code, one.time_s, label)
                for log in logs
                for one in log.detections
                if (label := _LABELS.get(one.phase_class)) and (one.slowness_s_per_km or 0) < _SLOWEST_S_PER_KM[label]
            ],
            "settings": {
                "time_before": 0.75 * settings.margin_km + 100,
                "min_node_size": settings.node_km,
                "n_picks": settings.picks,
                "n_p_picks": max(settings.p_and_s_stations, 2),
                "n_s_picks": settings.p_and_s_stations,
                "n_p_and_s_picks": settings.p_and_s_stations,
            },
        }
        command = [interpreter(), "-P", Path(__file__).with_name("pyocto_worker.py")]
        done = subprocess.run(command, input=json.dumps(task), stdout=subprocess.PIPE, text=True, check=True)
    answer = json.loads(done.stdout.splitlines()[-1])
    return [tuple(origin) for origin in answer["origins"]], answer["cpu_s"]


def _table(latitude: float, longitude: float) -> bytes:
    """In the layout of PyOcto's `VelocityModel1D.create_model`."""
    model = model_regions()[int(region_index(model_regions(), latitude, longitude))].model
    distances_km, depths_km = np.arange(0, _TABLE_KM, _TABLE_STEP_KM), np.arange(0, _TABLE_DEPTH_KM, _TABLE_STEP_KM)
    times_s = np.array([[travel_time_s(model, wave, distances_km, km) for km in depths_km] for wave in "PS"])
    header = struct.pack("iid", len(distances_km), len(depths_km), _TABLE_STEP_KM)
    return header + np.nan_to_num(times_s).transpose(0, 2, 1).tobytes()
