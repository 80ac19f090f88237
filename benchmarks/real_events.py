"""The real recordings through the commands, with the default settings: magnitudes, teleseisms and discriminants."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from benchmarks.homes import Event, Home, temporary_home
from benchmarks.recordings import recording_folder
from processing.earth.geodesy import distance_and_azimuth

# The published latitude, longitude and depth in km.
ALASKA, OKHOTSK = (61.30, -149.95, 44), (49.800, 145.064, 583)


def run() -> None:
    for title, measure in (
        ("Five German earthquakes", _germany),
        ("ARCES and NOA", _nordic_arrays),
        ("YKA", _yellowknife),
        ("GRF and six single stations", _graefenberg),
        ("GERES", _geres),
    ):
        print(title, flush=True)
        with temporary_home() as home:
            measure(home)


def _germany(home: Home) -> None:
    home.run(folder := recording_folder("grsn-regional"))
    print_discriminants(home.events())
    _print_magnitudes(_imported(home, folder / "events.xml"))


def _nordic_arrays(home: Home) -> None:
    home.run(recording_folder("arces-noa-2019"))
    _print_teleseism(events := home.events(), *ALASKA)
    print_discriminants(events)
    _print_magnitudes(events)


def _yellowknife(home: Home) -> None:
    home.run(folder := recording_folder("yka-2012"), "--array", "YKA")
    _print_teleseism(home.events(), *OKHOTSK)
    _print_magnitudes(_imported(home, folder / "event.xml"))


def _graefenberg(home: Home) -> None:
    folder = recording_folder("grf-1991")
    home.command("import_stations", folder / "stations.xml", "--array", "GRF", "--select", "GR[ABC]*")
    home.run(folder)
    _print_magnitudes(_imported(home, folder / "event.xml"))


def _geres(home: Home) -> None:
    home.run(recording_folder("nordic-arrays") / "GERES", folder := recording_folder("geres-2006"))
    _print_magnitudes(_imported(home, folder))


def _imported(home: Home, bulletin: Path) -> list[Event]:
    """Its events, measured at their published origins."""
    home.command("import_events", bulletin)
    home.process()
    return [event for event in home.json("export", "events") if event["status"] == "reference"]


def _print_magnitudes(events: Sequence[Event]) -> None:
    for event in events:
        sizes = "; ".join(map(_magnitude, event["magnitudes"])) or "no magnitude"
        print(f"  {event['time'][:19]}, {event['region']}: {sizes}")


def _magnitude(magnitude: dict) -> str:
    size, stations = f"{magnitude['type']} {magnitude['value']:.2f}", magnitude["stations"]
    if not stations:
        return f"{size} ({magnitude['agency'] or 'published'})"
    if len(stations) == 1:
        (one,) = stations
        period = f" and {one['period_s']:.2f} s" if one["period_s"] else ""
        return f"{size} at {one['station']}, from {one['amplitude_nm']:.2f} nm{period}"
    scatter = "" if magnitude["uncertainty"] is None else f", scatter {magnitude['uncertainty']:.2f}"
    return f"{size} at {len(stations)} stations{scatter}"


def _print_teleseism(events: Sequence[Event], latitude: float, longitude: float, depth_km: float) -> None:
    def error_km(event: Event) -> float:
        return float(distance_and_azimuth(latitude, longitude, event["latitude"], event["longitude"])[0])

    event = min(events, key=error_km)
    readings = ", ".join(f"{one['station']} {one['phase']}" for one in event["arrivals"] if not one["coda"])
    depth = "fixed" if event["depth_fixed"] else f"{event['depth_km']:.0f} km"
    print(
        f"  The teleseism from {depth_km} km deep: {readings}. Error {error_km(event):.0f} km, "
        f"ellipse {event['ellipse']['major_km']:.0f} x {event['ellipse']['minor_km']:.0f} km, depth {depth}"
    )


def print_discriminants(events: Sequence[Event]) -> None:
    measured = [event["discriminants"] for event in events if event["discriminants"]]
    records = [record for one in measured for record in one["stations"]]
    print(f"  Discriminants of {len(measured)} events, on {len(records)} records")
    for name in "cepstral_peak", "p_s_ratio":
        values = ", ".join(f"{one[name]:.3f}" for one in measured if one[name] is not None)
        if highest := max((one[name] for one in records if one[name] is not None), default=None):
            print(f"    {name}: {values}; the highest of one station is {highest:.3f}")
    reasons = Counter(reason for one in measured for reason in one["reasons"].values())
    print(f"    Missing values, of ten for each event: {dict(reasons)}", flush=True)
