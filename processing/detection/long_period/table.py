"""Which arrays get long-period beams, and the 216 beams of Celli, Schweitzer and Fyen (2015), table 6.2.1."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from processing.detection.beams import Beam
from processing.detection.fans import fan
from processing.waveforms.geometry import reference_site, separations_km, site_offsets_km
from processing.waveforms.long_period import broadband_sensors
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.trace import Trace

# The corners in Hz, and the phase velocity of Rayleigh waves in southern Norway in km/s.
BANDS = (
    (0.05, 0.1, 3.4),
    (0.04, 0.08, 3.5),
    (0.033, 0.066, 3.6),
    (0.028, 0.057, 3.7),
    (0.025, 0.05, 3.8),
    (0.02, 0.04, 3.9),
)
STEP_DEG = 10.0
THRESHOLD = 4.5
FEWEST_ELEMENTS = 5

_NARROWEST_RMS_KM = 6.0  # That of a disc 24 km across: a third of a wavelength at 20 s.
_WIDEST_RADIUS_KM = 100.0  # Beyond it a wave midway between two beams loses over 2 dB.
_WIDEST_SPACING_KM = 35.0  # A wavelength at 10 s. Sparser arrays mistake directions.


def design_long_period_beams(traces: Sequence[Trace], metadata: StationMetadata) -> list[Beam]:
    """For the elements with a broadband vertical. The samples are not looked at."""
    sites = sorted({one.site for one in broadband_sensors(traces, metadata)}, key=lambda one: (one.code, one.network))
    if not sites:
        return []
    return beams_for([site.code for site in sites], site_offsets_km(sites, reference_site(metadata.sites)))


def beams_for(codes: Sequence[str], offsets_km: NDArray) -> list[Beam]:
    """There are no beams unless the elements can tell the direction of a wave."""
    if len(codes) < FEWEST_ELEMENTS:
        return []
    separations = separations_km(offsets_km)
    near = separations <= _WIDEST_RADIUS_KM
    used = np.flatnonzero(near[np.lexsort((np.linalg.norm(offsets_km, axis=1), -near.sum(axis=1)))[0]])
    if len(used) < FEWEST_ELEMENTS:
        return []
    narrow_km2 = np.linalg.eigvalsh(np.cov(offsets_km[used].T, bias=True))[0]
    spacing_km = np.median(np.sort(separations[np.ix_(used, used)], axis=1)[:, 1])
    if narrow_km2 < _NARROWEST_RMS_KM**2 or spacing_km > _WIDEST_SPACING_KM:
        return []
    elements = tuple(dict.fromkeys(codes[number] for number in used.tolist())) if len(used) < len(codes) else ()
    models = [
        Beam(
            name=f"L{low_hz:g}-{high_hz:g}",
            low_hz=low_hz,
            high_hz=high_hz,
            velocity_km_s=velocity_km_s,
            threshold=THRESHOLD,
            elements=elements,
        )
        for low_hz, high_hz, velocity_km_s in BANDS
    ]
    return [beam for model in models for beam in fan(model, STEP_DEG)]
