"""The array and the event that the examples of formats and of AutoDRM work on."""

from tests.portal.rows import add_beam, add_event, add_station, archive_pulse, at


def add_example_data():
    station = add_station("ARCES")
    add_beam(station)
    add_event(station, at("2019-01-01T00:27:08"), status="reviewed", method="analyst")
    archive_pulse(station, at("2019-01-01T00:27:50"))
