"""What is known of the real Earth beyond its model."""


class Corrections:
    """Corrects nothing. A subclass gives the associator and the locator what it knows of each path and station."""

    def travel_time_s(self, station: str, phase: str, latitude: float, longitude: float) -> float:
        """What to add to the model's travel time from a source at this place."""
        return 0.0

    def slowness_vector(self, station: str, backazimuth_deg: float, slowness_s_per_km: float) -> tuple[float, float]:
        """The back-azimuth and slowness that the station would have measured on an Earth like the model."""
        return backazimuth_deg, slowness_s_per_km
