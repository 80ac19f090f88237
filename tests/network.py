"""Two small simulated arrays, and blasts between them."""

import math
from dataclasses import replace

from obspy import UTCDateTime
from obspy.geodetics import gps2dist_azimuth

from tests.planted import Scene

ARRAYS = {"WEST": (60.0, 10.0), "EAST": (60.3, 12.4)}
MINE = (60.9, 11.0)


def scenes(length_s, origins_s, rate_hz=20.0):
    """Pg at 6.2 km/s and Lg at 3.55 km/s from the mine. The times are seconds after the first sample."""
    found = {}
    for seed, (code, (latitude, longitude)) in enumerate(ARRAYS.items()):
        codes = [f"{code[0]}{number}" for number in range(9)]
        scene = Scene(
            rate_hz=rate_hz,
            length_s=length_s,
            noise=100,
            seed=seed,
            latitude=latitude,
            longitude=longitude,
            codes=codes,
        )
        scene.metadata = replace(scene.metadata, sites=tuple(replace(one, array=code) for one in scene.metadata.sites))
        metres, backazimuth_deg, _ = gps2dist_azimuth(latitude, longitude, *MINE)
        for origin_s in origins_s:
            for velocity_km_s, size in (6.2, 400), (3.55, 700):
                scene.plant(origin_s + metres / 1000 / velocity_km_s, backazimuth_deg, velocity_km_s, size, decay_s=0.7)
        scene.up = scene.up.round().astype("int32")
        found[code] = scene
    return found


def write_stations(path, network):
    rows = [
        f"XX,{site.code},{site.latitude},{site.longitude},{site.array},{'yes' * site.reference},1e10,m/s"
        for scene in network.values()
        for site in scene.metadata.sites
    ]
    path.write_text("\n".join(["network,station,latitude,longitude,array,reference,sensitivity,unit", *rows]))
    return path


def write_waveforms(path, network, first_sample_s, from_s=0.0, to_s=math.inf):
    """One miniSEED file, which appears whole."""
    stream = sum((scene.stream() for scene in list(network.values())[1:]), next(iter(network.values())).stream())
    for trace in stream:
        rate_hz = trace.stats.sampling_rate
        trace.data = trace.data[round(from_s * rate_hz) : round(min(to_s, 1e9) * rate_hz)].astype("int32")
        trace.stats.starttime = UTCDateTime(first_sample_s + from_s)
    stream.write(str(draft := path.parent.parent / f".{path.name}"), "MSEED")
    return draft.replace(path)
