"""Which arrays share a site, and so can work as one (Fyen and Paulsen, 1994)."""

from collections.abc import Mapping

from processing.association.parameters import AssociationParameters
from processing.earth.geodesy import distance_and_azimuth
from processing.source.observations import Place


def is_large(aperture_km: float) -> bool:
    """Whether an array is too wide for its beams to tell a regional phase from a teleseismic one."""
    return aperture_km > AssociationParameters.widest_array_km


def colocated_pairs(apertures_km: Mapping[Place, float]) -> list[tuple[str, str]]:
    """The codes of each large array and of a small one that lies within an aperture of its reference element."""
    return sorted(
        (large.code, small.code)
        for large, large_km in apertures_km.items()
        if is_large(large_km)
        for small, small_km in apertures_km.items()
        if small_km > 0 and not is_large(small_km)
        if distance_and_azimuth(large.latitude, large.longitude, small.latitude, small.longitude)[0] <= large_km
    )
