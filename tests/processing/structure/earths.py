"""The Earth models behind the reference curves."""

from dataclasses import replace

import numpy as np

from processing.structure.layers import plain_earth


def earth(moho_km, crust=1.0, mantle=1.0, sediment_km_s=None, water_km=None):
    """The factors scale the crust, and the mantle down to 220 km. Sediments fill the top fifth of the crust."""
    layers = plain_earth(moho_km)
    factors = np.where(layers.tops_km < moho_km, crust, np.where(layers.tops_km < 220, mantle, 1.0))
    if sediment_km_s:
        factors[:2] = np.array([0.8, 1.15]) * sediment_km_s / layers.s_km_s[:2]
    layers = layers.scaled(factors)
    if water_km:
        layers = replace(
            layers,
            tops_km=np.append(0.0, layers.tops_km + water_km),
            p_km_s=np.append(1.5, layers.p_km_s),
            s_km_s=np.append(0.0, layers.s_km_s),
            density_g_cm3=np.append(1.03, layers.density_g_cm3),
        )
    return layers


REFERENCE_EARTHS = {
    "continent": earth(35),
    "shield": earth(42, crust=1.03, mantle=1.04),
    "rift": earth(25, crust=0.97, mantle=0.95),
    "basin": earth(35, sediment_km_s=2.4),
    "mountains": earth(50, crust=0.98, mantle=0.98),
    "plateau": earth(70, crust=0.96),
    "ocean": earth(7, crust=1.03, mantle=0.97, water_km=3.5),
}
