"""The schemas of stations, beam tables, statistics and jobs."""

from portal.exchange.api.shapes import (
    SIMULATED,
    address,
    many,
    maybe,
    measured,
    number,
    page,
    record,
    ref,
    text,
    time,
    truth,
    whole,
    word,
)
from portal.jobs.models import Job
from portal.stations.models import Beam, Channel, Station
from portal.statistics.sections import TABLES

_PLACE = {"latitude": number(), "longitude": number(), "elevation_m": measured()}
_ROOTS = many(many(number()), "Pairs of the real and the imaginary part.")
_BEAM = {
    "name": text(),
    "kind": word(Beam.Kind.values),
    "low_hz": number(),
    "high_hz": number(),
    "order": whole("Of the band-pass filter."),
    "velocity_km_s": measured("Null for no steering."),
    "backazimuth_deg": number(),
    "threshold": number("The STA/LTA at which it triggers."),
    "elements": many(text(), "The codes of those that it uses. Empty for all."),
    "noise": truth("What it detects is classed as noise and never associated."),
}
_PARAMETERS = {"type": "object", "additionalProperties": {"type": "object", "additionalProperties": True}}
_DESIGNED = truth("The beams follow the geometry and the sampling rate by themselves.")
_TABLE = {
    "station": text(),
    "version": maybe(whole("The number of its last version.")),
    "designed": _DESIGNED,
    "beam_count": whole(),
    "parameters": _PARAMETERS | {"description": "The detector's departures from its defaults."},
    "simulated": SIMULATED,
}
_VERSION = {
    "station": text(),
    "version": whole(),
    "created": time(),
    "author": maybe(text()),
    "action": maybe(text()),
    "summary": maybe(text("How it differs from the version before.")),
    "comment": maybe(text()),
    "designed": _DESIGNED,
    "simulated": SIMULATED,
}
_SAVED = {
    "station": text(),
    "version": whole("The table's version now."),
    "summary": text("What changed."),
    "warnings": many(text()),
}
_STATISTICS_ROW = record("The other fields are the columns of the table's CSV.", simulated=SIMULATED) | {
    "additionalProperties": {"type": ["string", "number", "null"]}
}

SHAPES = {
    "Station": record(
        "An array or a single station. Its place is that of its reference element.",
        code=text(),
        kind=word(Station.Kind.values),
        **_PLACE,
        elements=many(record(network=maybe(text()), code=text(), **_PLACE)),
        simulated=SIMULATED,
    ),
    "Channel": record(
        "One epoch of one channel.",
        id=whole(),
        station=text(),
        network=maybe(text()),
        element=text("The station code in miniSEED."),
        location=text("* stands for every location."),
        channel=text("* stands for every channel."),
        start=maybe(time("Null is open.")),
        end=maybe(time("Null is open.")),
        **_PLACE,
        azimuth_deg=measured("Clockwise from north."),
        dip_deg=measured("Down from the horizontal: -90 is up."),
        sampling_rate_hz=measured(),
        sensitivity=measured("Counts per unit."),
        sensitivity_frequency_hz=measured(),
        unit=maybe(word(Channel.Unit.values)),
        poles_rad_s=_ROOTS,
        zeros_rad_s=_ROOTS,
        simulated=SIMULATED,
    ),
    "Beam": record(id=whole(), station=text(), **_BEAM, simulated=SIMULATED),
    "BeamTable": record(**_TABLE),
    "WholeBeamTable": record(**_TABLE, beams=many(ref("Beam"))),
    "BeamTableVersion": record(**_VERSION),
    "WholeBeamTableVersion": record(**_VERSION, parameters=_PARAMETERS, beams=many(record(**_BEAM))),
    "SavedTable": record(**_SAVED),
    "SavedBeam": record(**_SAVED, beam=ref("Beam")),
    "Uptime": record(
        station=text(),
        start=time(),
        end=time(),
        uptime_percent=measured("Of the expected time, that in which at least one channel gave useful data."),
        channel_weighted_percent=measured("The same over the sum of all channels' expected time."),
        expected_s=number(),
        down_s=number(),
        outages=many(record(start=time(), end=time(), cause=maybe(text("As an operator noted it.")))),
        simulated=SIMULATED,
    ),
    "StatisticsTable": record(table=word(TABLES), url=address()),
    "Statistics": page(_STATISTICS_ROW, table=word(TABLES), start=time(), end=time()),
    "Job": record(
        "One kind of work over one window.",
        id=whole(),
        kind=text(),
        station=maybe(text("Null for work on the whole network.")),
        start=time(),
        end=time(),
        state=word(Job.State.values),
        attempts=whole(),
        started=maybe(time()),
        finished=maybe(time()),
        error=maybe(text()),
        notes=many(text(), "Its warnings."),
    ),
    "PendingSpan": record(
        start=time(),
        end=time(),
        noted=time(),
        stage=maybe(text("How far it has come. Null while it waits.")),
        error=maybe(text("Why its next stage could not be planned.")),
    ),
    "Queued": record(jobs=whole("How many are to run again. Those that rest on them follow.")),
}
