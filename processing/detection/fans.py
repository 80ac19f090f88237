"""A fan of beams: one beam, steered to a row of back-azimuths."""

import math
from dataclasses import replace

from processing.detection.beams import Beam
from processing.errors import BeamTableError

MOST_BEAMS = 360


def fan(model: Beam, step_deg: float, first_deg: float = 0.0, last_deg: float | None = None) -> list[Beam]:
    """From `first_deg` clockwise to `last_deg`, or all the way round. Each is named NAME_BACKAZIMUTH."""
    if model.velocity_km_s is None and not (model.kind.coherent and model.kind.horizontal):
        raise BeamTableError("Without a velocity, all beams of the fan would be the same. Give one.")
    if not 360 / MOST_BEAMS <= step_deg <= 360:
        raise BeamTableError(f"The step is {step_deg:g} degrees. Give {360 / MOST_BEAMS:g} to 360.")
    count = math.ceil(360 / step_deg - 1e-9)
    if last_deg is not None and abs(last_deg - first_deg) < 360:
        count = min(count, math.floor(round((last_deg - first_deg) % 360 / step_deg, 9)) + 1)
    angles_deg = [round((first_deg + number * step_deg) % 360, 6) % 360 for number in range(count)]
    form = "03.0f" if all(float(angle).is_integer() for angle in angles_deg) else "05.1f"
    return [replace(model, name=f"{model.name}_{angle:{form}}", backazimuth_deg=angle) for angle in angles_deg]
