"""Runs in PyOcto's own environment: reads a task as JSON on standard input and prints the origins that it finds."""

import json
import sys
import time

import pandas as pd
import pyocto
from pyproj import CRS, Transformer


def main() -> None:
    task = json.load(sys.stdin)
    latitude, longitude = task["centre"]
    crs = CRS.from_proj4(f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +ellps=WGS84")
    projection = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    stations = pd.DataFrame(task["stations"], columns=["id", "latitude", "longitude"])
    east_m, north_m = projection.transform(stations["longitude"].to_numpy(), stations["latitude"].to_numpy())
    stations["x"], stations["y"], stations["z"] = east_m / 1000, north_m / 1000, 0.0
    margin_km, tolerance_s = task["margin_km"], task["tolerance_s"]
    associator = pyocto.OctoAssociator(
        xlim=(stations["x"].min() - margin_km, stations["x"].max() + margin_km),
        ylim=(stations["y"].min() - margin_km, stations["y"].max() + margin_km),
        zlim=(0.0, 15.0),
        velocity_model=pyocto.VelocityModel1D(task["table"], tolerance_s),
        pick_match_tolerance=tolerance_s,
        n_threads=1,
        **task["settings"],
    )
    picks = pd.DataFrame(task["picks"], columns=["station", "time", "phase"])
    started_s = time.process_time()
    events, _ = associator.associate(picks, stations)
    cpu_s = time.process_time() - started_s
    origins = [
        (event.time, *projection.transform(1000 * event.x, 1000 * event.y, direction="INVERSE")[::-1])
        for event in events.itertuples()
    ]
    print(json.dumps({"cpu_s": cpu_s, "origins": origins}))


if __name__ == "__main__":
    main()
