"""Which figures a detection's page has. A detector needs an entry here only for figures of its own."""

from typing import TYPE_CHECKING, Any, NamedTuple

from django.utils.module_loading import import_string

from portal.detections.models import Detection
from portal.stations.metadata import site_of
from portal.stations.models import Station
from processing.errors import ArraywatchError
from processing.waveforms.geometry import LARGE_KM, WIDE_KM, Geometry

if TYPE_CHECKING:
    from portal.waveforms.sighting import Sighting


class Panel(NamedTuple):
    """`maker` names a function from a Sighting to a Drawing, so that the page itself loads no signal processing.

    Panels that are `timed` share one time axis. The others stand beside them.
    """

    name: str
    title: str
    maker: str
    timed: bool = True


class Drawing(NamedTuple):
    """A Plotly figure and how to read it. Without a figure, the caption says why there is none."""

    figure: dict[str, Any] | None
    caption: str


BEAM = Panel("beam", "Beam", "portal.waveforms.trace_panels.beam")
ELEMENTS = Panel("elements", "Elements", "portal.waveforms.trace_panels.elements")
COMPONENTS = Panel("components", "Components", "portal.waveforms.trace_panels.components")
SNR = Panel("snr", "Signal-to-noise ratio", "portal.waveforms.power_panels.snr")
SPECTROGRAM = Panel("spectrogram", "Spectrogram", "portal.waveforms.power_panels.spectrogram")
FK = Panel("fk", "f-k plane", "portal.waveforms.direction_panels.fk", timed=False)
PACK = FK._replace(title="Beampacking plane")
POLARIZATION = Panel("polarization", "Polarization", "portal.waveforms.direction_panels.polarization", timed=False)
CONTRAST = (
    Panel("contrast-beam", "Spectrogram beam", "portal.waveforms.contrast_panels.beam"),
    Panel("amplitudes", "Spectrogram A(f, t)", "portal.waveforms.contrast_panels.amplitudes"),
    Panel("contrast", "Contrast D(f, t)", "portal.waveforms.contrast_panels.contrast"),
)
CONTRAST_PLANE = Panel("fk", "Slowness plane", "portal.waveforms.contrast_panels.plane", timed=False)
JOINT_BEAMS = Panel("joint-beams", "Both arrays", "portal.waveforms.joint_panels.beams")
JOINT_PLANE = Panel("fk", "Beampacking plane", "portal.waveforms.joint_panels.plane", timed=False)
MATCH = (
    Panel("stack", "Correlation stack", "portal.waveforms.match_panels.stack"),
    Panel("channels", "Channels and master", "portal.waveforms.match_panels.channels"),
)
LONG_PERIOD = (
    Panel("snr", "Signal-to-noise ratio", "portal.waveforms.long_period_panels.snr"),
    Panel("excess", "Power over the background", "portal.waveforms.long_period_panels.excess"),
    Panel("along", "Period and velocity along the train", "portal.waveforms.long_period_panels.along"),
    Panel("fk", "f-k plane", "portal.waveforms.long_period_panels.plane", timed=False),
)

PANELS_BY_DETECTOR = {
    "beam": (BEAM, SNR, SPECTROGRAM, ELEMENTS, FK),
    "three_component": (COMPONENTS, SNR, SPECTROGRAM, POLARIZATION),
    "spectrogram": (*CONTRAST, ELEMENTS, CONTRAST_PLANE),
    "long_period": (BEAM, *LONG_PERIOD, ELEMENTS),
    "joint_beam": (JOINT_BEAMS, ELEMENTS, JOINT_PLANE),
    "correlation": MATCH,
}


def panels_of(detection: Detection) -> tuple[Panel, ...]:
    """Any other detection, such as an imported one or a new detector's, gets what needs no beam table."""
    if detection.station.kind == Station.Kind.ARRAY:
        panels = PANELS_BY_DETECTOR.get(detection.detector, (BEAM, SPECTROGRAM, ELEMENTS, FK))
        return tuple(PACK if panel == FK and _is_packed(detection) else panel for panel in panels)
    return PANELS_BY_DETECTOR.get(detection.detector, (COMPONENTS, SPECTROGRAM, POLARIZATION))


def _is_packed(detection: Detection) -> bool:
    sites = [site_of(element) for element in detection.station.elements.all()]
    across_km = Geometry.of(sites).aperture_km if sites else 0.0
    if across_km > LARGE_KM and detection.detector == "beam":
        return True
    return across_km > WIDE_KM and detection.phase_class == "teleseismic_p"


def draw_panels(sighting: "Sighting") -> dict[str, Any]:
    """One panel that cannot be drawn stops no other."""
    drawings = {}
    for panel in panels_of(sighting.detection) if sighting.block else ():
        try:
            drawings[panel.name] = import_string(panel.maker)(sighting)._asdict()
        except ArraywatchError as error:
            drawings[panel.name] = Drawing(None, str(error))._asdict()
    if not drawings and not sighting.notes:
        sighting.notes.append(f"The archive has no waveforms of {sighting.station.code} from this time.")
    return {"panels": drawings, "notes": list(dict.fromkeys(sighting.notes))}
