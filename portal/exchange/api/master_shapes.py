"""The schemas of masters."""

from portal.exchange.api.shapes import SIMULATED, many, maybe, measured, number, record, ref, text, time, truth, whole

_MASTER = {
    "id": whole(),
    "name": text(),
    "active": truth("An inactive master is not looked for, and makes no events."),
    "time": time("The origin time."),
    "latitude": number(),
    "longitude": number(),
    "depth_km": measured(),
    "magnitude": measured("Those of its repeats are relative to it."),
    "magnitude_type": maybe(text()),
    "event_type": maybe(text("In QuakeML's words.")),
    "event": maybe(whole("The event that it was made from.")),
    "search_from": maybe(time("Earlier data are not searched.")),
    "author": maybe(text()),
    "created": time(),
    "repeats": whole("The events of the bulletin that it matches best, with its own."),
    "last_repeat": maybe(time()),
    "templates": many(ref("MasterTemplate")),
    "simulated": SIMULATED,
}

SHAPES = {
    "Master": record("An event whose waveforms the correlation detector looks for.", **_MASTER),
    "SavedMaster": record(**_MASTER, warnings=many(text())),
    "MasterTemplate": record(
        "A master's waveforms at one station.",
        station=text(),
        window_s=many(number(), "From and to, after the origin."),
        band_hz=many(number(), "Low and high."),
        channels=whole(),
        snr=measured("Over the noise before it."),
    ),
}
