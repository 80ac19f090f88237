"""What the regional and the teleseismic associator both keep of a network's detections."""

from collections.abc import Sequence

from numpy.typing import NDArray

from processing.association.logs import StationLog
from processing.association.result import Arrival
from processing.detection.result import Detection
from processing.earth.geodesy import azimuth_difference_deg, distance_and_azimuth, local_frames
from processing.source.location import Location, Residuals
from processing.source.observations import Place


class NetworkRows:
    """Columns with a row for each reading, in time order. Stations are numbered in the order of their codes.

    `source_row` is a reading's place in its station's log. It is `free` until an event takes it.
    """

    station: NDArray
    source_row: NDArray
    time_s: NDArray
    free: NDArray

    def __init__(self, logs: Sequence[StationLog]) -> None:
        self.logs = sorted(logs, key=lambda log: log.place.code)
        places = [log.place for log in self.logs]
        self.frames = local_frames([place.latitude for place in places], [place.longitude for place in places])

    def place(self, row: int) -> Place:
        return self.logs[self.station[row]].place

    def detection(self, row: int) -> Detection:
        return self.logs[self.station[row]].detections[self.source_row[row]]

    def free_between(self, start_s: float, end_s: float) -> NDArray:
        first, stop = self.time_s.searchsorted((start_s, end_s))
        return first + self.free[first:stop].nonzero()[0]

    def arrival(self, row: int, phase: str, residuals: Residuals) -> Arrival:
        code, index = self.place(row).code, int(self.source_row[row])
        return Arrival(station=code, index=index, detection=self.detection(row), phase=phase, residuals=residuals)

    def coda_arrival(self, row: int, phase: str, location: Location, backazimuth_deg: float | None) -> Arrival:
        """It has no travel time, so only its corrected back-azimuth is compared with the event's."""
        place = self.place(row)
        source, station = (location.latitude, location.longitude), (place.latitude, place.longitude)
        distance_km, azimuth_deg = map(float, distance_and_azimuth(*source, *station))
        turn_deg = None
        if backazimuth_deg is not None:
            turn_deg = float(azimuth_difference_deg(backazimuth_deg, distance_and_azimuth(*station, *source)[1]))
        residuals = Residuals(distance_km=distance_km, azimuth_deg=azimuth_deg, backazimuth_deg=turn_deg)
        return self.arrival(row, phase, residuals)
