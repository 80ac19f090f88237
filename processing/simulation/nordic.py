"""The demo's scenario: two and a half hours across a midnight, at a Nordic network that does not exist."""

from datetime import UTC, datetime

from processing.simulation.long_waves import Storm
from processing.simulation.scenario import Outage, Scenario, Source, SourceKind, Spike
from processing.simulation.stations import large_array, ring_array, single_station

_START_S = datetime(2025, 3, 11, 23, 30, tzinfo=UTC).timestamp()
_HOURS = 2.5

_STATIONS = (
    ring_array("XNORD", 69.10, 24.20, [(3, 0.25), (5, 0.65), (7, 1.40)], three_component_ring=0),
    ring_array("XOST", 64.30, 28.40, [(3, 0.35), (7, 1.00)], three_component_ring=0),
    ring_array("XVEST", 65.10, 15.40, [(3, 0.30), (5, 0.90)], noise_level=1.2),
    ring_array("XSYD", 60.90, 12.90, [(3, 0.30), (7, 1.10)], three_component_ring=0, noise_level=1.1),
    large_array("XSTOR", 61.00, 12.65, sites_per_subarray=3),
    single_station("XMIDT", 65.95, 21.30, noise_level=1.3),
)

_BLAST, _QUAKE, _FAR = SourceKind.MINE_BLAST, SourceKind.EARTHQUAKE, SourceKind.TELESEISM
# Seconds from the start, name, kind, latitude, longitude, depth in km, magnitude. The places are real; no event is.
_SOURCES = (
    (331.2, "Malmberget", _BLAST, 67.18, 20.68, 0, 1.5),
    (502.0, "Honshu", _FAR, 38.30, 142.10, 35, 5.5),
    (1287.6, "Gulf of Bothnia", _QUAKE, 64.45, 21.40, 17, 2.0),
    (1761.4, "Kiruna", _BLAST, 67.84, 20.19, 0, 1.7),
    (2140.3, "Kiruna", _BLAST, 67.84, 20.19, 0, 0.7),
    (2374.9, "Siilinjärvi", _BLAST, 63.12, 27.74, 0, 1.3),
    (2909.8, "Nordland", _QUAKE, 66.75, 13.45, 9, 2.4),
    (3523.5, "Khibiny", _BLAST, 67.66, 33.74, 0, 2.1),
    (3810.0, "Hindu Kush", _FAR, 36.50, 70.90, 90, 5.1),
    (4190.6, "Trysil", _QUAKE, 61.04, 12.58, 24, 1.6),  # Under XSTOR, so its P comes up as steeply as a teleseism's.
    (4512.1, "Aitik", _BLAST, 67.07, 20.96, 0, 1.8),
    (5086.7, "Kuusamo", _QUAKE, 66.05, 29.30, 14, 1.4),
    (5398.6, "Kiruna", _BLAST, 67.84, 20.19, 0, 0.0),
    (5671.0, "Garpenberg", _BLAST, 60.33, 16.22, 0, 0.6),
    (5930.3, "Barents Sea", _QUAKE, 72.10, 27.50, 10, 0.9),
    (6198.4, "Kiruna", _BLAST, 67.84, 20.19, 0, 1.0),
    (6744.6, "Norwegian Sea", _QUAKE, 64.60, 5.60, 18, 2.5),
    (7180.4, "Kainuu", _QUAKE, 64.45, 28.05, 18, 1.3),
    (7461.2, "Zapolyarny", _BLAST, 69.40, 30.72, 0, 0.8),
    (7988.9, "High Coast", _QUAKE, 62.85, 18.10, 12, 1.5),
    (8291.7, "Kiruna", _BLAST, 67.84, 20.19, 0, -0.3),
    (8507.5, "Finnmark", _QUAKE, 69.95, 21.70, 11, 0.4),
)
_RAYLEIGH_NM_S = {"Honshu": 900.0, "Hindu Kush": 45.0}
_REPEAT_CORRELATIONS = {"Kiruna": 0.85}
_RIPPLE_DELAYS_S = {"Aitik": 0.25}
# At XSTOR: seconds from the start, sites, counts and decay in seconds. One sensor, one subarray's line, and the mains.
_SPIKES = ((760.0, ("XST21",), 4e5, 0.0), (2630.0, ("XST40", "XST41", "XST42"), 6e4, 0.4), (6480.0, (), 1.5e3, 0.3))


def nordic_scenario() -> Scenario:
    return Scenario(
        stations=_STATIONS,
        sources=tuple(
            Source(
                name=name,
                kind=kind,
                time_s=_START_S + at_s,
                latitude=lat,
                longitude=lon,
                depth_km=km,
                magnitude=size,
                rayleigh_nm_s=_RAYLEIGH_NM_S.get(name, 0.0),
                repeat_correlation=_REPEAT_CORRELATIONS.get(name, 0.0),
                ripple_delay_s=_RIPPLE_DELAYS_S.get(name, 0.0),
            )
            for at_s, name, kind, lat, lon, km, size in _SOURCES
        ),
        outages=(Outage(station="XVEST", start_s=_START_S + 4200, end_s=_START_S + 5400),),
        spikes=tuple(
            Spike(station="XSTOR", sites=sites, time_s=_START_S + at_s, counts=counts, decay_s=decay_s)
            for at_s, sites, counts, decay_s in _SPIKES
        ),
        storm=Storm(level=0.4, burstiness=0.3),
        start_s=_START_S,
        end_s=_START_S + 3600 * _HOURS,
        seed=1,
        bursts_per_hour=6.0,
    )
