"""The phases that a source sends to a station: their times, directions, strengths and lengths."""

import math
from dataclasses import dataclass

from processing.earth.geodesy import distance_and_azimuth, wrap_azimuth_deg
from processing.earth.models import earth_model
from processing.earth.travel_times import slowness_s_per_km, travel_time_s
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.stations import SimulatedStation

_REGIONAL_REACH_KM = 2000.0
_PG_REACH_KM = 600.0
# Blasts make more P for their S than earthquakes do.
_P_OVER_LG = {SourceKind.MINE_BLAST: 0.5, SourceKind.EARTHQUAKE: 0.25}


@dataclass(frozen=True, kw_only=True)
class Phase:
    """One true arrival at a station's reference site.

    `strength` is its vertical amplitude beside the source's other phases there. Its envelope rises in `rise_s` and
    falls by a factor e in `decay_s`. `quality` is the mean Q of its path.
    """

    name: str
    time_s: float
    distance_km: float
    backazimuth_deg: float
    slowness_s_per_km: float
    travel_time_s: float
    strength: float
    rise_s: float
    decay_s: float
    quality: float

    @property
    def is_p(self) -> bool:
        return self.name.startswith("P")


def true_phases(scenario: Scenario, source: Source, station: SimulatedStation) -> list[Phase]:
    """P for a teleseism; otherwise those of Pn, Pg, Sn and Lg that exist at the distance. In order of time."""
    site, random = station.sites[0], scenario.random("path", *source.path_key, station.code)
    distance_km, backazimuth_deg = map(
        float, distance_and_azimuth(site.latitude, site.longitude, source.latitude, source.longitude)
    )
    model = earth_model("ak135" if source.kind == SourceKind.TELESEISM else scenario.earth_model)
    phases = []
    for name, (strength, rise_s, decay_s, quality) in _characters(source, distance_km).items():
        modelled_s = float(travel_time_s(model, name, distance_km, source.depth_km))
        if not math.isfinite(modelled_s):
            continue
        # The errors of a long path average out, so its scatter stops growing.
        path_s = modelled_s + min(modelled_s, 200.0) * random.normal(0, scenario.time_scatter)
        slowness = float(slowness_s_per_km(model, name, distance_km, source.depth_km))
        turn_deg = random.normal(0, scenario.backazimuth_scatter_deg)
        phases.append(
            Phase(
                name=name,
                time_s=source.time_s + path_s,
                distance_km=distance_km,
                backazimuth_deg=float(wrap_azimuth_deg(backazimuth_deg + turn_deg)),
                slowness_s_per_km=slowness * random.normal(1, scenario.slowness_scatter),
                travel_time_s=path_s,
                strength=strength,
                rise_s=rise_s,
                decay_s=decay_s,
                quality=quality,
            )
        )
    return sorted(phases, key=lambda phase: phase.time_s)


def _characters(source: Source, distance_km: float) -> dict[str, tuple[float, float, float, float]]:
    """The strength, rise, decay and Q of each phase. They are chosen to look like a shield's, not fitted to one."""
    if source.kind == SourceKind.TELESEISM:
        return {"P": (1.0, 0.15, 2.0, 700.0)}
    if distance_km > _REGIONAL_REACH_KM:
        return {}
    p, far = _P_OVER_LG[source.kind], distance_km / 1000
    characters = {
        "Pn": (p * (0.6 + 0.3 * far), 0.04, 1.2 + far, 2500.0),
        "Pg": (p * 1.3 * math.exp(-1.5 * far), 0.05 + 0.3 * far, 1.0 + 4 * far, 1000.0),
        "Sn": (0.4 + 0.3 * far, 0.15 + 0.3 * far, 2.0 + 2 * far, 2500.0),
        "Lg": (1.0, 0.1 + 1.2 * far, 1.5 + 9 * far, 900.0),
    }
    if distance_km > _PG_REACH_KM:
        del characters["Pg"]
    return characters
