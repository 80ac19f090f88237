"""The rows that a new database starts with."""

from collections.abc import Sequence
from typing import Any

# NORSAR Scientific Report 2-2004, section 6.1.2 and the last row of Table 6.1.1.
NOVAYA_ZEMLYA = {
    "name": "Novaya Zemlya",
    "south": 70.0,
    "north": 78.0,
    "west": 50.0,
    "east": 70.0,
    "required": "SPITS Pn, SPITS Sn\nARCES Pn, ARCES Sn\nSPITS Pn, ARCES Pn",
    "velocities": "ARCES Pn 8-12\nSPITS Pn 7-10",
    "max_azimuth_difference_deg": 15.0,
}


def add_presets_to_new_database(using: str, apps: Any = None, plan: Sequence[Any] = (), **_: Any) -> None:
    """Only when the tables have just been made, so that a preset that the user deletes stays deleted."""
    if any(step.app_label == "events" and step.initial and not backwards for step, backwards in plan or ()):
        apps.get_model("events", "ScreeningRule").objects.using(using).create(**NOVAYA_ZEMLYA)
