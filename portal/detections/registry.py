"""The station-level detectors. This loads no signal processing, so pages, filters and the API's schema can read it."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from portal.detections.models import ANALYST_DETECTOR, CORRELATION_DETECTOR, IMPORTED_DETECTOR, Detection

if TYPE_CHECKING:
    from portal.detections.detector import Detector


@dataclass(frozen=True)
class Registration:
    """`module` defines a `DETECTOR`, and `names` are the values of `detector` in the detections that come of it."""

    module: str
    names: tuple[str, ...]

    def load(self) -> "Detector":
        detector: Detector = import_module(self.module).DETECTOR
        if unlisted := set(detector.owns.detectors) - set(self.names):
            raise ValueError(f"{self.module} stores {sorted(unlisted)}. Add them to its names in {__name__}.")
        # SQLite would take a longer name, and PostgreSQL would not.
        if max(map(len, self.names)) > (longest := Detection._meta.get_field("detector").max_length or 0):
            raise ValueError(f"A name of {self.module} has more than {longest} characters. Shorten it.")
        return detector


# In the order in which they run. One may read the detections of those before it.
REGISTERED = [
    Registration("portal.detections.detecting", ("beam", "three_component", "spectrogram")),
    Registration("portal.detections.joint_beams", ("joint_beam",)),
    Registration("portal.detections.long_period", ("long_period",)),
    Registration("portal.detections.correlation", (CORRELATION_DETECTOR,)),
]


def detectors() -> list["Detector"]:
    return [one.load() for one in REGISTERED]


def detector_names() -> list[str]:
    """Every value that a detection's `detector` can have."""
    return [*(name for one in REGISTERED for name in one.names), IMPORTED_DETECTOR, ANALYST_DETECTOR]
