"""A master in words."""

from collections.abc import Iterator

from portal.masters.models import Master
from portal.reporting import counted
from portal.spelling import latitude, longitude, moment, number


def summary_lines(master: Master) -> Iterator[str]:
    templates = list(master.templates.in_brief())
    facts = [
        master.name,
        f"{moment(master.time, 2)} UTC",
        f"{latitude(master.latitude, 3)} {longitude(master.longitude, 3)}",
        "no magnitude" if master.magnitude is None else f"{master.magnitude_type} {number(master.magnitude, 1)}",
        master.event_type,
        "" if master.active else "inactive",
        "SIMULATED" * any(one.station.simulated for one in templates),
    ]
    yield "  ".join(filter(None, facts))
    for one in templates:
        cut = f"{one.from_s:g} to {one.to_s:g} s, {one.low_hz:.3g} to {one.high_hz:.3g} Hz"
        snr = "" if one.snr is None else f", SNR {number(one.snr, 1)}"
        yield f"    {one.station.code}: {cut}, {counted(one.channels, 'channel')}{snr}"
