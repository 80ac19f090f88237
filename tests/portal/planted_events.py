"""Three made-up arrays, and the detections that an event gives them, for the tests of references and corrections."""

from datetime import timedelta

from portal.detections.models import Detection
from portal.events.models import Event
from portal.events.reference_import import import_events
from portal.exchange.objects import event_object
from portal.exchange.selection import all_events
from portal.operations.pipeline import process
from portal.reporting import Reporter
from portal.stations.models import Station
from processing.earth.geodesy import distance_and_azimuth
from processing.earth.models import earth_model
from processing.earth.travel_times import slowness_s_per_km, travel_time_s
from tests.portal.rows import add_station, at

NOON = at("2020-06-01T12:10:00")
MINE = 66.0, 22.0


def add_network():
    return [add_station("NORTH", 69.5, 25.5), add_station("EAST", 64.0, 30.0), add_station("WEST", 63.5, 14.0)]


def plant(time=NOON, place=MINE, *, late_s=None, turn_deg=0.0, stations=None):
    """Pn, Sn and Lg at each station. `late_s` delays the phases of the stations that it names."""
    model = earth_model("FESCAN")
    for station in stations or Station.objects.all():
        distance_km, backazimuth_deg = distance_and_azimuth(station.latitude, station.longitude, *place)
        for phase in ("Pn", "Sn", "Lg"):
            travel_s = float(travel_time_s(model, phase, distance_km)) + (late_s or {}).get(station.code, 0.0)
            Detection.objects.create(
                station=station,
                time=time + timedelta(seconds=travel_s),
                detector="imported",
                snr=30.0,
                backazimuth_deg=float(backazimuth_deg + turn_deg) % 360,
                slowness_s_per_km=float(slowness_s_per_km(model, phase, distance_km)),
                phase_class="regional_p" if phase == "Pn" else "regional_s",
            )


def import_rows(path, *rows):
    """Import an event CSV. Each row is a dict, which by default is the mine at noon."""
    rows = [{"time": NOON, "latitude": MINE[0], "longitude": MINE[1]} | row for row in rows]
    columns = list(dict.fromkeys(name for row in rows for name in row))
    lines = [columns, *([str(row.get(name, "")) for name in columns] for row in rows)]
    path.write_text("".join(",".join(line) + "\n" for line in lines))
    import_events([path], reporter := Reporter())
    return reporter


def run_process():
    process(reporter := Reporter(), workers=1)
    assert reporter.skipped == []
    return reporter


def exported():
    return [event_object(event) for event in all_events()]


def automatic_error_km(time, place=MINE):
    near = time - timedelta(seconds=30), time + timedelta(seconds=30)
    origin = Event.objects.between(*near).believable().get().automatic_origin
    return float(distance_and_azimuth(origin.latitude, origin.longitude, *place)[0])
