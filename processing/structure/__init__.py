"""Earth structure from surface waves: two-station phase velocities, S-velocity models and phase-velocity maps."""

from processing.structure.averaging import average_curve
from processing.structure.inversion import Discrepancy, Fit, invert, love_against_rayleigh
from processing.structure.layers import Layers
from processing.structure.mapping import Anisotropy, PathVelocity, VelocityMap, azimuthal_anisotropy, velocity_map
from processing.structure.results import Dispersion, Point, Verdict

__all__ = [
    "Anisotropy", "Discrepancy", "Dispersion", "Fit", "Layers", "PathVelocity", "Point", "VelocityMap", "Verdict",
    "average_curve", "azimuthal_anisotropy", "invert", "love_against_rayleigh", "velocity_map",
]  # fmt: skip
