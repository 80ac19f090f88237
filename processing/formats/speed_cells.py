"""A wave's speed across an array, which a table may give as a velocity or as a slowness."""

import math

from processing.earth.geodesy import KM_PER_DEG
from processing.errors import FormatError
from processing.formats.layouts import title_key
from processing.formats.rows import Row, Table, shown

SPEED_COLUMNS = ("velocity_km_s", "slowness_s_per_km", "slowness_s_per_deg")

_SLOWEST_KM_S = 0.1
_INFINITE = ("inf", "infinite", "infinity", "∞")


def check_speed_unit(table: Table, source: object) -> None:
    """To pass over a column of speeds would silently leave every row without one."""
    if set(SPEED_COLUMNS).isdisjoint(table.columns):
        for title in table.other_columns:
            if title_key(title).startswith(("slow", "vel", "vapp", "appvel", "apparentvel", "speed", "rayparam")):
                raise FormatError(
                    f"{source}: the unit of the column {shown(title)} is not known. "
                    "Name it velocity_km_s, slowness_s_per_km or slowness_s_per_deg."
                )


def velocity_km_s(row: Row) -> float | None:
    """Infinite for a wave from straight below."""
    velocities = []
    if row.has("velocity_km_s"):
        infinite = row.text("velocity_km_s").lower() in _INFINITE
        velocities.append(math.inf if infinite else row.number("velocity_km_s", _SLOWEST_KM_S))
    for column, km in (("slowness_s_per_deg", KM_PER_DEG), ("slowness_s_per_km", 1.0)):
        if (slowness := row.optional_number(column, 0, km / _SLOWEST_KM_S)) is not None:
            velocities.append(km / slowness if slowness else math.inf)
    # Each may be rounded, to as few as two decimals of s/km.
    if not all(math.isclose(1 / one, 1 / velocities[0], rel_tol=0.05, abs_tol=0.005) for one in velocities[1:]):
        raise row.error("its velocity and its slowness disagree. Check their units, or keep only one.")
    return velocities[0] if velocities else None
